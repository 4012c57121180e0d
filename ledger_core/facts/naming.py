"""What an entity is called at a cut."""

from collections.abc import Iterable
from typing import NamedTuple

from ledger_core.facts.frame import Frame
from ledger_core.facts.memo import Memo, frame_key
from ledger_core.facts.reduction import EntityState, place
from ledger_core.log.records import ADD, SET, Record
from ledger_core.storage.busy import BUSY
from ledger_core.values.spreadsheets import plain_text


class Name(NamedTuple):
    label: str
    """Empty if it has none. An entity that has ended keeps the last one that it had."""
    exists: bool
    recorded: bool
    """Whether the log says anything about it, for any valid time."""


_busy_names: Memo[dict[str, Name]] = Memo(8)


def label_text(frame: Frame, predicate: str, text: str) -> str:
    return plain_text(frame.schema.decode(predicate, text)).strip()


def name_of(frame: Frame, state: EntityState, records: list[Record]) -> Name:
    entity = frame.schema.entity_at(state.address)
    text = predicate = None
    if field := entity.label_field:
        predicate = entity.predicate(field.name)
        if state.exists:
            text = min(state.texts(predicate, field.multi), default=None)
        else:
            text = _last_said(frame, predicate, records)
    label = label_text(frame, predicate, text) if predicate and text else ""
    return Name(label, state.exists, state.exists or bool(records))


def _last_said(frame: Frame, predicate: str, records: list[Record]) -> str | None:
    retracted = {record.retracts for record in records}
    claims = (r for r in records if r.type == predicate and r.kind in (SET, ADD) and r.id not in retracted)
    last = max((c for c in claims if c.start <= frame.instant and frame.view.admits(c)), key=place, default=None)
    return last.text if last else None


def names_of(frame: Frame, addresses: Iterable[str]) -> dict[str, Name]:
    if not (wanted := sorted(addresses)):
        return {}
    busy = _busy_names.get(frame, (frame_key(frame), frame.schema.entities), dict)
    names = {address: busy[address] for address in wanted if address in busy}
    for address, records in frame.window.of_entities([item for item in wanted if item not in names]).items():
        names[address] = name_of(frame, frame.reduce_whole(address, records), records)
        if len(records) >= BUSY:
            busy[address] = names[address]
    return names
