"""Which accepted claims still follow in one cut, each under the rule version that it was accepted under.

Support is the least fixpoint that starts from the direct claims, so a cycle cannot keep itself alive.
"""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.facts.frame import Frame
from ledger_core.log.records import Record
from ledger_core.log.streams import batches
from ledger_core.progress import Progress, unobserved
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.lookups import AT_A_TIME, TODAY_LOOKUP, Lookups
from ledger_core.review.traits import traits_of
from ledger_core.rules import values
from ledger_core.rules.budget import Budget
from ledger_core.rules.clauses import Aggregate
from ledger_core.rules.evaluation import Evaluation
from ledger_core.rules.plans import Fold
from ledger_core.rules.premises import FilteredPremises, LedgerPremises
from ledger_core.rules.prover import Goal
from ledger_core.rules.queries import Conclusion, goals_for
from ledger_core.rules.relations import Index, Positions, Readable, Row
from ledger_core.storage.support import Finding

_LOOKUPS_OF_A_SUM = 100
"""A shared sum that makes more is taken to rest on the whole of each field that it reads."""

Counts = Callable[[int], bool]
"""Whether an accepted claim, by id, counts in some role."""
Test = Callable[[int, Counts], bool]
"""Whether a claim follows, given which others have support so far."""
Settled = Callable[[int], bool | None]
"""A claim's support, if it is known without deriving it."""


def _least_fixpoint(targets: Iterable[int], test: Test, settled: Settled = lambda _: None) -> set[int]:
    """Of the targets, and of the claims that their tests ask about, those that come to follow.

    What a test asks about is decided before its answer is believed, since a sum can fall as more comes to count.
    """
    supported: set[int] = set()
    entered: set[int] = set()
    waiting_for: dict[int, set[int]] = defaultdict(set)
    lacking: set[int] = set()

    def counts(other: int) -> bool:
        if (known := other in supported or settled(other)) is None:
            lacking.add(other)
        return bool(known)

    def unmet(claims: Iterable[int]) -> list[tuple[int, bool]]:
        return [(claim, False) for claim in sorted(claims, reverse=True) if claim not in entered]

    stack = unmet(targets)
    while stack:
        claim, again = stack.pop()
        if claim in supported or (claim in entered and not again):
            continue
        entered.add(claim)
        lacking.clear()
        follows = test(claim, counts)
        if first := unmet(lacking):
            stack += [(claim, True), *first]
        elif follows:
            supported.add(claim)
            stack += [(other, True) for other in sorted(waiting_for.pop(claim, ()), reverse=True)]
        else:
            for other in lacking:
                waiting_for[other].add(claim)
    return supported


class _Watched:
    """A cut's premises, noting each look-up in `reads`."""

    def __init__(self, source: LedgerPremises) -> None:
        self.source = source
        self.today = source.today
        self.claims = source.claims
        self.sizes = source.sizes
        self.lookups = Lookups(source.schema)
        self.reads: set[int] = set()
        self.predicates: set[str] = set()
        self.accepted_met = 0
        """How often a row was read that only accepted claims supply."""

    def relation(self, predicate: str) -> Readable:
        return _WatchedRelation(self, predicate)


@dataclass(slots=True)
class _WatchedRelation:
    premises: _Watched
    predicate: str

    def lookup(self, positions: Positions, keys: Iterable[Any]) -> Index:
        wanted, premises = set(keys), self.premises
        premises.predicates.add(self.predicate)
        premises.reads.update(premises.lookups.made(self.predicate, positions, wanted))
        return premises.source.relation(self.predicate).lookup(positions, wanted)


class _SharedSums:
    """An aggregate that meets no accepted claim gives the same for every claim that is tested, so it is folded once."""

    def __init__(self, watched: _Watched) -> None:
        self._watched = watched
        self._known: dict[tuple[Aggregate, Row], tuple[Any, set[int]] | None] = {}

    def result(self, literal: Aggregate, group: Row, fold: Callable[[], Any]) -> tuple[Any, set[int]] | None:
        """With the look-ups that it rests on. None if it depends on which claims count."""
        if (literal, group) not in self._known:
            watched = self._watched
            around = watched.reads, watched.predicates, watched.accepted_met
            watched.reads, watched.predicates = set(), set()
            try:
                result, reads = fold(), watched.reads
                if len(reads) > _LOOKUPS_OF_A_SUM:
                    reads = {lookup for name in watched.predicates for lookup in watched.lookups.made(name, (), [()])}
                self._known[literal, group] = (result, reads) if watched.accepted_met == around[2] else None
            except LedgerError:
                around[0].update(watched.reads)
                raise
            finally:
                watched.reads, watched.predicates = around[0], around[1] | watched.predicates
        if found := self._known[literal, group]:
            self._watched.reads |= found[1]
        return found


class _SharingEvaluation(Evaluation):
    def __init__(self, shared: _SharedSums, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, on_demand=True, **options)
        self._shared = shared

    def folded(self, literal: Aggregate, groups: list[Row], fold: Fold) -> Mapping[Row, Any]:
        def alone(group: Row) -> Any:
            """In an evaluation of its own, so that all that it reads is seen."""
            return fold([group], Evaluation(self.program, self.premises, self.budget, on_demand=True))[group]

        found = {group: self._shared.result(literal, group, partial(alone, group)) for group in groups}
        own = super().folded(literal, [group for group in groups if found[group] is None], fold)
        return {group: shared[0] if (shared := found[group]) else own[group] for group in groups}


class Derivations:
    def __init__(self, catalogue: Catalogue, frame: Frame, progress: Progress = unobserved) -> None:
        self._premises = LedgerPremises(frame)
        self._watched = _Watched(self._premises)
        self._sums = _SharedSums(self._watched)
        self._progress = progress
        self._accepted: dict[int, tuple[Conclusion, int]] = {}
        self._suppliers: dict[tuple[str, Row], list[int]] = {}
        self._loaded: set[tuple[str, str]] = set()
        self._resting: dict[tuple[int, int], tuple[bool, set[int]]] = {}
        self._program_of = cache(catalogue.program_of)

    def current(self, among: Iterable[Record]) -> list[int]:
        """The accepted claims that give a current value, or would if their entity still existed."""
        found: list[int] = []
        for some in batches((record for record in among if record.decision is not None), AT_A_TIME):
            self._progress("Reading accepted claims", len(found), None)
            self._premises.states({record.entity or "" for record in some})
            for record in some:
                self._load(record.entity or "", record.type)
            found += [record.id for record in some if record.id in self._accepted]
        return sorted(found)

    def findings(self, among: Iterable[Record], settled: Settled = lambda _: None) -> Mapping[int, Finding]:
        """For each of the claims that is current."""
        claims = self.current(among)
        reads: dict[int, set[int]] = {}

        def test(claim: int, supported: Counts) -> bool:
            self._progress("Checking support", min(len(reads), len(claims)), len(claims))
            self._watched.reads = reads[claim] = set()
            return self._has_support(claim, supported)

        supported = _least_fixpoint(claims, test, settled)
        return {claim: Finding(claim in supported, frozenset(reads[claim])) for claim in claims}

    def _load(self, address: str, name: str) -> None:
        predicate = self._premises.schema.predicates.get(name)
        if predicate is None or (address, name) in self._loaded:
            return
        self._loaded.add((address, name))
        [state] = self._premises.states([address])
        for text, claims in state.would_be_current(name, predicate.multi).items():
            accepted = [claim for claim in claims if claim.decision is not None]
            for claim in accepted:
                self._accepted[claim.id] = Conclusion(address, name, text), json.loads(claim.meta or "")["run"]
            if len(accepted) == len(claims):
                value = values.reader(values.type_of(predicate.field))(text)
                self._suppliers[name, (address, value)] = [claim.id for claim in claims]

    def _premises_where(self, counts: Counts) -> FilteredPremises:
        """The current values that a direct claim supplies, or an accepted one that counts."""

        def keep(name: str, row: Row) -> bool:
            self._load(row[0], name)
            suppliers = self._suppliers.get((name, row))
            self._watched.accepted_met += suppliers is not None
            return suppliers is None or any(map(counts, suppliers))

        return FilteredPremises(self._watched, keep)

    def _derivable(self, claim: int, positive: Counts, negative: Counts, *, both_ways: bool) -> bool:
        conclusion, run = self._accepted[claim]
        traits = traits_of(program := self._program_of(run))
        if traits.reads_today:
            self._watched.reads.add(TODAY_LOOKUP)

        def evaluations() -> Iterator[Evaluation]:
            budget, premises = Budget(), self._premises_where(positive)
            seen_by_not = _SharingEvaluation(self._sums, program, self._premises_where(negative), budget)
            for way in [None, seen_by_not] if both_ways and traits.aggregates else [None]:
                yield _SharingEvaluation(self._sums, program, premises, budget, negated=seen_by_not, aggregated=way)

        goals = (goal for _, each in goals_for(program, conclusion) for goal in each)
        return any(all(_holds(evaluation, goal) for evaluation in evaluations()) for goal in goals)

    def _has_support(self, claim: int, supported: Counts) -> bool:
        """What a `not` must overlook is found as it is met, and the claim is then tried again without it."""
        hidden, seen = {claim}, set[int]()

        def visible(other: int) -> bool:
            seen.add(other)
            return other not in hidden

        while True:
            follows = self._derivable(claim, lambda other: other != claim and supported(other), visible, both_ways=True)
            # One that has support before this claim does cannot rest on it.
            resting = {other for other in seen - hidden if not supported(other) and self._rests_on(other, claim)}
            if not resting:
                return follows
            hidden |= resting

    def _rests_on(self, other: int, claim: int) -> bool:
        """Whether one claim follows with another and not without it. Here a `not` sees direct claims alone."""

        def follows(given: bool) -> bool:
            def test(item: int, supported: Counts) -> bool:
                return self._derivable(item, supported, lambda _: False, both_ways=False)

            return other in _least_fixpoint([other], test, lambda item: given if item == claim else None)

        reads = self._watched.reads
        if (other, claim) not in self._resting:
            self._watched.reads = own = set[int]()
            self._resting[other, claim] = follows(True) and not follows(False), own
            self._watched.reads = reads
        rests, its_reads = self._resting[other, claim]
        reads |= its_reads
        return rests


def _holds(evaluation: Evaluation, goal: Goal) -> bool:
    """A rule that now fails, by dividing by zero for one, no longer derives the claim."""
    try:
        return evaluation.holds(*goal)
    except LedgerError as error:
        if error.code not in (ErrorCode.RULE_FAILED, ErrorCode.LIMIT_EXCEEDED):
            raise
        return False
