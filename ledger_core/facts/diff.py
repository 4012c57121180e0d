"""What differs between two cuts, at a cost that follows the size of the change."""

import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from ledger_core.errors import invalid_argument
from ledger_core.facts.frame import Frame
from ledger_core.facts.snapshots import field_value
from ledger_core.log.records import ADD, CREATE, SET, Record
from ledger_core.log.streams import batches
from ledger_core.schema.model import Schema
from ledger_core.values.refs import Ref

_BATCH = 200
_Records = list[Record]


@dataclass(frozen=True, slots=True)
class FieldChange:
    field: str
    old: Any
    new: Any
    correction: bool
    """True if the older value proved a mistake; False if the world changed."""
    seq: int | None
    """The commit that brought the change, where one did."""
    corrected_in: int | None = dataclasses.field(default=None, compare=False)
    """The commit that showed the mistake. If that is not `seq`, the world changed as well."""


@dataclass(frozen=True, slots=True)
class EntityChange:
    ref: Ref
    change: Literal["added", "removed", "changed"]
    fields: tuple[FieldChange, ...]
    correction: bool
    seq: int | None = None
    """The last commit that brought any of the change, where one did."""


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


def _both(old: Frame, new: Frame, addresses: Iterable[str], batch: int) -> Iterator[tuple[str, _Records, _Records]]:
    """Each entity's entries in either frame. The later frame's include the earlier one's, unless there are drafts."""
    late = max(old, new, key=lambda frame: frame.seq).window
    for some in batches(addresses, batch):
        if old.window.drafts or new.window.drafts:
            before, after = old.window.of_entities(some), new.window.of_entities(some)
            yield from ((address, before[address], after[address]) for address in some)
        else:
            for address, records in late.of_entities(some).items():
                yield address, _up_to(records, old.seq), _up_to(records, new.seq)


def _up_to(records: _Records, seq: int) -> _Records:
    return [record for record in records if record.seq <= seq]


def _wider(old: Frame, new: Frame) -> Schema:
    def newness(schema: Schema) -> tuple[int, int, int]:
        return schema.redefinition.entry if schema.redefinition else 0, len(schema.predicates), len(schema.entities)

    return max(old.schema, new.schema, key=newness)


def changes(old: Frame, new: Frame, addresses: Iterable[str], batch: int = _BATCH) -> Iterator[EntityChange]:
    schema = _wider(old, new)
    for address, before, after in _both(old, new, addresses, batch):
        if change := _Comparison(schema, address, old, before, new, after).change():
            yield change


def kinds(old: Frame, new: Frame, addresses: Iterable[str]) -> Iterator[tuple[str, str]]:
    """The address and the `change` of each of `changes`, for less work."""
    predicates = _wider(old, new).predicates
    for address, before, after in _both(old, new, addresses, _BATCH):
        one, other = old.reduce(address, before), new.reduce(address, after)
        if one.exists != other.exists:
            yield address, "added" if other.exists else "removed"
        elif one.exists:
            fields = (predicates[name] for name in {*one.standing, *other.standing} if name in predicates)
            if any(one.texts(item.name, item.multi) != other.texts(item.name, item.multi) for item in fields):
                yield address, "changed"


class _Comparison:
    def __init__(self, schema: Schema, address: str, old: Frame, before: _Records, new: Frame, after: _Records) -> None:
        self._schema = schema
        self._old, self._new = old.reduce(address, before), new.reduce(address, after)
        forwards = (len(before), old.instant) <= (len(after), new.instant)
        frame, known, self._all = (old, before, after) if forwards else (new, after, before)
        self._instants = sorted((old.instant, new.instant))
        self._known = {record.id for record in known}
        # The earlier cut as it was, and as it would be with the later one's verdicts on its claims.
        self._early, self._late = (self._old, self._new) if forwards else (self._new, self._old)
        places = {record.id: record.origin or record.id for record in self._all}
        news = (record for record in self._all if record.id not in self._known)
        last = frame.window.drafts[-1].id if frame.window.drafts else frame.window.commit.last_id
        amendments = [record for record in news if places.get(record.retracts or record.id, record.id) <= last]
        self._amendments = amendments
        self._hindsight = frame.reduce(address, known + amendments) if amendments else self._early

    def change(self) -> EntityChange | None:
        old, new = self._old, self._new
        fields = tuple(self._fields()) if old.exists or new.exists else ()
        if old.exists == new.exists and not fields:
            return None
        ref = self._schema.ref_at(old.address)
        seq = max((item.seq for item in fields if item.seq), default=None)
        if old.exists == new.exists:
            return EntityChange(ref, "changed", fields, any(item.correction for item in fields), seq)
        mistaken = self._hindsight.exists != self._early.exists
        seq = seq or max((record.seq for record in self._all if self._took_effect(record)), default=None)
        return EntityChange(ref, "added" if new.exists else "removed", fields, mistaken, seq)

    def _fields(self) -> Iterator[FieldChange]:
        entity = self._schema.entity_at(self._old.address)
        for item in entity.fields:
            name = entity.predicate(item.name)
            old, new = self._old.texts(name, item.multi), self._new.texts(name, item.multi)
            if old != new:
                mistaken = self._hindsight.texts(name, item.multi) != self._early.texts(name, item.multi)
                amended = (record.seq for record in self._amendments if record.type in (name, entity.exists))
                yield FieldChange(
                    item.name,
                    field_value(self._schema, name, item, old),
                    field_value(self._schema, name, item, new),
                    mistaken,
                    self._cause((name, entity.exists), old ^ new),
                    max(amended, default=None) if mistaken else None,
                )

    def _cause(self, types: Sequence[str], differing: set[str]) -> int | None:
        """The claim of the later value, or else what ended the earlier. A value in between is neither."""
        news = [record for record in self._all if record.type in types and self._took_effect(record)]
        lost, gained = (
            {claim.id for claim in state.standing.get(types[0], ()) if claim.text in differing}
            for state in (self._early, self._late)
        )
        bringing = [record for record in news if record.id in gained]
        ending = [record for record in news if record.id in lost or record.kind not in (CREATE, SET, ADD)]
        return max((record.seq for record in bringing or ending or news), default=None)

    def _took_effect(self, record: Record) -> bool:
        first, last = self._instants
        lapsed = record.valid_to is not None and first < record.valid_to <= last
        learned = record.id not in self._known and (record.retracts is not None or record.start <= last)
        return learned or lapsed or first < record.start <= last
