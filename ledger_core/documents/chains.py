"""Replaying every document from its first revision: to check its chain and its snapshots, or to make those anew."""

from collections.abc import Iterator
from typing import Any

from ledger_core.documents.patches import apply_patch
from ledger_core.documents.revisions import empty_reference, revision_hash
from ledger_core.documents.states import DocumentLog
from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.log.records import Record
from ledger_core.storage.documents import DocumentTables
from ledger_core.storage.log import Log
from ledger_core.values.json import canonical_json

_MEMBERS = {"set": {"value"}, "patch": {"ops"}, "delete": set()}


def check_documents(log: Log, last_id: int) -> int:
    """Gives the number of revisions."""
    documents, tables, count = DocumentLog(log, last_id, snapshots=False), DocumentTables(log), 0
    unexplained = tables.snapshot_places(last_id)
    for document in documents.ids():
        for entry_id, envelope, _ in _replayed(documents, document):
            count += 1
            kept = (document, entry_id) in unexplained and tables.snapshot(document, entry_id)
            if kept and kept == (entry_id, canonical_json(envelope)):
                unexplained.remove((document, entry_id))
    for document, entry_id in sorted(unexplained):
        fault = f"its snapshot at entry {entry_id} is not what its revisions give"
        raise _broken(document, fault, "Rebuild the projections (workbench rebuild LEDGER), and verify again.")
    if count != (logged := tables.revision_count(last_id)):
        raise _broken("Documents", f"the log holds {logged} revisions, and their chains hold {count}")
    return count


def rebuild_snapshots(log: Log, last_id: int, interval: int) -> None:
    """Under the writer lock."""
    documents, tables = DocumentLog(log, last_id, snapshots=False), DocumentTables(log)
    tables.drop_snapshots()
    for document in documents.ids():
        for entry_id, envelope, patches in _replayed(documents, document):
            if patches and patches % interval == 0:
                tables.keep_snapshot(document, entry_id, canonical_json(envelope))


def _replayed(documents: DocumentLog, document: str) -> Iterator[tuple[int, Any, int]]:
    """For each revision: its entry, the envelope (which the next one changes), and the patches since a `set`."""
    parent: str = empty_reference(document)
    envelope, patches = None, 0
    for record in documents.revisions(document):
        data = record.data
        if not _continues(data, document, parent):
            raise _broken(document, f"the revision in entry {record.id} does not continue its chain of hashes")
        envelope = _applied(documents, record, data, envelope)
        parent, patches = data["hash"], patches + 1 if data["type"] == "patch" else 0
        yield record.id, envelope, patches


def _continues(data: Any, document: str, parent: str) -> bool:
    members = _MEMBERS.get(str(data.get("type"))) if isinstance(data, dict) else None
    if members is None or data.keys() != members | {"type", "id", "parent", "hash"}:
        return False
    return (data["id"], data["parent"]) == (document, parent) and data["hash"] == revision_hash(data)


def _applied(documents: DocumentLog, record: Record, data: dict[str, Any], envelope: Any) -> Any:
    document, kind = data["id"], data["type"]
    fault = _broken(document, f"the {kind} in entry {record.id} cannot be applied to what came before it")
    if envelope is None and kind != "set":
        raise fault
    try:
        shape = documents.shape(document, record.id)
        result = apply_patch(envelope, data["ops"], shape) if kind == "patch" else data.get("value")
    except LedgerError as error:
        raise fault from error
    if kind != "delete" and not isinstance(result, dict):
        raise fault
    return result


def _broken(document: str, fault: str, remedy: str = "Do not rely on it.") -> LedgerError:
    return LedgerError(ErrorCode.VERIFICATION_FAILED, f"{document}: {fault}.", value=document, remedy=remedy)
