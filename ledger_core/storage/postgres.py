"""A ledger in one PostgreSQL schema. All ledgers of a database share one pool of connections."""

import atexit
import os
import re
import select
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache
from hashlib import sha256
from pathlib import Path
from urllib.parse import unquote

import psycopg
from psycopg.conninfo import conninfo_to_dict
from psycopg_pool import ConnectionPool, PoolTimeout

from ledger_core.errors import ErrorCode, LedgerError, invalid_argument
from ledger_core.storage import tables
from ledger_core.storage.database import DUMPED_AT_ONCE, DUMPED_BY_DEFAULT, Database, Parameters, Row, insert_sql

Connection = psycopg.Connection[Row]

DEFAULT_SCHEMA = "ledger"
POOL_SIZE = 16
_WAIT_SECONDS = 10
_COPY_FROM_ROWS = 20
_ANALYZE_FROM_ENTRIES = 20_000
# `id + 0` hides the primary key from the planner, which would otherwise walk it to save a sort.
_DIALECT = tables.Dialect("BIGINT PRIMARY KEY", 'TEXT COLLATE "C"', "BYTEA", "", ", (id + 0)")
# Every query has an index, and a table that was just loaded has no statistics to say so.
_SETTINGS = (
    "SET enable_seqscan = off; SET jit = off; SET client_encoding = 'UTF8';"
    " SET default_transaction_isolation = 'read committed';"
    " SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'"
)

_pools: dict[str, ConnectionPool[Connection]] = {}
_pools_lock = threading.Lock()


def _pool(url: str) -> ConnectionPool[Connection]:
    with _pools_lock:
        if url not in _pools:
            # The pool retries in the background and hides the cause, so fail here first.
            psycopg.connect(url, connect_timeout=_WAIT_SECONDS).close()
            _pools[url] = ConnectionPool(
                url,
                kwargs={"autocommit": True, "connect_timeout": _WAIT_SECONDS},
                configure=_configure,
                min_size=1,
                max_size=POOL_SIZE,
                timeout=_WAIT_SECONDS,
                reconnect_timeout=_WAIT_SECONDS,
                open=True,
            )
        return _pools[url]


def _live_connection(pool: ConnectionPool[Connection]) -> Connection:
    """An idle connection has nothing to read unless the server has closed it, as it does when it restarts."""
    connection = pool.getconn()
    (poller := select.poll()).register(connection.fileno(), select.POLLIN)
    if not poller.poll(0):
        return connection
    pool.putconn(connection)
    pool.check()
    return pool.getconn()


def _configure(connection: Connection) -> None:
    connection.execute(_SETTINGS)


@atexit.register
def _close_pools() -> None:
    while _pools:
        _pools.popitem()[1].close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pools.clear)


@lru_cache(maxsize=4096)
def _spelled(sql: str, schema: str) -> bytes:
    sql = sql.replace("IN (?*)", "= ANY(?)").replace("?", "%s").replace("#id", "(id + 0)")
    return sql.replace("@", f'"{schema}".').encode()


def _split_schema(url: str) -> tuple[str, str]:
    """The URL without its `schema` parameter, and that parameter."""
    base, _, query = url.partition("?")
    parameters = [item for item in query.split("&") if item]
    named = [unquote(item.partition("=")[2]) for item in parameters if item.startswith("schema=")]
    schema = named[-1] if named else DEFAULT_SCHEMA
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,63}", schema):
        raise invalid_argument(
            "The URL's schema parameter is not a plain name.", "Use up to 63 letters, digits and _.", schema
        )
    rest = "&".join(item for item in parameters if not item.startswith("schema="))
    return f"{base}?{rest}" if rest else base, schema


class Postgres(Database):
    def __init__(self, url: str) -> None:
        super().__init__()
        self._url, self._schema = _split_schema(url)
        try:
            parts = conninfo_to_dict(self._url)
        except psycopg.Error:
            remedy = "Write it as postgresql://USER:PASSWORD@HOST/DATABASE?schema=NAME."
            raise invalid_argument("The PostgreSQL URL is malformed.", remedy) from None
        server = f"{parts.get('host', 'localhost')}:{parts.get('port', 5432)}"
        self.name = f"the schema {self._schema} of {server}/{parts.get('dbname', '')}"
        self._lock_key = int.from_bytes(sha256(b"ledger:" + self._schema.encode()).digest()[:7])
        self._write_connection: Connection | None = None
        self._unanalyzed = 0

    @contextmanager
    def _connection(self) -> Iterator[Connection]:
        self._require_open()
        try:
            if self.writing and self._write_connection is not None:
                yield self._write_connection
                return
            pool = _pools.get(self._url) or _pool(self._url)
            connection = _live_connection(pool)
            try:
                yield connection
            finally:
                broken = connection.broken
                pool.putconn(connection)
                if broken:
                    pool.check()
        except psycopg.Error as error:
            raise self._translated(error) from error

    def _translated(self, error: psycopg.Error) -> LedgerError:
        state = error.sqlstate or ""
        lost = isinstance(error, psycopg.OperationalError) and (not state or state[:3] in ("080", "57P"))
        if lost or isinstance(error, PoolTimeout):
            return LedgerError(
                ErrorCode.SERVER_UNREACHABLE,
                f"Cannot reach {self.name}: {str(error).splitlines()[0]}.",
                remedy="Check that the server runs and that the URL is right, then try again.",
            )
        return self.failed(error, full=isinstance(error, psycopg.errors.DiskFull))

    def rows(self, sql: str, parameters: Parameters = ()) -> list[Row]:
        with self._connection() as connection:
            cursor = connection.execute(_spelled(sql, self._schema), parameters)
            return [] if cursor.rownumber is None else cursor.fetchall()

    def execute_many(self, sql: str, parameters: Iterable[Parameters]) -> None:
        with self._connection() as connection:
            connection.cursor().executemany(_spelled(sql, self._schema), parameters)

    def insert(self, table: str, columns: Sequence[str], rows: Sequence[Row]) -> None:
        if len(rows) == 1:
            self.rows(insert_sql(table, columns), rows[0])
        elif len(rows) >= _COPY_FROM_ROWS:
            statement = _spelled(f"COPY @{table} ({', '.join(columns)}) FROM STDIN", self._schema)
            with self._connection() as connection, connection.cursor().copy(statement) as copy:
                for row in rows:
                    copy.write_row(row)
        elif rows:
            self.execute_many(insert_sql(table, columns), rows)

    @contextmanager
    def _locked(self, timeout: float) -> Iterator[None]:
        with self._connection() as connection:
            try:
                connection.execute(
                    f"BEGIN; SET LOCAL lock_timeout = {max(1, int(timeout * 1000))};"
                    f" SELECT pg_advisory_xact_lock({self._lock_key})".encode(),
                    prepare=False,
                )
                self._write_connection = connection
                yield
                connection.commit()
            except psycopg.errors.LockNotAvailable:
                raise self.busy(timeout) from None
            finally:
                self._write_connection = None
                with suppress(psycopg.Error):
                    connection.rollback()

    def publishing(self, entries: int) -> None:
        self._unanalyzed += entries
        if self._unanalyzed >= _ANALYZE_FROM_ENTRIES:
            self._unanalyzed = 0
            self.rows("ANALYZE (SKIP_LOCKED) @entries (id, type, entity, target), @entities (id)")

    def plan(self, sql: str, parameters: Parameters = ()) -> str:
        return "\n".join(self.column("EXPLAIN " + sql, parameters))

    def tables(self) -> set[str]:
        return set(self.column("SELECT tablename FROM pg_tables WHERE schemaname = ?", [self._schema]))

    def create_tables(self, timeout: float) -> None:
        if (encoding := self.value("SHOW server_encoding")) not in ("UTF8", "SQL_ASCII"):
            raise invalid_argument(f"The database of {self.name} stores {encoding}.", "Use one that stores UTF8.")
        with self.transaction(timeout):
            if self.tables():
                return
            self.rows(f'CREATE SCHEMA IF NOT EXISTS "{self._schema}"')
            for statement in tables.statements(_DIALECT):
                self.rows(statement)
            self.rows(
                "CREATE FUNCTION @refuse() RETURNS trigger LANGUAGE plpgsql"
                f" AS $$ BEGIN RAISE EXCEPTION '{tables.REFUSAL}'; END $$"
            )
            for table in tables.APPEND_ONLY:
                self.rows(
                    f"CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON @{table}"
                    " FOR EACH STATEMENT EXECUTE FUNCTION @refuse()"
                )

    def key_file(self, ledger_id: str) -> Path:
        data = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
        return data / "ledger-workbench" / "keys" / f"{ledger_id}.key"

    def dump(self, tables: Iterable[str]) -> Iterator[tuple[str, list[str], list[Row]]]:
        with self._connection() as connection, connection.transaction():
            if not self.writing:
                connection.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            for table in tables:
                with connection.cursor("dump") as cursor:
                    cursor.execute(_spelled(f"SELECT * FROM @{table}", self._schema))
                    while rows := cursor.fetchmany(DUMPED_AT_ONCE.get(table, DUMPED_BY_DEFAULT)):
                        yield table, [column.name for column in cursor.description or ()], rows

    def destroy(self) -> None:
        self.rows(f'DROP SCHEMA IF EXISTS "{self._schema}" CASCADE')
        self.close()

    def close(self) -> None:
        self._closed = True
