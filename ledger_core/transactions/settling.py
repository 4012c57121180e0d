"""Appending a transaction's writes, under the writer lock."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from ledger_core.documents.schemas import REGISTRY, SCHEMA_PREFIX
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


def _has_documents(writes: Sequence[Write]) -> bool:
    return any(isinstance(write, DocumentWrite) for write in writes)


def validate_ahead(ledger: Ledger, writes: Sequence[Write]) -> None:
    """Applies the documents' JSON Schemas before the lock is taken. Any fault comes up again under it, at once."""
    if not _has_documents(writes):
        return
    documents, drafts = document_log(ledger.head()), [write for write in writes if isinstance(write, DocumentWrite)]
    if documents.last(REGISTRY) or any(write.document.startswith(SCHEMA_PREFIX) for write in drafts):
        writer = DocumentWriter(documents)
        with suppress(LedgerError):
            for write in drafts:
                writer.draft(write)


def append_writes(ledger: Ledger, batch: Batch, writes: Sequence[Write], drafted_under: Schema) -> list[int]:
    """Gives, for each write, the id from which its entries run."""
    first_ids = []

    def noted() -> Iterator[Write]:
        for write in writes:
            first_ids.append(batch.next_id)
            yield write

    schema = batch.frame.schema
    documents = DocumentWriter(document_log(batch.frame)) if _has_documents(writes) else None
    may_name_blobs = schema.blob_predicates
    for draft in settled(noted(), batch.frame.window, documents):
        if draft.replaces and schema.is_abandoned(draft.replaces, draft.type):
            message = f"Claim {draft.replaces} is of an import that was undone, and {draft.type} has been defined anew."
            raise LedgerError(ErrorCode.SCHEMA_MISMATCH, message, remedy="Write the value as a new claim.")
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
    return first_ids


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
    if draft.entity is None:
        return
    entity = now.entity_at(draft.entity)
    fits = entity.could_have(draft.entity)
    if draft.type != entity.exists:
        field, was = now.predicate(draft.type), then.predicates.get(draft.type)
        fits = fits and (was is None or (was.field.type_name, was.multi) == (field.field.type_name, field.multi))
    if not fits:
        message = f"{draft.type} was redefined after this write was drafted."
        raise LedgerError(ErrorCode.SCHEMA_MISMATCH, message, remedy="Write it again.")
