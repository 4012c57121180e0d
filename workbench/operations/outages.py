"""Telling a server that is away from a fault of ours."""

import errno
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from django.conf import settings
from django.db import Error, InterfaceError, OperationalError
from django.db.backends.base.base import BaseDatabaseWrapper

from ledger_core import ErrorCode, LedgerError
from ledger_core.host.sqlite_library import is_out_of_space

RETRY_AFTER_SECONDS = 5
_READ_ONLY, _DISK_FULL = "25006", "53100"


def is_outage(error: BaseException | None) -> bool:
    if isinstance(error, LedgerError):
        return error.code in (ErrorCode.SERVER_UNREACHABLE, ErrorCode.LEDGER_BUSY)
    cause = error and error.__cause__
    if isinstance(error, OperationalError) and (name := getattr(cause, "sqlite_errorname", None)):
        # SQLite reports a missing table with this class too.
        return bool(name != "SQLITE_ERROR")
    if s3 := sys.modules.get("botocore.exceptions"):
        status = getattr(error, "response", {}).get("ResponseMetadata", {}) if isinstance(error, s3.ClientError) else {}
        if isinstance(error, s3.ConnectionError | s3.HTTPClientError) or status.get("HTTPStatusCode", 0) >= 500:
            return True
    return isinstance(error, OperationalError | InterfaceError) or _is_read_only(error)


def _is_read_only(error: BaseException | None) -> bool:
    return getattr(error and error.__cause__, "sqlstate", None) == _READ_ONLY


def is_disk_full(error: BaseException | None) -> bool:
    if isinstance(error, OSError):
        return error.errno == errno.ENOSPC
    cause = error.__cause__ if isinstance(error, OperationalError) else None
    return getattr(cause, "sqlstate", None) == _DISK_FULL or is_out_of_space(cause, settings.HOME / "workbench.db")


@contextmanager
def dispensable() -> Iterator[None]:
    """For a write that a read makes on the side. On a full disk or a standby, the read goes on without it."""
    try:
        yield
    except Error as error:
        if not (is_disk_full(error) or _is_read_only(error)):
            raise


def watch_connection(connection: BaseDatabaseWrapper, **_: object) -> None:
    """Django's own connections to PostgreSQL give up on a server as a ledger's do."""
    if connection.vendor == "postgresql":
        from ledger_core.host.postgres_links import Watch  # psycopg takes a tenth of a second to import.

        Watch(connection.connection)
        if _leave_a_standby not in connection.execute_wrappers:
            connection.execute_wrappers.append(_leave_a_standby)


def _leave_a_standby(execute: Callable[..., Any], sql: str, values: Any, many: bool, context: dict[str, Any]) -> Any:
    try:
        return execute(sql, values, many, context)
    except Error as error:
        if _is_read_only(error):
            context["connection"].close_at = 0  # Django then connects anew, after this request or job.
        raise
