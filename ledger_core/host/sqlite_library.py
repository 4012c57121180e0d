"""The SQLite that this Python came with: whether it is new enough, and what its errors mean."""

import shutil
import sqlite3
from pathlib import Path

from ledger_core.errors import ErrorCode, LedgerError

_OLDEST_VERSION = (3, 35)
_NEARLY_FULL_BYTES = 65_536


def require_recent_sqlite() -> None:
    if sqlite3.sqlite_version_info < _OLDEST_VERSION:
        needed = ".".join(map(str, _OLDEST_VERSION))
        message = f"This Python has SQLite {sqlite3.sqlite_version}, and {needed} or newer is needed."
        raise LedgerError(ErrorCode.UNSUPPORTED_FORMAT, message, remedy="Use a Python that has a newer one.")


def is_out_of_space(error: BaseException | None, file: Path | None) -> bool:
    """With no room for its shared memory or its journal, SQLite reports a plain I/O error."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code in (sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN) and file and file.parent.is_dir():
        return shutil.disk_usage(file.parent).free < _NEARLY_FULL_BYTES
    return code == sqlite3.SQLITE_FULL
