"""Making the index of tags and data again from the log."""

from ledger_core.storage.appender import Appender
from ledger_core.storage.log import Log


def reindex_terms(log: Log, last_id: int) -> None:
    """Call it with the writer lock held."""
    log.database.rows("DELETE FROM @terms")
    appender = Appender(log.database)
    for page in log.pages(0, last_id):
        appender.index(page)
