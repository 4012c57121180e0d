"""Checking every document's chain of revisions, and its snapshots."""

import json
from collections.abc import Iterator
from typing import Any

from ledger_core.documents.patches import apply_patch
from ledger_core.documents.revisions import empty_reference, revision_hash
from ledger_core.documents.states import DocumentLog
from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.storage.documents import DocumentTables
from ledger_core.storage.log import Log
from ledger_core.values.json import canonical_json


def check_documents(log: Log, last_id: int) -> int:
    """Gives the number of revisions."""
    documents, tables, count = DocumentLog(log, last_id, snapshots=False), DocumentTables(log), 0
    unexplained = tables.snapshot_places(last_id)
    for document in documents.ids():
        for entry_id, envelope in _replayed(documents, document):
            count += 1
            if (document, entry_id) in unexplained and tables.snapshot(document, entry_id) == (
                entry_id,
                canonical_json(envelope),
            ):
                unexplained.remove((document, entry_id))
    for document, entry_id in sorted(unexplained):
        raise _broken(document, f"its snapshot at entry {entry_id} is not what its revisions give")
    return count


def _replayed(documents: DocumentLog, document: str) -> Iterator[tuple[int, Any]]:
    parent: str = empty_reference(document)
    envelope = None
    for record in documents.revisions(document):
        data = record.data
        if (data["id"], data["parent"], data["hash"]) != (document, parent, revision_hash(data)):
            raise _broken(document, f"the revision in entry {record.id} does not continue its chain of hashes")
        if data["type"] == "patch":
            envelope = apply_patch(envelope, data["ops"], documents.shape(document, record.id))
        else:
            envelope = json.loads(canonical_json(data.get("value")))
        parent = data["hash"]
        yield record.id, envelope


def _broken(document: str, fault: str) -> LedgerError:
    return LedgerError(
        ErrorCode.VERIFICATION_FAILED, f"{document}: {fault}.", value=document, remedy="Do not rely on it."
    )
