"""Which of a branch's drafts can still be applied, now that the main line has moved on."""

from collections import defaultdict
from collections.abc import Sequence

from ledger_core.branches.drafts import Draft, is_legible
from ledger_core.documents.writing import DocumentWrite, DocumentWriter
from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.facts.frame import Frame
from ledger_core.log.records import EVENT, Record
from ledger_core.transactions.amendments import Write, settled
from ledger_core.transactions.documents import document_log
from ledger_core.transactions.drafts import check_period

_OF_THE_DRAFT = {
    ErrorCode.ALREADY_RETRACTED,
    ErrorCode.CONDITION_FAILED,
    ErrorCode.INVALID_DOCUMENT,
    ErrorCode.INVALID_VALUE,
    ErrorCode.LIMIT_EXCEEDED,
    ErrorCode.NOT_FOUND,
    ErrorCode.NOT_RETRACTED,
    ErrorCode.PATCH_FAILED,
    ErrorCode.SCHEMA_MISMATCH,
}
"""Any other error, such as a lost connection, says nothing about a draft."""


def misfits(under: Frame, drafts: Sequence[Draft]) -> dict[int, LedgerError]:
    """By number, those that fail, and why. Each is tried after the earlier ones that fit."""
    documents, found = DocumentWriter(document_log(under)), {}
    amendments: dict[int, list[Write]] = defaultdict(list)
    for draft in drafts:
        try:
            if isinstance(draft.write, DocumentWrite):
                documents.draft(draft.write)
            elif (record := draft.record) and record.kind != EVENT:
                _check_claim(record, under)
                if target := record.origin or record.retracts:
                    earlier = amendments[under.window.log.records([target])[0].origin or target]
                    list(settled([*earlier, draft.write], under.window))
                    earlier.append(draft.write)
        except LedgerError as error:
            if error.code not in _OF_THE_DRAFT:
                raise
            found[draft.number] = error
    return found


def _check_claim(record: Record, under: Frame) -> None:
    """Its period may have run out, and a field that has no entries yet may have been dropped or redefined."""
    if record.valid_from is None:
        check_period(under.instant, record.valid_to)
    if not is_legible(record, under.schema):
        message = f"{record.type} has been dropped or redefined."
        raise LedgerError(ErrorCode.SCHEMA_MISMATCH, message, remedy="Drop the draft, and write it again.")
