"""Bringing a ledger's tables from an earlier storage format to this one."""

from collections.abc import Callable

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.storage import tables
from ledger_core.storage.database import Database
from ledger_core.values import times


def _leave_format_1(database: Database) -> None:
    """The log's tables stay. Its entries and drafts may now say things that a reader of format 1 would misread."""
    database.rows("ALTER TABLE @ledger_format ADD COLUMN left_format_1 BIGINT")
    database.rows("UPDATE @ledger_format SET left_format_1 = ?", [times.now()])


def left_format_1(database: Database) -> int:
    """The instant of that upgrade. It is 0 for a ledger that was made in a later format."""
    return int(database.value("SELECT left_format_1 FROM @ledger_format") or 0)


STEPS: dict[int, Callable[[Database], None]] = {1: _leave_format_1}
"""For each earlier format, what takes a ledger to the next. A step must leave every leaf as it is."""


def _version(database: Database) -> int:
    version: int = database.value("SELECT version FROM @ledger_format")
    if version != tables.FORMAT_VERSION and version not in STEPS:
        raise LedgerError(
            ErrorCode.UNSUPPORTED_FORMAT,
            f"{database.name} has storage format {version}, and this version reads format {tables.FORMAT_VERSION}.",
            value=version,
            expected=str(tables.FORMAT_VERSION),
            remedy="Upgrade Ledger Workbench. The ledger is not damaged.",
        )
    return version


def upgrade(database: Database, timeout: float) -> None:
    """All steps or none. Of several processes that open a ledger at once, one does it."""
    if _version(database) == tables.FORMAT_VERSION:
        return
    with database.transaction(timeout):
        for version in range(_version(database), tables.FORMAT_VERSION):
            STEPS[version](database)
        database.rows("UPDATE @ledger_format SET version = ?", [tables.FORMAT_VERSION])
