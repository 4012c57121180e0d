"""What the shared SQL needs from an engine.

Shared SQL uses `?` for a parameter and four marks that each engine spells its own way:
`@name` is one of the ledger's tables, `IN (?*)` takes a list as one parameter, `IN [SELECT …]` gathers its keys first
and looks them up in order, and `#id` is an entry's id as the secondary indexes hold it.
Older versions of SQLite lack `string_agg`, so it is spelled `group_concat` there.
"""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import lru_cache
from pathlib import Path
from typing import Any

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.host.waiting_room import WAITING_ROOM

Row = tuple[Any, ...]
Parameters = Sequence[Any]
Columns = dict[str, Sequence[Any]]
"""Some rows, as the cells of each column."""

SLICE = 1_000
_FIRST_TRY_SECONDS = 1.0
_LATER_TRY_SECONDS = 5.0

DUMPED_AT_ONCE = {"blobs": 8, "document_snapshots": 50, "rosters": 100}
DUMPED_BY_DEFAULT = 2_000


class Database(ABC):
    """Safe to share between threads. A thread inside `transaction` reads its own writes; others do not wait."""

    name: str
    """Where the ledger is, in words fit for a message: never a password."""
    path: Path | None = None

    def __init__(self) -> None:
        self._writer_lock = threading.Lock()
        self._writer: int | None = None
        self._closed = False

    @property
    def writing(self) -> bool:
        return self._writer == threading.get_ident()

    def transaction(
        self, timeout: float, on_rollback: Callable[[], None] = lambda: None
    ) -> AbstractContextManager[None]:
        """Holds the ledger's writer lock, and commits durably at the end. An inner one joins the outer."""
        return nullcontext() if self.writing else _Transaction(self, timeout, on_rollback)

    def value(self, sql: str, parameters: Parameters = ()) -> Any:
        found = self.rows(sql, parameters)
        return found[0][0] if found else None

    def column(self, sql: str, parameters: Parameters = ()) -> list[Any]:
        return [row[0] for row in self.rows(sql, parameters)]

    def insert_columns(self, table: str, columns: Columns) -> None:
        self.insert(table, tuple(columns), list(zip(*columns.values(), strict=True)))

    def insert_slices(self, table: str, slices: Iterator[Columns]) -> None:
        """Each has at most SLICE rows, and is made while the engine stores the one before: making one must not read."""
        for columns in slices:
            self.insert_columns(table, columns)

    def beside(self, name: str) -> Path | None:
        """A file of that name in the same folder, if there is one."""
        path = self.path and self.path.parent / Path(name).name
        return path if path and path.is_file() else None

    def busy(self, timeout: float) -> LedgerError:
        return LedgerError(
            ErrorCode.LEDGER_BUSY,
            f"Another writer held {self.name} for more than {timeout:g} seconds. Nothing was written.",
            remedy="Try again, or raise lock_timeout.",
        )

    def failed(self, cause: Exception, *, full: bool) -> LedgerError:
        if full:
            message = f"There is no space left for {self.name}. Nothing was written."
            return LedgerError(ErrorCode.STORAGE_FULL, message, remedy="Free some disk space and try again.")
        return LedgerError(
            ErrorCode.STORAGE_FAILED,
            f"The database refused an operation on {self.name}: {cause}.",
            remedy="Check the disk and its permissions, then verify the ledger.",
        )

    def _require_open(self) -> None:
        if self._closed:
            raise LedgerError(ErrorCode.LEDGER_CLOSED, f"{self.name} is closed.", remedy="Open it again.")

    @abstractmethod
    def _evict_lapsed_writer(self) -> None:
        """Takes the writer lock from a process that is frozen or cut off, if the engine can."""

    @abstractmethod
    def _begin(self, timeout: float) -> None:
        """Takes the engine's own writer lock."""

    @abstractmethod
    def _end(self, commit: bool) -> None:
        """Follows every `_begin`, also one that failed. What is not committed is rolled back."""

    @abstractmethod
    def rows(self, sql: str, parameters: Parameters = ()) -> list[Row]: ...

    @abstractmethod
    def execute_many(self, sql: str, parameters: Iterable[Parameters]) -> None: ...

    @abstractmethod
    def insert(self, table: str, columns: Sequence[str], rows: Sequence[Row]) -> None: ...

    @abstractmethod
    def plan(self, sql: str, parameters: Parameters = ()) -> str:
        """The engine's own account of how it would run a query."""

    @abstractmethod
    def tables(self) -> set[str]: ...

    @abstractmethod
    def create_tables(self, timeout: float) -> None:
        """Makes the ledger's tables, unless another process just did."""

    @abstractmethod
    def publishing(self, entries: int) -> None:
        """Says that the transaction is about to write the header of a commit with that many entries."""

    @abstractmethod
    def key_file(self, ledger_id: str) -> Path | None:
        """Where the signing key is kept when the caller names none."""

    @abstractmethod
    def dump(self, tables: Iterable[str]) -> Iterator[tuple[str, list[str], list[Row]]]:
        """Batches of each table's rows, with its columns, all as they were at one moment."""

    @abstractmethod
    def destroy(self) -> None:
        """Closes it and removes it. Only for a copy that was never finished."""

    @abstractmethod
    def close(self) -> None: ...


class _Transaction:
    """A class, since a generator's machinery would be a twentieth of a small commit."""

    __slots__ = ("_database", "_on_rollback", "_timeout")

    def __init__(self, database: Database, timeout: float, on_rollback: Callable[[], None]) -> None:
        self._database, self._timeout, self._on_rollback = database, timeout, on_rollback

    def __enter__(self) -> None:
        """The timeout covers all the waiting: for this process's other threads, and for other processes."""
        database, deadline = self._database, time.monotonic() + self._timeout
        if not WAITING_ROOM.is_hopeless(database) and self._try(min(self._timeout, _FIRST_TRY_SECONDS)):
            return
        with WAITING_ROOM.place(database) as is_admitted:
            if not is_admitted:
                message = f"A long write holds {database.name}, and others already wait for it. Nothing was written."
                raise LedgerError(ErrorCode.LEDGER_BUSY, message, remedy="Try again when it has ended.")
            database._evict_lapsed_writer()
            while (left := deadline - time.monotonic()) > 0:
                if self._try(min(left, _LATER_TRY_SECONDS)):
                    return
                database._evict_lapsed_writer()
        raise database.busy(self._timeout)

    def _try(self, seconds: float) -> bool:
        database = self._database
        if not database._writer_lock.acquire(blocking=False):
            end = time.monotonic() + seconds
            if not database._writer_lock.acquire(timeout=seconds):
                return False
            seconds = max(0, end - time.monotonic())
        try:
            database._begin(seconds)
            database._writer = threading.get_ident()
        except BaseException as error:
            self.__exit__(type(error))
            if isinstance(error, LedgerError) and error.code == ErrorCode.LEDGER_BUSY:
                return False
            raise
        return True

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        database, committed = self._database, False
        try:
            database._end(failure is None)
            committed = failure is None
        finally:
            try:
                if not committed:
                    self._on_rollback()
            finally:
                database._writer = None
                database._writer_lock.release()


@lru_cache(maxsize=512)
def insert_sql(table: str, columns: tuple[str, ...], rows: int, verb: str = "INSERT") -> str:
    row = f"({', '.join('?' * len(columns))})"
    return f"{verb} INTO @{table} ({', '.join(columns)}) VALUES {', '.join([row] * rows)}"
