"""The entities of a type that pass some filters, a page at a time."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, islice
from typing import Literal, NamedTuple

from ledger_core.facts.frame import Frame
from ledger_core.facts.lookups import references_to
from ledger_core.facts.reduction import EntityState
from ledger_core.schema.model import EntityDef, Predicate
from ledger_core.storage import browsing
from ledger_core.values.folding import folded

Test = Literal["is", "contains", "set", "unset"]

EXAMINED_PER_PAGE = 2_000
"""A page ends after this many entities, even if few of them passed."""
_RARE = 2_000
_LARGEST_STEP = 5_000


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
    def probe(self) -> tuple[str, str | None, bool]:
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
    return (state for state in frame.states(_addresses(frame, entity, filters, "", 400)) if _passes(state, filters))


def page(frame: Frame, entity: EntityDef, filters: Sequence[Filter], after: str, size: int) -> Listing:
    addresses, found, step, examined = _addresses(frame, entity, filters, after, size + 1), [], size + 1, 0
    while some := list(islice(addresses, step)):
        found += [state for state in frame.states(some, step) if _passes(state, filters)]
        if len(found) > size:
            return Listing(found[:size], found[size - 1].address)
        examined += len(some)
        if examined >= EXAMINED_PER_PAGE:
            return Listing(found, some[-1] if next(addresses, None) else None)
        step = min(step * 3, EXAMINED_PER_PAGE - examined)
    return Listing(found, None)


def _passes(state: EntityState, filters: Sequence[Filter]) -> bool:
    return state.exists and all(item.passes(state) for item in filters)


def _addresses(frame: Frame, entity: EntityDef, filters: Sequence[Filter], after: str, step: int) -> Iterator[str]:
    """In order, all that may pass."""
    drafted = sorted(a for a in frame.window.drafted_entities() if a.startswith(entity.prefix + "/") and a > after)
    stored = _stored(frame, entity, filters, after, step)
    return (address for address, _ in groupby(heapq.merge(stored, drafted))) if drafted else stored


def _stored(frame: Frame, entity: EntityDef, filters: Sequence[Filter], after: str, step: int) -> Iterator[str]:
    """A rare value is looked up; a common one is soon met by walking the addresses."""
    window, probes = frame.window, [item.probe for item in filters if item.test != "unset"]
    for name, text, reference in probes:
        if browsing.is_rare(window.log, name, text, reference=reference, limit=_RARE):
            found = window.with_field(name) if text is None else window.with_value(name, text, reference=reference)
            yield from sorted(address for address in found if address > after)
            return
    walk = browsing.AddressWalk(window.log, entity.prefix, window.commit.last_id)
    probes = [item.probe for item in filters if item.test in ("is", "set")]
    partial = next((item for item in filters if item.test == "contains"), None)
    while some := walk.page(after, step, probes):
        if partial:
            holding = {
                address for address, text in walk.values(some, partial.predicate.name) if partial.text in folded(text)
            }
            yield from (address for address in some if address in holding)
        else:
            yield from some
        if len(some) < step:
            return
        after, step = some[-1], min(step * 4, _LARGEST_STEP)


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
