"""Writes as a branch stores them."""

import dataclasses
from dataclasses import dataclass

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from ledger_core.documents.writing import DocumentWrite, DocumentWriter, DraftedUpdate
from ledger_core.errors import LedgerError
from ledger_core.facts.frame import Frame
from ledger_core.log.entries import Entry
from ledger_core.log.records import ADD, EVENT, SET, Actor, Record
from ledger_core.schema.model import Schema
from ledger_core.storage.branches import DraftRow
from ledger_core.transactions.amendments import Correction, Write
from ledger_core.values.types import SPILLED


class _Stored(Struct, omit_defaults=True):
    record: Record | None = None
    correction: Correction | None = None
    document: DocumentWrite | None = None
    update: DraftedUpdate | None = None


@dataclass(frozen=True, slots=True)
class Draft:
    number: int
    author: Actor
    write: Write

    @classmethod
    def of(cls, row: DraftRow) -> "Draft":
        stored = msgspec.json.decode(row.content, type=_Stored)
        members: tuple[Write | None, ...] = (stored.record, stored.correction, stored.document, stored.update)
        write = next(item for item in members if item is not None)
        return cls(row.number, Actor(row.author_id, row.author_name), write)

    def row(self, branch: str) -> DraftRow:
        member = {Record: "record", Correction: "correction", DocumentWrite: "document", DraftedUpdate: "update"}[
            type(self.write)
        ]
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

    def as_kept(self, documents: DocumentWriter) -> "Draft":
        """A `parent` is checked when the draft is written. From then on, conflicts guard the document."""
        if not isinstance(self.write, DocumentWrite):
            return self
        return Draft(self.number, self.author, dataclasses.replace(documents.as_draft(self.write), parent=None))

    def entry(self, frame: Frame) -> Entry | None:
        """Its `record` with typed values and without an id, unless the schema can no longer read it."""
        if (record := self.record) is None or not is_legible(record, frame.schema):
            return None
        header = replace(frame.window.commit, actor_id=self.author.id, actor_name=self.author.name, meta=None)
        return Entry(replace(record, time=frame.instant), header, frame.schema)

    @property
    def document(self) -> str | None:
        return self.write.document if isinstance(self.write, DocumentWrite) else None


def is_legible(record: Record, schema: Schema) -> bool:
    """Whether the schema, which may have changed since it was drafted, would still admit it as it is."""
    if record.kind == EVENT or record.entity is None:
        return True
    try:
        if schema.address_of(record.entity) != record.entity:
            return False
        return record.type == schema.entity_at(record.entity).exists or _fits_its_field(record, schema)
    except (LedgerError, ValueError, ArithmeticError):
        return False


def _fits_its_field(record: Record, schema: Schema) -> bool:
    predicate, text = schema.predicate(record.type), record.text
    if record.kind == (SET if predicate.multi else ADD) and not record.replaces:
        return False
    if text is None or (predicate.field.type == "bytes" and text.startswith(SPILLED)):
        return True
    same_kind = (record.target is None) == (predicate.field.target is None)
    return same_kind and schema.encode(predicate, schema.decode(record.type, text)) == text
