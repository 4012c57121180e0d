"""Checking a copy of a store, and putting one in its place in this installation."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.conf import settings

from ledger_core import ErrorCode, LedgerError, SDKStore
from ledger_core.errors import invalid_argument
from ledger_core.progress import Progress
from workbench.ledgers.models import Ledger, store_options


def root_of(store: SDKStore) -> str:
    return store.head().root.hex()


def require_sound(store: SDKStore, what: str, remedy: str, progress: Progress) -> None:
    if not (verdict := store.verify(progress=progress)):
        message = f"{what} does not verify."
        raise LedgerError(ErrorCode.VERIFICATION_FAILED, message, details=verdict.failures, remedy=remedy)


def root_in_place(ledger: Ledger, generation: int) -> str | None:
    """None if that place is free."""
    try:
        with ledger.open(generation) as store:
            return root_of(store)
    except LedgerError as error:
        if error.code != ErrorCode.LEDGER_NOT_FOUND:
            raise
    return None


def require_place(ledger: Ledger, generation: int, root: str) -> bool:
    """Whether the copy is still to be made. The very same ledger may be there from an attempt that was cut short."""
    if (found := root_in_place(ledger, generation)) not in (None, root):
        place = "in the database" if settings.DATABASE_URL else f"at {ledger.path_of(generation)}"
        message = f"Another store already lies where {ledger.name} would go, {place}. Nothing was overwritten."
        raise invalid_argument(message, "Move it away, or use another name, data folder or database.")
    return found is None


def install(source: SDKStore, ledger: Ledger, generation: int, progress: Progress) -> None:
    if require_place(ledger, generation, root_of(source)):
        blobs = store_options(ledger.path_of(generation))["artifact_store_root"]
        source.copy_to(ledger.location_of(generation), artifact_store_root=blobs, progress=progress).close()
    with ledger.open(generation) as copy:
        require_sound(copy, f"The ledger {ledger.name}", "Use another copy of it.", progress)


@contextmanager
def naming_file_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        message = f"{error.filename or 'A file'} cannot be used: {error.strerror or error}."
        remedy = "Check the path, its permissions and the disk's free space."
        raise LedgerError(ErrorCode.STORAGE_FAILED, message, remedy=remedy) from error
