"""A bound on how many threads of a process may wait long for writer locks, so that a server keeps some for readers."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager


class WaitingRoom:
    def __init__(self) -> None:
        self.places: int | None = None
        """None is no bound."""
        self._awaited: list[object] = []
        self._lock = threading.Lock()

    def _is_full(self) -> bool:
        return self.places is not None and len(self._awaited) >= self.places

    def is_hopeless(self, database: object) -> bool:
        """Whether its lock has long been held, and no more may wait. Even a short try would then waste a thread."""
        return self._is_full() and database in self._awaited

    @contextmanager
    def place(self, database: object) -> Iterator[bool]:
        """Gives whether there was one."""
        with self._lock:
            if is_admitted := not self._is_full():
                self._awaited.append(database)
        try:
            yield is_admitted
        finally:
            if is_admitted:
                self._awaited.remove(database)


WAITING_ROOM = WaitingRoom()
