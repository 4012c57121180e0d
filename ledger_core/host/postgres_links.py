"""Noticing that PostgreSQL is frozen or cut off, where a connection alone would wait for good.

A statement may rightly take long. So one that has had no answer for a while asks, by a new connection, whether the
server is still at work on it.
"""

import os
import socket
import time
from collections.abc import Callable, Generator
from contextlib import suppress
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from ledger_core.errors import invalid_argument

QUIET_SECONDS = 5.0
"""After so long without an answer, it asks."""
_LINK = {
    "connect_timeout": "4",
    "keepalives_idle": "15",
    "keepalives_interval": "5",
    "keepalives_count": "3",
    "tcp_user_timeout": "30000",
}
_SERVERS_SIDE = (
    "SET tcp_keepalives_idle = 15; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3;"
    " SET tcp_user_timeout = 30000"
)
_IS_AT_WORK = (
    "SELECT 1 FROM pg_stat_activity WHERE pid = %s"
    " AND state IN ('active', 'disabled') AND wait_event_type IS DISTINCT FROM 'Client'"
)


def link_options(url: str) -> dict[str, Any]:
    """What a libpq URL says, over our own timeouts. Of several hosts, the one that takes writes is chosen."""
    try:
        given = conninfo_to_dict(url)
    except psycopg.Error:
        given = {"port": "unreadable"}
    if not all(port.isdigit() and 0 < int(port) < 2**16 for port in str(given.get("port", "")).split(",") if port):
        remedy = "Write it as postgresql://USER:PASSWORD@HOST/DATABASE, with / # ? @ in a password percent-encoded."
        raise invalid_argument("The PostgreSQL URL is malformed.", remedy)
    choice = {"target_session_attrs": "read-write"} if "," in str(given.get("host", "")) else {}
    return {**_LINK, **choice, **given}


def is_read_only(error: BaseException | None) -> bool:
    """The server has become a standby. A new connection may find the primary."""
    return isinstance(error, psycopg.errors.ReadOnlySqlTransaction)


class Watch:
    """It takes over a new connection's waiting. One that waits by itself calls `check` after each quiet spell."""

    def __init__(self, connection: psycopg.Connection[Any]) -> None:
        info = connection.info
        self._socket = connection.fileno()
        self._same_server = make_conninfo(
            info.dsn, host=info.host, hostaddr=info.hostaddr, port=info.port, password=info.password or None
        )
        self._backend = info.backend_pid
        self._doubts = 0
        _after_each_quiet_spell(connection, self)
        connection.execute(_SERVERS_SIDE)
        # A pooler gives a number of its own in place of the backend's.
        [(self._backend,)] = connection.execute("SELECT pg_backend_pid()").fetchall()

    def heard(self) -> None:
        self._doubts = 0

    def check(self) -> None:
        """An answer may be just on its way, so a server that has gone idle gets a second spell."""
        try:
            with psycopg.connect(self._same_server, autocommit=True, target_session_attrs="any") as probe:
                _after_each_quiet_spell(probe, _Impatience(probe))
                self._doubts = 0 if probe.execute(_IS_AT_WORK, [self._backend]).fetchall() else self._doubts + 1
        except psycopg.Error as error:
            # It cannot tell us, but a server that has no place for another connection is alive.
            self._doubts = 0 if "too many" in str(error) or "reserved" in str(error) else 2
        if self._doubts > 1:
            _cut(self._socket)


class _Impatience:
    def __init__(self, connection: psycopg.Connection[Any]) -> None:
        self._socket = connection.fileno()

    def heard(self) -> None:
        """It keeps no count."""

    def check(self) -> None:
        _cut(self._socket)


def _cut(descriptor: int) -> None:
    """libpq then finds the connection closed, and all goes on as after any other loss."""
    with suppress(OSError), socket.socket(fileno=os.dup(descriptor)) as link:
        link.shutdown(socket.SHUT_RDWR)


def _after_each_quiet_spell(connection: psycopg.Connection[Any], watch: Watch | _Impatience) -> None:
    wait: Callable[..., Any] = connection.wait

    def watched(steps: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
        ready, since = None, time.monotonic()
        watch.heard()
        try:
            while True:
                if ready := (yield steps.send(ready)):
                    since = time.monotonic()
                elif time.monotonic() - since > QUIET_SECONDS:
                    watch.check()
                    since = time.monotonic()
        except StopIteration as done:
            return done.value

    connection.wait = lambda steps, *more, **named: wait(watched(steps), *more, **named)  # type: ignore[method-assign]
