"""Current values, and their comings and goings, as tuples."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

from ledger_core.facts.frame import Frame
from ledger_core.facts.reduction import EntityState, place
from ledger_core.log.records import ADD, SET, Record
from ledger_core.schema.model import Predicate
from ledger_core.values.refs import Ref


class Datom(NamedTuple):
    entity: Ref
    attribute: str
    value: Any
    commit: int
    added: bool


def _predicates(frame: Frame, address: str, only: Predicate | None) -> list[Predicate]:
    entity = frame.schema.entity_at(address)
    every = (frame.schema.predicates[entity.predicate(item.name)] for item in entity.fields)
    return [predicate for predicate in every if only is None or predicate.name == only.name]


def current_datoms(frame: Frame, states: Iterable[EntityState], only: Predicate | None) -> Iterator[Datom]:
    for state in states:
        ref = frame.schema.ref_at(state.address)
        for predicate in _predicates(frame, state.address, only):
            for text, claims in sorted(state.current(predicate.name, predicate.multi).items()):
                value = frame.schema.decode(predicate.name, text)
                yield Datom(ref, predicate.name, value, claims[-1].seq, True)


def datom_history(frame: Frame, pages: Iterable[list[Record]], only: Predicate | None) -> Iterator[Datom]:
    """How each commit among `pages` changed the values that are current at the frame's instant."""
    for page in pages:
        ids = {record.id for record in page}
        found: dict[int, list[Datom]] = defaultdict(list)
        addresses = sorted({record.entity for record in page if record.entity})
        for address, records in frame.window.of_entities(addresses).items():
            for last_id, datom in _transitions(frame, address, records, only):
                if last_id in ids:
                    found[last_id].append(datom)
        for last_id in sorted(found):
            yield from found[last_id]


def _transitions(
    frame: Frame, address: str, records: list[Record], only: Predicate | None
) -> Iterator[tuple[int, Datom]]:
    """Each datom of one entity, with the id of that entity's last entry in the datom's commit."""
    ref, predicates = frame.schema.ref_at(address), _predicates(frame, address, only)
    state, furthest = frame.reduce(address, ()), (-(2**63), 0, 0)
    seen: list[Record] = []
    before: set[tuple[str, str]] = set()
    for seq, group in groupby(sorted(records, key=lambda record: record.id), key=lambda record: record.seq):
        written = list(group)
        seen += written
        # Claims that only go on the end spare a busy entity a whole reduction for each commit.
        if all(record.kind in (SET, ADD) and place(record) > furthest for record in written):
            for claims in frame.reduce(address, written).standing.values():
                for claim in claims:
                    state.push(claim)
        else:
            state = frame.reduce(address, seen)
        furthest = max(furthest, *map(place, written))
        after = {(item.name, text) for item in predicates for text in state.texts(item.name, item.multi)}
        for added, values in ((False, before - after), (True, after - before)):
            for name, text in sorted(values):
                yield written[-1].id, Datom(ref, name, frame.schema.decode(name, text), seq, added)
        before = after
