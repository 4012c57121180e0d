"""A ledger in one PostgreSQL schema. All ledgers of a database share one pool of connections."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache
from hashlib import sha256
from itertools import chain, count
from pathlib import Path
from urllib.parse import unquote

import psycopg
from psycopg_pool import PoolTimeout

from ledger_core.errors import ErrorCode, LedgerError, invalid_argument
from ledger_core.host.postgres_links import is_read_only, link_options
from ledger_core.limits import LOCK_SECONDS
from ledger_core.storage import postgres_leases, tables
from ledger_core.storage.database import DUMPED_AT_ONCE, DUMPED_BY_DEFAULT, Database, Parameters, Row, insert_sql
from ledger_core.storage.postgres_leases import HOLDERS
from ledger_core.storage.postgres_pool import Connection, pool_of

DEFAULT_SCHEMA = "ledger"
_COPY_FROM_ROWS = 20
_ANALYZE_FROM_ENTRIES = 20_000
# `id + 0` hides the primary key from the planner, which would otherwise walk it to save a sort.
_DIALECT = tables.Dialect("BIGINT PRIMARY KEY", 'TEXT COLLATE "C"', "BYTEA", "", ", (id + 0)")


@lru_cache(maxsize=4096)
def _spelled(sql: str, schema: str) -> bytes:
    numbers, sql = count(1), re.sub(r"IN \[(.*)\]", r"= ANY(ARRAY(\1))", sql)
    sql = re.sub(r"\?", lambda _: f"${next(numbers)}", sql.replace("IN (?*)", "= ANY(?)"))
    return sql.replace("#id", "(id + 0)").replace("@", f'"{schema}".').encode()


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
        parts = link_options(self._url)
        server = f"{parts.get('host', 'localhost')}:{parts.get('port', 5432)}"
        self.name = f"the schema {self._schema} of {server}/{parts.get('dbname', '')}"
        self._lock_key = int.from_bytes(sha256(b"ledger:" + self._schema.encode()).digest()[:7])
        self._write_connection: Connection | None = None
        self._timeout = LOCK_SECONDS
        self._unanalyzed = 0
        self._column_types: dict[str, dict[str, int]] = {}

    @contextmanager
    def _connection(self) -> Iterator[Connection]:
        self._require_open()
        try:
            if self._write_connection is not None and self.writing:
                with self._write_connection.in_use:
                    yield self._write_connection
                return
            connection = (pool := pool_of(self._url)).take()
            try:
                yield connection
            finally:
                pool.give_back(connection)
        except psycopg.Error as error:
            raise self._translated(error) from error

    def _translated(self, error: psycopg.Error) -> LedgerError:
        if isinstance(error, psycopg.errors.LockNotAvailable):
            return self.busy(self._timeout)
        if is_read_only(error):
            message = f"The server of {self.name} takes no writes just now. Nothing was written."
            return LedgerError(ErrorCode.SERVER_UNREACHABLE, message, remedy="Try again when the failover has ended.")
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
        # As `_connection` does, but without the cost of a context manager, which a short read would notice.
        self._require_open()
        try:
            if self._write_connection is not None and self.writing:
                with self._write_connection.in_use:
                    return self._write_connection.rows(_spelled(sql, self._schema), parameters)
            connection = (pool := pool_of(self._url)).take()
            try:
                return connection.rows(_spelled(sql, self._schema), parameters)
            finally:
                pool.give_back(connection)
        except psycopg.Error as error:
            raise self._translated(error) from error

    def execute_many(self, sql: str, parameters: Iterable[Parameters]) -> None:
        spelled = _spelled(sql, self._schema)
        with self.transaction(LOCK_SECONDS), self._connection() as connection:
            for each in parameters:
                connection.defer(spelled, each)

    def insert(self, table: str, columns: Sequence[str], rows: Sequence[Row]) -> None:
        if len(rows) >= _COPY_FROM_ROWS and self.writing:
            with self._connection() as connection:
                sql = f"COPY @{table} ({', '.join(columns)}) FROM STDIN (FORMAT BINARY)"
                types = self._types_of(table, connection)
                connection.copy_in(_spelled(sql, self._schema), [types[name] for name in columns], rows)
        elif rows:
            self.execute_many(insert_sql(table, tuple(columns), len(rows)), [list(chain.from_iterable(rows))])

    def _types_of(self, table: str, connection: Connection) -> dict[str, int]:
        if table not in self._column_types:
            found = connection.result(_spelled(f"SELECT * FROM @{table} LIMIT 0", self._schema))
            self._column_types[table] = {(found.fname(n) or b"").decode(): found.ftype(n) for n in range(found.nfields)}
        return self._column_types[table]

    def _begin(self, timeout: float) -> None:
        self._require_open()
        self._timeout = timeout
        try:
            self._pool = pool_of(self._url)
            connection = self._write_connection = self._pool.take()
            connection.defer(b"BEGIN")
            connection.defer(b"SET LOCAL lock_timeout = %d" % max(1, int(timeout * 1000)))
            connection.result(b"SELECT pg_advisory_xact_lock(%d)" % self._lock_key)
            connection.defer(b"SET LOCAL lock_timeout = %d" % (LOCK_SECONDS * 1000))
            HOLDERS.add(connection)
        except psycopg.Error as error:
            raise self._translated(error) from error

    def _evict_lapsed_writer(self) -> None:
        self.rows(postgres_leases.EVICT, [self._lock_key, postgres_leases.LEASE_SECONDS])

    def _end(self, commit: bool) -> None:
        if (connection := self._write_connection) is None:
            return
        HOLDERS.discard(connection)
        try:
            if commit and connection.result(b"COMMIT").command_status != b"COMMIT":
                raise psycopg.DatabaseError("an earlier statement of the transaction failed")
        except psycopg.Error as error:
            raise self._translated(error) from error
        finally:
            self._write_connection = None
            try:
                with suppress(psycopg.Error):
                    connection.abandon()
            finally:
                self._pool.give_back(connection)

    def publishing(self, entries: int) -> None:
        """Gathers statistics whenever the log has doubled, sooner than the server would by itself."""
        self._unanalyzed += entries
        if self._unanalyzed >= _ANALYZE_FROM_ENTRIES:
            self._unanalyzed = 0
            known = "SELECT reltuples FROM pg_class WHERE oid = '@entries'::regclass"
            if self.value(f"SELECT max(id) > 2 * ({known}) FROM @entries"):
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
        with self._connection() as connection:
            if not self.writing:
                connection.result(b"BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            for table in tables:
                columns = list(self._types_of(table, connection))
                fetch = b"FETCH %d dump" % DUMPED_AT_ONCE.get(table, DUMPED_BY_DEFAULT)
                connection.result(_spelled(f"DECLARE dump CURSOR FOR SELECT * FROM @{table}", self._schema))
                while rows := connection.execute(fetch).fetchall():
                    yield table, columns, rows
                connection.result(b"CLOSE dump")
            if not self.writing:
                connection.result(b"COMMIT")

    def destroy(self) -> None:
        self.rows(f'DROP SCHEMA IF EXISTS "{self._schema}" CASCADE')
        self.close()

    def close(self) -> None:
        self._closed = True
