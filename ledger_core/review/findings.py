"""The support of every accepted claim in a cut: stored for one cut, and carried to any other by what changed."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cache, cached_property
from typing import Protocol, TypeVar

from ledger_core.facts.frame import Frame
from ledger_core.progress import Progress, unobserved
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.derivations import Derivations
from ledger_core.review.lookups import Lookups, changes_between, touched
from ledger_core.storage.support import Checked, Finding, SupportTables

T = TypeVar("T")

_TRIES = 3
# Deriving one claim costs about as much as comparing this many entries.
_ENTRIES_PER_CLAIM = 20
_FEW_ENTRIES = 2_000


class Findings(Protocol):
    frame: Frame

    @property
    def size(self) -> int:
        """About how many accepted claims are current."""

    def unsupported(self) -> set[int]: ...

    def verdicts(self, claims: Iterable[int]) -> dict[int, bool]:
        """Whether each has support. One that is not a current accepted claim is left out."""

    def readers(self, lookups: Collection[int]) -> list[tuple[int, int]]:
        """Pairs of a look-up and a claim whose finding rests on it."""


class Stored:
    def __init__(self, catalogue: Catalogue, checked: Checked) -> None:
        tables = SupportTables(catalogue.ledger.database)
        self.checked = checked
        self.frame = catalogue.ledger.frame(checked.seq, checked.instant)
        self.size = checked.claims
        self.unsupported = tables.unsupported
        self.verdicts = tables.verdicts
        self.readers = tables.readers


class Revised:
    """Another cut's findings, derived again where a change could reach them. With no base, all are derived."""

    def __init__(
        self, catalogue: Catalogue, base: Findings | None, frame: Frame, progress: Progress = unobserved
    ) -> None:
        self.frame = frame
        self.base = base if base is not None and _is_near(base, frame) else None
        self.gone: set[int] = set()
        self.changed: set[int] | None = None
        """The look-ups that answer otherwise than in the base."""
        derivations = Derivations(catalogue, frame, progress)
        self.fresh: Mapping[int, Finding]
        if (base := self.base) is None:
            self.fresh = derivations.findings(frame.window.accepted())
            return
        changes = changes_between(base.frame, frame, touched(base.frame, frame), progress)
        lookups, log, drafts = Lookups(frame.schema), frame.window.log, frame.window.drafts
        affected = {r.id: r for r in (*log.records(changes.came), *drafts) if r.id in changes.came}
        reached = self.changed = changes.lookups
        while new := {claim for _, claim in base.readers(reached)} - affected.keys() - changes.went:
            progress("Finding what it reaches", len(affected), None)
            records = log.records(new)
            affected |= {record.id: record for record in records}
            reached = {lookup for record in records for lookup in lookups.finding_claim(record)}
        stored = cache(lambda claim: base.verdicts([claim]).get(claim))
        self.gone = changes.went
        self.fresh = derivations.findings(affected.values(), lambda c: None if c in affected else stored(c))

    @property
    def size(self) -> int:
        return max(len(self.fresh), self.base.size if self.base else 0)

    def _inherits(self, claim: int) -> bool:
        return claim not in self.fresh and claim not in self.gone

    def unsupported(self) -> set[int]:
        inherited = filter(self._inherits, self.base.unsupported() if self.base else ())
        return {*inherited, *(claim for claim, finding in self.fresh.items() if not finding.supported)}

    def verdicts(self, claims: Iterable[int]) -> dict[int, bool]:
        wanted = set(claims)
        inherited = self.base.verdicts(filter(self._inherits, wanted)) if self.base else {}
        return inherited | {claim: self.fresh[claim].supported for claim in wanted if claim in self.fresh}

    def readers(self, lookups: Collection[int]) -> list[tuple[int, int]]:
        inherited = [pair for pair in (self.base.readers(lookups) if self.base else ()) if self._inherits(pair[1])]
        return inherited + [(lookup, claim) for lookup in lookups for claim in self._fresh_readers.get(lookup, ())]

    @cached_property
    def _fresh_readers(self) -> dict[int, list[int]]:
        readers = defaultdict(list)
        for claim, finding in self.fresh.items():
            for lookup in finding.reads:
                readers[lookup].append(claim)
        return readers


def _is_near(base: Findings, frame: Frame) -> bool:
    """Whether comparing the two cuts is likely to be quicker than deriving everything."""
    if not base.size and not frame.window.has_accepted():
        return False
    log, positions = frame.window.log, []
    for each in (base.frame, frame):
        positions += [each.window.commit.last_id, log.commit_at(each.instant).last_id]
    apart = max(abs(positions[0] - positions[2]), abs(positions[1] - positions[3]))
    return base.frame.view == frame.view and apart <= _FEW_ENTRIES + _ENTRIES_PER_CLAIM * base.size


def with_stored(catalogue: Catalogue, use: Callable[[Stored | None], T]) -> T:
    """Calls `use` with the stored findings, again if they moved meanwhile, and at last without them."""
    tables = SupportTables(catalogue.ledger.database)
    for _ in range(_TRIES):
        if (checked := tables.checked()) is None:
            break
        result = use(Stored(catalogue, checked))
        if tables.checked() == checked:
            return result
    return use(None)


def first_wrong_finding(catalogue: Catalogue) -> int | None:
    """The first claim whose support the stored findings tell wrongly, in their own cut or at the head."""

    def compare(stored: Stored | None) -> int | None:
        if stored is None:
            return None
        head = catalogue.ledger.head()
        truth = {claim: item.supported for claim, item in Revised(catalogue, None, stored.frame).fresh.items()}
        wrong = {claim for claim, _ in stored.verdicts(None).items() ^ truth.items()}
        if not wrong and touched(stored.frame, head):
            wrong = Revised(catalogue, stored, head).unsupported() ^ Revised(catalogue, None, head).unsupported()
        return min(wrong, default=None)

    return with_stored(catalogue, compare)
