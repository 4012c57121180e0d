"""The other ledgers that a document's links may lead into."""

from datetime import datetime

from ledger_core.transactions.documents import DocumentReads, Spaces
from workbench.accounts.access import Permission, permissions
from workbench.accounts.models import User
from workbench.ledgers.models import Ledger


def readable_spaces(user: User, time: datetime | None = None) -> Spaces:
    """As recorded at a time, or now. A ledger that the user may not read looks just like one that does not exist."""

    def space(name: str) -> DocumentReads | None:
        ledger = Ledger.find(name)
        if ledger is None or Permission.READ not in permissions(user, ledger):
            return None
        return ledger.store.as_of(time=time).documents

    return space
