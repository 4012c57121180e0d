"""A commit while it is being written."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.facts.frame import Frame
from ledger_core.log.records import EVENT, Actor, CommitRecord, Record, SystemType
from ledger_core.schema.json_form import schema_digest, schema_to_json
from ledger_core.schema.model import Schema
from ledger_core.storage.appender import Appender
from ledger_core.values.json import canonical_json

REDEFINING_TAG = "$redefining"
_FLUSH = 10_000
_AFTER_THE_SEAL = (SystemType.KEY, SystemType.PACKAGE)
"""A sealed ledger can still be exported."""


def sealed_error(seal: Record) -> LedgerError:
    return LedgerError(
        ErrorCode.LEDGER_SEALED,
        f"The ledger was sealed in commit {seal.seq}, and goes on as {seal.data['successor']}. Nothing was written.",
        value=seal.data["successor"],
        remedy="Write to its successor.",
    )


class Batch:
    """Given to whoever holds the writer lock. `frame` is the head at this commit's time, without its entries."""

    def __init__(self, appender: Appender, frame: Frame, actor: Actor, seal: Record | None) -> None:
        head = frame.window.commit
        self.frame = frame
        self.actor = actor
        self.seq = head.seq + 1
        self.time = frame.instant
        self.position = head.last_id + 1
        self.next_id = self.position + 1
        self.has_system_entries = False
        self._schema_id = head.schema
        self._appender = appender
        self._seal = seal
        self._waiting: list[Record] = []

    @property
    def count(self) -> int:
        return self.next_id - self.position - 1

    def add(self, draft: Record) -> int:
        """Stamps a draft, and gives its id."""
        if self._seal is not None and draft.type not in _AFTER_THE_SEAL:
            raise sealed_error(self._seal)
        draft.id, draft.seq, draft.time = self.next_id, self.seq, self.time
        self.next_id += 1
        self._waiting.append(draft)
        if len(self._waiting) >= _FLUSH:
            self.flush()
        return draft.id

    def add_system(self, kind: SystemType, data: Mapping[str, Any], tags: Iterable[str] = ()) -> int:
        self.has_system_entries = True
        tagged = canonical_json(sorted(set(tags))) if tags else None
        return self.add(Record(EVENT, kind.value, value=canonical_json(data), tags=tagged))

    def add_schema(self, schema: Schema, redefined: Collection[str] = ()) -> None:
        data: dict[str, Any] = {"digest": schema_digest(schema), "schema": schema_to_json(schema)}
        if redefined:
            data["redefined"] = sorted(redefined)
        self._schema_id = self.add_system(SystemType.SCHEMA, data, [REDEFINING_TAG] if redefined else [])

    def flush(self) -> None:
        if self._waiting:
            self._appender.append(self._waiting)
            self._waiting = []

    def header(self, meta: str | None, key: str | None, fingerprint: str | None = None) -> CommitRecord:
        stamp = (self.seq, self.time, self.position, self.count, self._schema_id)
        return CommitRecord(*stamp, self.actor.id, self.actor.name, meta, key, fingerprint)
