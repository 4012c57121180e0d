"""Telling a server that is away from a fault of ours."""

import sys

from django.db import InterfaceError, OperationalError

from ledger_core import ErrorCode, LedgerError

RETRY_AFTER_SECONDS = 5


def is_outage(error: BaseException | None) -> bool:
    if isinstance(error, LedgerError):
        return error.code in (ErrorCode.SERVER_UNREACHABLE, ErrorCode.LEDGER_BUSY)
    if isinstance(error, OperationalError) and (name := getattr(error.__cause__, "sqlite_errorname", None)):
        # SQLite reports a missing table with this class too.
        return bool(name != "SQLITE_ERROR")
    if (s3 := sys.modules.get("botocore.exceptions")) and isinstance(error, s3.ConnectionError | s3.HTTPClientError):
        return True
    return isinstance(error, OperationalError | InterfaceError)
