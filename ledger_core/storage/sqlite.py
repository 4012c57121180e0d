"""A ledger in one SQLite file, or in memory."""

import os
import re
import sqlite3
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import lru_cache
from itertools import chain
from pathlib import Path

import msgspec

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.host.sqlite_library import is_out_of_space, require_recent_sqlite
from ledger_core.log.streams import worked_ahead
from ledger_core.storage import tables
from ledger_core.storage.database import (
    DUMPED_AT_ONCE,
    DUMPED_BY_DEFAULT,
    SLICE,
    Columns,
    Database,
    Parameters,
    Row,
    insert_sql,
)

_DIALECT = tables.Dialect("INTEGER PRIMARY KEY", "TEXT", "BLOB", " WITHOUT ROWID", "")
_WAIT_SECONDS = 30.0
_WRITER_CACHE_KIB = 64 * 1024
_CHECKPOINT_PAGES = 4_000
_IDLE_READERS = 8
_ROWS_AT_ONCE = 100


@lru_cache(maxsize=1024)
def _spelled(sql: str) -> str:
    sql = re.sub(r"IN \[(.*)\]", r"IN (\1)", sql).replace("string_agg(", "group_concat(")
    return sql.replace("@", "").replace("#id", "id").replace("(?*)", "(SELECT value FROM json_each(?))")


def _bound(parameters: Parameters) -> Parameters:
    return [msgspec.json.encode(item).decode() if type(item) is list else item for item in parameters]


def _flattened(columns: Columns) -> tuple[Columns, list[object]]:
    width = len(columns)
    flat: list[object] = [None] * sum(map(len, columns.values()))
    for number, cells in enumerate(columns.values()):
        # The driver looks for an adapter for bytes, but not for a bytearray.
        flat[number::width] = map(bytearray, cells) if set(map(type, cells)) == {bytes} else cells
    return columns, flat


class SqliteFile(Database):
    def __init__(self, path: Path | None) -> None:
        super().__init__()
        require_recent_sqlite()
        self.path = path
        self.name = str(path) if path else "the ledger in memory"
        self._process = os.getpid()
        self._readers: list[sqlite3.Connection] = []
        self._write_connection: sqlite3.Connection | None = None
        self._timeout = _WAIT_SECONDS

    def _connect(self) -> sqlite3.Connection:
        self._require_open()
        connection = sqlite3.connect(
            self.path or ":memory:",
            timeout=_WAIT_SECONDS,
            isolation_level=None,
            check_same_thread=False,
            cached_statements=256,
        )
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA fullfsync = ON")
        return connection

    def _leave_inherited(self) -> None:
        """A connection must not cross a fork."""
        self._process, self._readers, self._write_connection = os.getpid(), [], None

    def rows(self, sql: str, parameters: Parameters = ()) -> list[Row]:
        if "?*" in sql:
            parameters = _bound(parameters)
        try:
            return self._fetch(_spelled(sql), parameters)
        except sqlite3.Error as error:
            raise self._translated(error) from error

    def _fetch(self, sql: str, parameters: Parameters) -> list[Row]:
        if self.writing:
            return self._writable().execute(sql, parameters).fetchall()
        if self._process != os.getpid():
            self._leave_inherited()
        try:
            connection = self._readers.pop()
        except IndexError:
            connection = self._connect()
        try:
            return connection.execute(sql, parameters).fetchall()
        finally:
            if self._closed or len(self._readers) >= _IDLE_READERS:
                connection.close()
            else:
                self._readers.append(connection)

    def _writable(self) -> sqlite3.Connection:
        if self._write_connection is None:
            self._write_connection, self._timeout = self._connect(), _WAIT_SECONDS
            self._write_connection.execute(f"PRAGMA cache_size = -{_WRITER_CACHE_KIB}")
            self._write_connection.execute(f"PRAGMA wal_autocheckpoint = {_CHECKPOINT_PAGES}")
            self._write_connection.execute(f"PRAGMA journal_size_limit = {_WRITER_CACHE_KIB * 1024}")
        return self._write_connection

    def execute_many(self, sql: str, parameters: Iterable[Parameters]) -> None:
        try:
            self._writable().executemany(_spelled(sql), parameters)
        except sqlite3.Error as error:
            raise self._translated(error) from error

    def insert(self, table: str, columns: Sequence[str], rows: Sequence[Row]) -> None:
        # One statement for many rows is twice as quick as one for each. OR FAIL spares it a journal of its own.
        whole = len(rows) - len(rows) % _ROWS_AT_ONCE
        if whole:
            each = (list(chain.from_iterable(rows[at : at + _ROWS_AT_ONCE])) for at in range(0, whole, _ROWS_AT_ONCE))
            self.execute_many(insert_sql(table, tuple(columns), _ROWS_AT_ONCE, "INSERT OR FAIL"), each)
        if whole < len(rows):
            self.execute_many(insert_sql(table, tuple(columns), 1), rows[whole:])

    def insert_slices(self, table: str, slices: Iterator[Columns]) -> None:
        # Python's lock is free only while one statement runs, so each slice is one statement.
        for columns, flat in worked_ahead(map(_flattened, slices)):
            if len(flat) == SLICE * len(columns):
                self.execute_many(insert_sql(table, tuple(columns), SLICE, "INSERT OR FAIL"), [flat])
            else:
                self.insert_columns(table, columns)

    def _evict_lapsed_writer(self) -> None:
        """The lock is the operating system's, and goes only with the process that holds it."""

    def _begin(self, timeout: float) -> None:
        if self.path and self._process != os.getpid():
            self._leave_inherited()
        try:
            connection = self._writable()
            if timeout != self._timeout:
                connection.execute(f"PRAGMA busy_timeout = {int(timeout * 1000)}")
                self._timeout = timeout
            connection.execute("BEGIN IMMEDIATE")
        except sqlite3.Error as error:
            raise self._translated(error) from error

    def _end(self, commit: bool) -> None:
        if (connection := self._write_connection) is None:
            return
        try:
            try:
                if commit:
                    connection.execute("COMMIT")
            finally:
                if connection.in_transaction:
                    connection.execute("ROLLBACK")
        except sqlite3.Error as error:
            raise self._translated(error) from error

    def _translated(self, error: sqlite3.Error) -> LedgerError:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
            return self.busy(self._timeout)
        if code == sqlite3.SQLITE_NOTADB:
            message = f"{self.name} is not a ledger."
            return LedgerError(ErrorCode.NOT_A_LEDGER, message, value=self.name, remedy="Check the path.")
        return self.failed(error, full=is_out_of_space(error, self.path))

    def plan(self, sql: str, parameters: Parameters = ()) -> str:
        return "\n".join(row[-1] for row in self.rows("EXPLAIN QUERY PLAN " + sql, parameters))

    def tables(self) -> set[str]:
        return set(self.column("SELECT name FROM sqlite_master WHERE type = 'table'"))

    def create_tables(self, timeout: float) -> None:
        self._use_write_ahead_log(time.monotonic() + timeout)
        with self.transaction(timeout):
            if self.tables():
                return
            for statement in tables.statements(_DIALECT):
                self.rows(statement)
            for table in tables.APPEND_ONLY:
                for verb in ("update", "delete"):
                    self.rows(
                        f"CREATE TRIGGER {table}_no_{verb} BEFORE {verb} ON {table}"
                        f" BEGIN SELECT RAISE(ABORT, '{tables.REFUSAL}'); END"
                    )

    def _use_write_ahead_log(self, deadline: float) -> None:
        # SQLite does not apply its busy timeout to this statement.
        while True:
            try:
                self.rows("PRAGMA journal_mode = WAL")
                return
            except LedgerError as error:
                if error.code != ErrorCode.LEDGER_BUSY or time.monotonic() > deadline:
                    raise
                time.sleep(0.01)

    def publishing(self, entries: int) -> None:
        """Other connections see nothing before COMMIT, so there is nothing to do."""

    def key_file(self, ledger_id: str) -> Path | None:
        return self.path and self.path.with_name(self.path.name + ".key")

    def dump(self, tables: Iterable[str]) -> Iterator[tuple[str, list[str], list[Row]]]:
        try:
            with self._one_moment() as connection:
                for table in tables:
                    cursor = connection.execute(f"SELECT * FROM {table}")
                    while rows := cursor.fetchmany(DUMPED_AT_ONCE.get(table, DUMPED_BY_DEFAULT)):
                        yield table, [column[0] for column in cursor.description], rows
        except sqlite3.Error as error:
            raise self._translated(error) from error

    @contextmanager
    def _one_moment(self) -> Iterator[sqlite3.Connection]:
        with closing(self._connect()) as connection:
            connection.execute("BEGIN")
            yield connection

    def destroy(self) -> None:
        self.close()
        for suffix in ("-wal", "-shm", "") if self.path else ():
            Path(f"{self.path}{suffix}").unlink(missing_ok=True)

    def close(self) -> None:
        with self._writer_lock:
            self._closed = True
            while self._readers:
                self._readers.pop().close()
            if self._write_connection is not None:
                self._write_connection.close()
                self._write_connection = None


class SqliteMemory(SqliteFile):
    """One connection, which threads use one statement at a time.

    Readers go no further than the last commit header, so a commit stays hidden while its entries are written.
    """

    def __init__(self) -> None:
        super().__init__(None)
        self._statement = threading.RLock()
        self._holds = 0

    def _fetch(self, sql: str, parameters: Parameters) -> list[Row]:
        with self._statement:
            return self._writable().execute(sql, parameters).fetchall()

    def execute_many(self, sql: str, parameters: Iterable[Parameters]) -> None:
        with self._statement:
            super().execute_many(sql, parameters)

    def publishing(self, entries: int) -> None:
        self._statement.acquire()
        self._holds += 1

    def _end(self, commit: bool) -> None:
        try:
            self.publishing(0)
            super()._end(commit)
        finally:
            while self._holds:
                self._holds -= 1
                self._statement.release()

    @contextmanager
    def _one_moment(self) -> Iterator[sqlite3.Connection]:
        with self.transaction(_WAIT_SECONDS):
            yield self._writable()
