"""Entries and commits as callers see them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache
from typing import Any, Protocol

from ledger_core.log.records import EVENT, RETRACT, Actor, CommitRecord, Record
from ledger_core.values import times
from ledger_core.values.json import FrozenObject, frozen_json
from ledger_core.values.refs import Ref

CLAIM_META_KEYS = frozenset({"source", "confidence", "valid_from", "valid_to"})


class Decoder(Protocol):
    def decode(self, predicate: str, text: str) -> Any: ...
    def ref_at(self, address: str) -> Ref: ...
    def reading(self, entry_id: int) -> "Decoder": ...


@lru_cache(maxsize=32)
def _shared_meta(text: str) -> dict[str, Any]:
    """What a commit's metadata gives to each of its entries."""
    return FrozenObject({key: item for key, item in frozen_json(text).items() if key not in CLAIM_META_KEYS})


class Entry:
    """One immutable record of the log. Every entry is also an event, with a `type`, `tags` and `data`."""

    __slots__ = ("_commit", "_decoder", "record")

    def __init__(self, record: Record, commit: CommitRecord, decoder: Decoder) -> None:
        self.record = record
        self._commit = commit
        self._decoder = decoder

    @property
    def id(self) -> int:
        return self.record.id

    @property
    def seq(self) -> int:
        return self.record.seq

    @property
    def kind(self) -> str:
        """create, set, add, remove, delete, retract or event."""
        return self.record.kind

    @property
    def time(self) -> datetime:
        return times.to_datetime(self.record.time)

    @property
    def actor(self) -> Actor:
        return self._commit.actor

    @property
    def type(self) -> str:
        return self.record.type

    @property
    def predicate(self) -> str | None:
        return None if self.record.kind == EVENT else self.record.type

    @property
    def ref(self) -> Ref | None:
        return None if self.record.entity is None else self._decoder.ref_at(self.record.entity)

    @property
    def value(self) -> Any:
        text = self.record.text
        if text is None or self.record.kind == EVENT:
            return None
        return self._decoder.reading(self.record.id).decode(self.type, text)

    @property
    def tags(self) -> tuple[str, ...]:
        own = tuple(frozen_json(self.record.tags)) if self.record.tags else ()
        return own if self.record.entity is None else (self.record.entity, *own)

    @property
    def data(self) -> Any:
        record = self.record
        if record.kind == EVENT:
            return frozen_json(record.value or "null")
        if record.kind == RETRACT:
            return FrozenObject(op=RETRACT, retracts=record.retracts, reason=record.reason)
        return FrozenObject(op=record.kind, **({} if record.text is None else {"value": self.value}))

    @property
    def source(self) -> str | None:
        return self.record.source

    @property
    def confidence(self) -> float | None:
        return self.record.confidence

    @property
    def valid_from(self) -> datetime:
        return times.to_datetime(self.record.start)

    @property
    def valid_to(self) -> datetime | None:
        return None if self.record.valid_to is None else times.to_datetime(self.record.valid_to)

    @property
    def own_source(self) -> bool:
        return bool(self.record.own_source)

    @property
    def retracts(self) -> int | None:
        return self.record.retracts

    @property
    def replaces(self) -> int | None:
        """The claim that this one corrects or reinstates."""
        return self.record.replaces

    @property
    def decision(self) -> int | None:
        """The decision that accepted this claim; None for a direct one."""
        return self.record.decision

    @property
    def reason(self) -> str | None:
        return self.record.reason

    @property
    def meta(self) -> dict[str, Any]:
        """Its commit's metadata with its own on top. Times appear as canonical text."""
        record = self.record
        shared = _shared_meta(self._commit.meta) if self._commit.meta else {}
        meta = shared | frozen_json(record.meta) if record.meta else shared
        given = {"source": record.source, "confidence": record.confidence}
        for key, instant in (("valid_from", record.valid_from), ("valid_to", record.valid_to)):
            given[key] = None if instant is None else times.to_text(instant)
        return FrozenObject(meta | {key: item for key, item in given.items() if item is not None})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Entry) and self.record == other.record

    def __hash__(self) -> int:
        return hash(self.record.id)

    def __repr__(self) -> str:
        parts = (self.kind, self.type, self.record.entity, self.record.text, self.retracts)
        return f"<Entry {self.id}: {' '.join(str(part)[:80] for part in parts if part is not None)}>"


@dataclass(frozen=True, slots=True)
class Commit:
    """An atomic group of entries. A loop over it gives them."""

    seq: int
    time: datetime
    actor: Actor
    meta: Mapping[str, Any]
    entry_ids: range
    entries: Sequence[Entry] = field(compare=False, repr=False)

    def __iter__(self) -> Iterator[Entry]:
        return iter(self.entries)


@dataclass(frozen=True, slots=True)
class Receipt:
    """What a transaction wrote. If it wrote nothing, `seq` is that of the head."""

    seq: int
    time: datetime
    entry_ids: tuple[int, ...]
    repeated: bool = field(default=False, compare=False)
    """Whether an earlier transaction with the same idempotency key did the writing."""
