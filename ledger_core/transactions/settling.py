"""Appending a transaction's writes, under the writer lock."""

from collections.abc import Iterable, Sequence

from ledger_core.documents.writing import DocumentWrite, DocumentWriter
from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.log.records import Record
from ledger_core.schema.model import Schema
from ledger_core.storage.documents import DocumentTables
from ledger_core.transactions.amendments import Write, settled
from ledger_core.transactions.batch import Batch
from ledger_core.transactions.documents import document_log
from ledger_core.transactions.drafts import check_period
from ledger_core.transactions.ledger import Ledger
from ledger_core.transactions.named_blobs import blobs_in_text, blobs_named
from ledger_core.values.refs import Blob
from ledger_core.values.types import Spilled


def append_writes(ledger: Ledger, batch: Batch, writes: Sequence[Write], drafted_under: Schema) -> None:
    schema = batch.frame.schema
    documents = DocumentWriter(document_log(batch.frame)) if DocumentWrite in map(type, writes) else None
    may_name_blobs = schema.blob_predicates
    for draft in settled(writes, batch.frame.window, documents):
        if schema is not drafted_under:
            _check_legible(draft, schema, drafted_under)
        if draft.valid_to is not None and draft.valid_from is None:
            check_period(batch.time, draft.valid_to)
        if draft.entity is None or draft.meta or draft.type in may_name_blobs:
            store_spilled(ledger, [draft], batch.time)
        batch.add(draft)
    if documents and documents.patched:
        interval, tables = ledger.settings(batch.frame).snapshot_interval, DocumentTables(ledger.log)
        for draft, document, state in documents.patched:
            if state.text is not None and state.patches % interval == 0:
                tables.keep_snapshot(document, draft.id, state.text)


def store_spilled(ledger: Ledger, drafts: Iterable[Record], since: int | None = None) -> None:
    """Puts large values into the blob store, and checks that every blob which is named is there."""
    for draft in drafts:
        if isinstance(draft.value, Spilled):
            ledger.require_unsealed()
            ledger.blobs.put(draft.value.content, since=since)
            draft.value = str(draft.value)
        for named in blobs_named(draft, ledger.last_seen_schema):
            ledger.blobs.require(Blob(named))


def require_attachments(ledger: Ledger, commit_meta: str | None) -> None:
    for named in blobs_in_text(commit_meta):
        ledger.blobs.require(Blob(named))


def _check_legible(draft: Record, now: Schema, then: Schema) -> None:
    """Another writer may have dropped or redefined a field or a type that had no entries yet."""
    if draft.entity is None or draft.type == now.entity_at(draft.entity).exists:
        return
    field, was = now.predicate(draft.type), then.predicates.get(draft.type)
    if was is not None and (was.field.type_name, was.multi) != (field.field.type_name, field.multi):
        message = f"{draft.type} was redefined after this write was drafted."
        raise LedgerError(ErrorCode.SCHEMA_MISMATCH, message, remedy="Write it again.")
