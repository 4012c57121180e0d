"""Carrying branches across a migration."""

from collections.abc import Iterator

from ledger_core.branches.drafts import Draft
from ledger_core.documents.writing import DocumentWrite
from ledger_core.errors import LedgerError
from ledger_core.log.records import Record
from ledger_core.migration.entries import Translator
from ledger_core.migration.findings import Finding, MigrationReport
from ledger_core.storage.branches import BranchTables, DraftRow
from ledger_core.storage.log import Log
from ledger_core.transactions.amendments import Correction, Write


def drafts_under(log: Log, translator: Translator, report: MigrationReport) -> Iterator[DraftRow]:
    """A draft of an open branch that cannot be carried is a problem. One of an ended branch is history's already."""

    def entry(record: Record) -> Record | None:
        return translator.entry(record, log.record(record.retracts or 0))

    def carried(write: Write) -> Write | None:
        if isinstance(write, Correction):
            retraction, replacement = entry(write.retraction), entry(write.replacement)
            return Correction(retraction, replacement) if retraction and replacement else None
        return write if isinstance(write, DocumentWrite) else entry(write)

    tables = BranchTables(log.database)
    for branch in tables.all():
        for draft in map(Draft.of, tables.drafts(branch.name)):
            try:
                write = carried(draft.write)
                if (
                    write is not None
                    and (record := Draft(0, draft.author, write).record)
                    and not translator.is_legible(record)
                ):
                    write = None
            except LedgerError:
                write = None
            if write is not None:
                yield Draft(draft.number, draft.author, write).row(branch.name)
            elif branch.ending is None:
                message = f"Draft {draft.number} of the branch {branch.name} cannot be carried over."
                report.add(Finding("branches", None, message, "Merge or close the branch, or drop that draft."))
