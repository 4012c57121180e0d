"""What differs between two cuts, at a cost that follows the size of the change."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from ledger_core.errors import invalid_argument
from ledger_core.facts.frame import Frame
from ledger_core.facts.reduction import EntityState
from ledger_core.facts.snapshots import field_value
from ledger_core.log.records import Record
from ledger_core.log.streams import batches
from ledger_core.schema.model import Schema
from ledger_core.values.refs import Ref

_BATCH = 200


@dataclass(frozen=True, slots=True)
class FieldChange:
    field: str
    old: Any
    new: Any
    correction: bool
    """True if the older value proved a mistake; False if the world changed."""
    seq: int | None
    """The commit that brought the change, where one did."""


@dataclass(frozen=True, slots=True)
class EntityChange:
    ref: Ref
    change: Literal["added", "removed", "changed"]
    fields: tuple[FieldChange, ...]
    correction: bool


def touched(one: Frame, other: Frame) -> list[str]:
    """In order, every entity that may differ."""
    if one.window.log is not other.window.log:
        raise invalid_argument("The two cuts come from different stores.", "Take both from the same store.")
    early, late = sorted((one, other), key=lambda frame: frame.seq)
    first = early.window.commit.last_id if one.view == other.view else 0
    found = late.window.index.written_between(first, late.window.commit.last_id)
    if one.instant != other.instant:
        found |= early.window.index.starting_or_lapsing(*sorted((one.instant, other.instant)))
    return sorted(found | one.window.drafted_entities() | other.window.drafted_entities())


def changes(old: Frame, new: Frame, addresses: Iterable[str]) -> Iterator[EntityChange]:
    schema = max(old.schema, new.schema, key=lambda item: (len(item.predicates), len(item.entities)))
    for some in batches(addresses, _BATCH):
        before, after = old.window.of_entities(some), new.window.of_entities(some)
        for address in some:
            if change := _Comparison(schema, address, old, before[address], new, after[address]).change():
                yield change


class _Comparison:
    def __init__(
        self, schema: Schema, address: str, old: Frame, before: list[Record], new: Frame, after: list[Record]
    ) -> None:
        self._schema = schema
        self._old, self._new = old.reduce(address, before), new.reduce(address, after)
        forwards = len(before) <= len(after)
        frame, known, self._all = (old, before, after) if forwards else (new, after, before)
        self._instants = sorted((old.instant, new.instant))
        self._known = {record.id for record in known}
        # The earlier cut as it was, and as it would be with the later one's verdicts on its claims.
        self._early = self._old if forwards else self._new
        amendments = [record for record in self._all if record.id not in self._known and self._amends(record)]
        self._hindsight = frame.reduce(address, known + amendments) if amendments else self._early

    def _amends(self, record: Record) -> bool:
        if record.origin is not None:
            return record.origin in self._known
        origins = (claim.origin or claim.id for claim in self._all if claim.id == record.retracts)
        return record.retracts is not None and next(origins, None) in self._known

    def change(self) -> EntityChange | None:
        old, new = self._old, self._new
        fields = tuple(self._fields()) if old.exists or new.exists else ()
        if old.exists == new.exists and not fields:
            return None
        ref = self._schema.ref_at(old.address)
        if old.exists == new.exists:
            return EntityChange(ref, "changed", fields, any(item.correction for item in fields))
        mistaken = self._hindsight.exists != self._early.exists
        return EntityChange(ref, "added" if new.exists else "removed", fields, mistaken)

    def _fields(self) -> Iterator[FieldChange]:
        entity = self._schema.entity_at(self._old.address)
        for item in entity.fields:
            name = entity.predicate(item.name)
            old, new = self._old.texts(name, item.multi), self._new.texts(name, item.multi)
            if old != new:
                yield FieldChange(
                    item.name,
                    field_value(self._schema, name, item, old),
                    field_value(self._schema, name, item, new),
                    self._hindsight.texts(name, item.multi) != self._early.texts(name, item.multi),
                    self._cause((name, entity.exists), self._new, new - old),
                )

    def _cause(self, types: Sequence[str], state: EntityState, gained: set[str]) -> int | None:
        news = [record for record in self._all if record.type in types and self._took_effect(record)]
        standing = {claim.id for claim in state.standing.get(types[0], ()) if claim.text in gained}
        return max((record.seq for record in [r for r in news if r.id in standing] or news), default=None)

    def _took_effect(self, record: Record) -> bool:
        first, last = self._instants
        lapsed = record.valid_to is not None and first < record.valid_to <= last
        learned = record.id not in self._known and (record.retracts is not None or record.start <= last)
        return learned or lapsed or first < record.start <= last
