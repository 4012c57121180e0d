"""`sdk.documents`: reads at the head, and writes that are each one commit."""

from ledger_core.documents.revisions import Revision, checked_id
from ledger_core.documents.writing import DocumentWrite
from ledger_core.log.records import Actor
from ledger_core.storage.documents import DocumentTables
from ledger_core.transactions.documents import DocumentReads, DocumentWrites, revisions_of
from ledger_core.transactions.ledger import Ledger
from ledger_core.transactions.transaction import Writes


class Documents(DocumentReads, DocumentWrites[Revision]):
    def __init__(self, ledger: Ledger, actor: Actor) -> None:
        DocumentReads.__init__(self, ledger.head)
        DocumentWrites.__init__(self, self._commit)
        self._ledger = ledger
        self._actor = actor

    def _commit(self, write: DocumentWrite) -> Revision:
        transaction = Writes(self._ledger, self._actor)
        transaction.hold(write)
        record = self._ledger.require(transaction.commit().entry_ids[0])
        return revisions_of(self._ledger.head(), [record])[0]

    def snapshot(self, document: str, /) -> None:
        """Keeps one now, so that the next read replays no patch."""
        name = checked_id(document)
        with self._ledger.database.transaction(self._ledger.lock_timeout):
            if (state := self._log().state(name)).text is not None and state.patches:
                DocumentTables(self._ledger.log).keep_snapshot(name, state.entry, state.text)

    def drop_snapshots(self) -> None:
        """No answer changes."""
        with self._ledger.database.transaction(self._ledger.lock_timeout):
            DocumentTables(self._ledger.log).drop_snapshots()
