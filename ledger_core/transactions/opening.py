"""From a location and the options of a store to an open ledger."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ledger_core.storage.blobs import DatabaseBlobs, blob_store_at
from ledger_core.storage.opening import Location, open_database
from ledger_core.transactions.ledger import Ledger

Folder = str | os.PathLike[str] | None


def open_ledger(
    location: Location,
    blob_root: Folder,
    lock_timeout: float,
    *,
    create: bool,
    before_write: Callable[[], None] | None = None,
) -> Ledger:
    """Without a root, blobs lie in the folder FILE.blobs if there is one, and else inside the ledger."""
    if blob_root is None and location and "://" not in str(location) and Path(f"{location}.blobs").is_dir():
        blob_root = f"{location}.blobs"
    beside = None if blob_root is None else blob_store_at(blob_root)
    database = open_database(location, create=create, timeout=lock_timeout)
    if create and database.path and str(blob_root) == f"{location}.blobs":
        with suppress(OSError):  # Storing a blob will say what is wrong.
            Path(f"{location}.blobs").mkdir(exist_ok=True)
    ledger = Ledger(database, beside or DatabaseBlobs(database, lock_timeout), lock_timeout)
    ledger.before_write = before_write
    return ledger
