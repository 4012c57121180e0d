"""Writes as a branch stores them."""

from dataclasses import dataclass

import msgspec
from msgspec import Struct

from ledger_core.documents.writing import DocumentWrite
from ledger_core.log.records import Actor, Record
from ledger_core.storage.branches import DraftRow
from ledger_core.transactions.amendments import Correction, Write


class _Stored(Struct, omit_defaults=True):
    record: Record | None = None
    correction: Correction | None = None
    document: DocumentWrite | None = None


@dataclass(frozen=True, slots=True)
class Draft:
    number: int
    author: Actor
    write: Write

    @classmethod
    def of(cls, row: DraftRow) -> "Draft":
        stored = msgspec.json.decode(row.content, type=_Stored)
        members: tuple[Write | None, ...] = (stored.record, stored.correction, stored.document)
        write = next(item for item in members if item is not None)
        return cls(row.number, Actor(row.author_id, row.author_name), write)

    def row(self, branch: str) -> DraftRow:
        member = {Record: "record", Correction: "correction", DocumentWrite: "document"}[type(self.write)]
        content = msgspec.json.encode({member: self.write}, enc_hook=str).decode()
        return DraftRow(branch, self.number, self.author.id, self.author.name, content)

    @property
    def record(self) -> Record | None:
        """Its claim, retraction or event; of a correction, the replacement."""
        if isinstance(self.write, Correction):
            return self.write.replacement
        return self.write if isinstance(self.write, Record) else None

    @property
    def kind(self) -> str:
        """A claim's kind, `retract`, `correct`, `reinstate`, `event` or `document`."""
        if not isinstance(self.write, Record):
            return "correct" if isinstance(self.write, Correction) else "document"
        return "reinstate" if self.write.replaces else self.write.kind

    @property
    def document(self) -> str | None:
        return self.write.document if isinstance(self.write, DocumentWrite) else None
