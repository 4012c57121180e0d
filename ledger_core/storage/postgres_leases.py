"""The lease on a writer lock. Its holder shows signs of life, and a waiting writer evicts one that has stopped."""

import os
import threading
import time

from ledger_core.storage.postgres_pool import Connection

LEASE_SECONDS = 30.0
_SIGNS_PER_LEASE = 6
EVICT = """
SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_stat_activity USING (pid)
WHERE locktype = 'advisory' AND granted AND datname = current_database()
    AND (classid::bigint << 32 | objid::bigint) = ? AND pg_has_role(usesysid, 'USAGE')
    AND wait_event_type = 'Client' AND state_change < clock_timestamp() - make_interval(secs => ?)
"""
"""Takes the lock's key and the lease. Ending the session rolls its transaction back, so it can commit nothing."""


class Holders:
    """The connections of this process that hold a writer lock."""

    def __init__(self) -> None:
        self._connections: set[Connection] = set()
        self._process: int | None = None

    def add(self, connection: Connection) -> None:
        if self._process != os.getpid():
            self._process, self._connections = os.getpid(), set()
            threading.Thread(target=self._show_life, daemon=True).start()
        self._connections.add(connection)

    def discard(self, connection: Connection) -> None:
        with connection.in_use:
            self._connections.discard(connection)

    def _show_life(self) -> None:
        while True:
            time.sleep(LEASE_SECONDS / _SIGNS_PER_LEASE)
            for connection in list(self._connections):
                if connection.in_use.acquire(blocking=False):
                    try:
                        if connection in self._connections:
                            connection.show_life()
                    finally:
                        connection.in_use.release()


HOLDERS = Holders()
