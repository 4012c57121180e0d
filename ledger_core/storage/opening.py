"""From a path or a URL to a database that holds a ledger this version can read."""

import os
from pathlib import Path

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.storage.database import Database
from ledger_core.storage.sqlite import SqliteMemory
from ledger_core.storage.sqlite_idling import IdlingFile
from ledger_core.storage.upgrades import upgrade

Location = str | os.PathLike[str] | None


def open_database(location: Location, *, create: bool, timeout: float) -> Database:
    database = _engine(location, create)
    try:
        if not database.tables():
            if not create:
                raise no_ledger(database.name)
            database.create_tables(timeout)
        _require_ledger(database)
        upgrade(database, timeout)
    except BaseException:
        database.close()
        raise
    return database


def no_ledger(name: str) -> LedgerError:
    return LedgerError(
        ErrorCode.LEDGER_NOT_FOUND,
        f"There is no ledger at {name}.",
        value=name,
        remedy="Check the location, or create one with SDKStore.from_schema_classes.",
    )


def _engine(location: Location, create: bool) -> Database:
    if location is None or location == ":memory:":
        return SqliteMemory()
    if isinstance(location, str) and location.startswith(("postgresql://", "postgres://")):
        from ledger_core.storage.postgres import Postgres  # psycopg takes a tenth of a second to import.

        return Postgres(location)
    path = Path(location).absolute()
    if "://" in str(location) or path.is_dir():
        raise LedgerError(
            ErrorCode.NOT_A_LEDGER,
            f"{path} is a folder, not a ledger." if path.is_dir() else "That kind of URL is not supported.",
            remedy="Give the path of a file, or a postgresql:// URL.",
        )
    if not create and not path.exists():
        raise no_ledger(str(path))
    database = IdlingFile(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise database.failed(error, full=False) from error
    return database


def _require_ledger(database: Database) -> None:
    if "ledger_format" not in database.tables():
        raise LedgerError(
            ErrorCode.NOT_A_LEDGER,
            f"{database.name} holds other tables and is not a ledger.",
            value=database.name,
            remedy="Choose another location.",
        )
