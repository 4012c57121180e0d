"""The entities of a type that pass some filters, a page at a time."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, islice
from math import inf
from typing import Literal, NamedTuple

from ledger_core.facts.frame import Frame
from ledger_core.facts.lookups import references_to
from ledger_core.facts.reduction import EntityState
from ledger_core.schema.model import EntityDef, Predicate
from ledger_core.storage import browsing
from ledger_core.storage.claims import Probe
from ledger_core.storage.matches import Matches
from ledger_core.values.folding import folded

Test = Literal["is", "contains", "set", "unset"]

EXAMINED_PER_PAGE = 1_000
"""A page ends after reducing this many entities, even if few of them passed."""
WALKED_PER_PAGE = 3_000
"""It also ends after glancing at about this many."""
_RARE = 2_000
_LARGEST_STEP = 5_000
_PROBED_AT_ONCE = 6_000  # No fewer than a step.


@dataclass(frozen=True, slots=True)
class Filter:
    predicate: Predicate
    test: Test
    text: str = ""
    """For `is`, canonical text. For `contains`, folded text."""

    def passes(self, state: EntityState) -> bool:
        texts = state.texts(self.predicate.name, self.predicate.multi)
        if self.test == "contains":
            return any(self.text in folded(text) for text in texts)
        return self.text in texts if self.test == "is" else bool(texts) == (self.test == "set")

    @property
    def probe(self) -> Probe:
        return self.predicate.name, self.text if self.test == "is" else None, self.predicate.field.target is not None


class Listing(NamedTuple):
    states: list[EntityState]
    resume: str | None
    """The address after which there may be more."""


class Referrers(NamedTuple):
    predicate: Predicate
    states: list[EntityState]
    more: bool
    """Whether there may be others."""


def every(frame: Frame, entity: EntityDef, filters: Sequence[Filter]) -> Iterator[EntityState]:
    return (state for state in frame.states(_Candidates(frame, entity, filters, "", 400)) if _passes(state, filters))


def page(frame: Frame, entity: EntityDef, filters: Sequence[Filter], after: str, size: int) -> Listing:
    candidates = _Candidates(frame, entity, filters, after, size + 1, WALKED_PER_PAGE)
    addresses, found, step, examined = iter(candidates), [], size + 1, 0
    while some := list(islice(addresses, step)):
        found += [state for state in frame.states(some, step) if _passes(state, filters)]
        if len(found) > size:
            return Listing(found[:size], found[size - 1].address)
        examined += len(some)
        if examined >= EXAMINED_PER_PAGE:
            return Listing(found, some[-1] if next(addresses, None) else candidates.stopped_at)
        likely_enough = 2 * (size + 1 - len(found)) * examined // max(len(found), 1) + 1
        step = min(step * 3, likely_enough, EXAMINED_PER_PAGE - examined)
    return Listing(found, candidates.stopped_at)


def _passes(state: EntityState, filters: Sequence[Filter]) -> bool:
    return state.exists and all(item.passes(state) for item in filters)


def _looked_up(probed: Sequence[Matches], after: str) -> list[str] | None:
    """In order, the addresses after one that all of the rare ones have. None if none is rare."""
    found = [addresses for matches in probed if (addresses := matches.addresses(_RARE)) is not None]
    return sorted(address for address in set.intersection(*found) if address > after) if found else None


@dataclass
class _Candidates:
    """In order, the addresses after one that may pass."""

    frame: Frame
    entity: EntityDef
    filters: Sequence[Filter]
    after: str
    step: int
    most_walked: float = inf
    stopped_at: str | None = None
    """Where it gave up, having walked that many."""

    def __iter__(self) -> Iterator[str]:
        prefix = self.entity.prefix + "/"
        drafted = sorted(a for a in self.frame.window.drafted_entities() if a.startswith(prefix) and a > self.after)
        for address, _ in groupby(heapq.merge(self._stored(), drafted)):
            if self.stopped_at is not None and address > self.stopped_at:
                return
            yield address

    def _stored(self) -> Iterator[str]:
        """A rare value is looked up; a common one is soon met by walking the addresses."""
        log, last_id = self.frame.window.log, self.frame.window.commit.last_id
        probed = [Matches(log, item.probe, last_id) for item in self.filters if item.test != "unset"]
        common = [matches for matches in probed if matches.to_be_read() >= _RARE]
        few = _looked_up([matches for matches in probed if matches not in common], self.after)
        return self._walked(common) if few is None else iter(few)

    def _walked(self, guessed_common: Sequence[Matches]) -> Iterator[str]:
        window, after, step, walked = self.frame.window, self.after, min(self.step, _LARGEST_STEP), 0
        walk = browsing.AddressWalk(window.log, self.entity.prefix, window.commit.last_id)
        probes = [item.probe for item in self.filters if item.test in ("is", "set")]
        while walked < self.most_walked:
            some = walk.page(after, step, _PROBED_AT_ONCE, probes)
            yield from self._holding_the_part(walk, some)
            if len(some) == step:
                after, walked = some[-1], walked + step
                step = int(min(step * 4, _LARGEST_STEP, self.most_walked - walked))
                continue
            if (reached := walk.skip(after, _PROBED_AT_ONCE)) is None:
                return
            if (few := _looked_up(guessed_common, reached)) is not None:
                yield from few
                return
            after, walked, guessed_common = reached, walked + _PROBED_AT_ONCE, ()
        self.stopped_at = after

    def _holding_the_part(self, walk: browsing.AddressWalk, addresses: list[str]) -> list[str]:
        partial = next((item for item in self.filters if item.test == "contains"), None)
        if partial is None or not addresses:
            return addresses
        values = walk.values(addresses, partial.predicate.name)
        matching = {text for text in {text for _, text in values} if partial.text in folded(text)}
        holding = {address for address, text in values if text in matching}
        return [address for address in addresses if address in holding]


def referring(frame: Frame, address: str, through: Sequence[Predicate], after: str, size: int) -> Iterator[EntityState]:
    """The entities after one that refer to an address, in order. They are read about `size` at a time."""

    def holding(predicate: Predicate) -> Iterator[EntityState]:
        filters = [Filter(predicate, "is", address)]
        states = frame.states(
            _Candidates(
                frame, predicate.entity, filters, after if after.startswith(predicate.entity.prefix + "/") else "", size
            ),
            size,
        )
        return (state for state in states if _passes(state, filters))

    later = (item for item in through if after < item.entity.prefix + "0")  # "0" follows "/".
    merged = heapq.merge(*map(holding, later), key=lambda state: state.address)
    return (next(same) for _, same in groupby(merged, lambda state: state.address))


def referrers(frame: Frame, address: str, size: int) -> list[Referrers]:
    """For each field that points to an entity now, some of the entities that do, from the latest claims."""
    window, found = frame.window, []
    for predicate in references_to(frame, address):
        latest = browsing.latest_referrers(window.log, predicate.name, address, window.commit.last_id, 5 * size)
        drafted = (draft.entity or "" for draft in window.drafts if draft.type == predicate.name)
        states = list(filter(Filter(predicate, "is", address).passes, frame.states(sorted({*latest, *drafted}))))
        if (more := len(states) > size or len(latest) == 5 * size) or states:
            found.append(Referrers(predicate, states[:size], more))
    return found
