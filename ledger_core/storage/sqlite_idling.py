"""A bound on the files that a process keeps open, however many ledgers it has opened."""

import os
import sqlite3
import threading
import time
from contextlib import suppress
from pathlib import Path
from weakref import WeakSet

from ledger_core.storage.sqlite import SqliteFile

KEPT_CONNECTED = 32


class IdlingFile(SqliteFile):
    """Only the files that connected last keep their idle connections. Any other connects again when it is used."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._connected_at = 0.0

    def _connect(self) -> sqlite3.Connection:
        self._connected_at = time.monotonic()
        with _files_lock:
            _files.add(self)
            others = [file for file in _files if file is not self and (file._readers or file._write_connection)]
        for file in sorted(others, key=lambda file: -file._connected_at)[KEPT_CONNECTED - 1 :]:
            file._let_go()
        return super()._connect()

    def _let_go(self) -> None:
        """A connection that is in use stays, until a later call."""
        if self._process != os.getpid():
            return
        with suppress(IndexError):
            while True:
                self._readers.pop().close()
        if self._writer_lock.acquire(blocking=False):
            try:
                writer, self._write_connection = self._write_connection, None
            finally:
                self._writer_lock.release()
            if writer is not None:
                writer.close()


_files: WeakSet[IdlingFile] = WeakSet()
_files_lock = threading.Lock()


def _after_fork() -> None:
    global _files_lock
    _files_lock = threading.Lock()  # Another thread may have held it.


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
