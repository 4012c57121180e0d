"""Pooled PostgreSQL connections that spend few round trips, and little Python on each.

A cursor costs as much as the short queries of a ledger do, so statements go straight to libpq, prepared. A write
whose answer nobody needs yet travels with the next statement.
"""

import atexit
import os
import select
import threading
from collections import OrderedDict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from io import BytesIO
from itertools import count
from typing import Any, NamedTuple

import psycopg
from psycopg.adapt import PyFormat, Transformer
from psycopg.copy import Copy, FileWriter
from psycopg.pq import ConnStatus, ExecStatus, TransactionStatus
from psycopg.pq.abc import PGresult
from psycopg_pool import ConnectionPool

from ledger_core.host import postgres_links
from ledger_core.host.postgres_links import Watch, is_read_only, link_options
from ledger_core.storage.database import Parameters, Row

POOL_SIZE = 16
_WAIT_SECONDS = 10
_KEPT_PREPARED = 400
_DEFERRED_BYTES = 100_000
_FAILED = ExecStatus.FATAL_ERROR
_IDLE = TransactionStatus.IDLE
# Every query has an index, and a table that was just loaded has no statistics to say so. Most want the first few
# rows of a range, all of which a bitmap scan would gather first. At the default cost of a random page, the planner
# would rather walk a whole primary key than a range of another index.
_SETTINGS = (
    "SET enable_seqscan = off; SET enable_bitmapscan = off; SET random_page_cost = 1.1;"
    " SET max_parallel_workers_per_gather = 0; SET jit = off; SET client_encoding = 'UTF8';"
    " SET default_transaction_isolation = 'read committed';"
    " SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'"
)


class _Statement(NamedTuple):
    shape: tuple[bytes, Any]
    """Its SQL and its parameters' types."""
    values: Sequence[Any]
    formats: Any


class Connection(psycopg.Connection[Row]):
    """SQL takes its parameters as $1, $2 and so on. An error may come from an earlier, deferred write."""

    def set_up(self) -> None:
        self._watch = Watch(self)
        self.execute(_SETTINGS)
        self.in_use = threading.RLock()
        """Held by a writer for each statement, since another thread calls `show_life` between them."""
        self._failure: psycopg.Error | None = None
        self._adapting = Transformer(self)
        self._names: OrderedDict[tuple[bytes, Any], bytes] = OrderedDict()
        self._numbers = count()
        self._deferred: list[_Statement] = []
        self._deferred_bytes = 0
        self._copying = self.is_demoted = False
        self._readable = select.poll()
        self._readable.register(self.fileno(), select.POLLIN)

    @property
    def is_stale(self) -> bool:
        """An idle connection has nothing to read unless the server has closed it, as it does when it restarts."""
        return bool(self._readable.poll(0))

    def _statement(self, sql: bytes, parameters: Parameters) -> _Statement:
        adapting = self._adapting
        values = adapting.dump_sequence(parameters, [PyFormat.AUTO] * len(parameters))
        return _Statement((sql, adapting.types), values, adapting.formats)

    def defer(self, sql: bytes, parameters: Parameters = ()) -> None:
        self._deferred.append(statement := self._statement(sql, parameters))
        self._deferred_bytes += len(sql) + sum(map(len, filter(None, statement.values)))
        if self._deferred_bytes > _DEFERRED_BYTES:
            self.settle()

    def result(self, sql: bytes, parameters: Parameters = ()) -> PGresult:
        statement = self._statement(sql, parameters)
        if self._deferred or self._copying or self._failure or (name := self._names.get(statement.shape)) is None:
            self._deferred.append(statement)
            return self.settle()[-1]
        self._names.move_to_end(statement.shape)
        self.pgconn.send_query_prepared(name, statement.values, statement.formats)
        self._flush()
        return self._checked(self._answer())

    def rows(self, sql: bytes, parameters: Parameters = ()) -> list[Row]:
        result = self.result(sql, parameters)
        if not result.ntuples:
            return []
        self._adapting.set_pgresult(result)
        try:
            return self._adapting.load_rows(0, result.ntuples, tuple)
        finally:
            self._adapting.set_pgresult(None)

    def settle(self) -> list[PGresult]:
        """Sends all that was deferred, in one round trip, and waits for the answers."""
        if self._failure:
            raise self._failure
        if self._copying:
            self._copying = False
            self._checked(self._answer())
        statements, self._deferred, self._deferred_bytes = self._deferred, [], 0
        if not statements:
            return []
        self._forget_unused()
        self.pgconn.enter_pipeline_mode()
        prepared = self._send(statements)
        self.pgconn.pipeline_sync()
        self._flush()
        results = [self._answer() for _ in prepared]
        for shape, result in zip(prepared, results, strict=True):
            if shape is not None and result.status != ExecStatus.COMMAND_OK:
                del self._names[shape]
        self._next()
        self.pgconn.exit_pipeline_mode()
        return [self._checked(result) for result in results]

    def _send(self, statements: Iterable[_Statement]) -> list[tuple[bytes, Any] | None]:
        """For each answer to come, the shape that it prepares, if any."""
        prepared: list[tuple[bytes, Any] | None] = []
        for shape, values, formats in statements:
            if (name := self._names.get(shape)) is None:
                name = self._names[shape] = b"s%d" % next(self._numbers)
                self.pgconn.send_prepare(name, *shape)
                prepared.append(shape)
            self._names.move_to_end(shape)
            self.pgconn.send_query_prepared(name, values, formats)
            prepared.append(None)
        return prepared

    def _forget_unused(self) -> None:
        while len(self._names) > _KEPT_PREPARED and self.pgconn.transaction_status != TransactionStatus.INERROR:
            self._checked(self._command(b"DEALLOCATE " + self._names.popitem(last=False)[1]))

    def copy_in(self, sql: bytes, types: Sequence[int], rows: Iterable[Row]) -> None:
        """Runs a binary COPY. It returns while the server is still at work, so that both can be."""
        with Copy(self.cursor(), binary=True, writer=FileWriter(data := BytesIO())) as copy:
            copy.set_types(types)
            for row in rows:
                copy.write_row(row)
        self.settle()
        self.pgconn.send_query(sql)
        self._flush()
        if (begun := self._next()) is not None and begun.status != ExecStatus.COPY_IN:
            self._next()
            self._checked(begun)
        while not self.pgconn.put_copy_data(data.getvalue()):
            self._flush()
        while not self.pgconn.put_copy_end():
            self._flush()
        self._flush()
        self._copying = True

    def show_life(self) -> None:
        """A write that fails on the way is raised by the writer's next statement."""
        try:
            self.result(b"SELECT 1")
        except psycopg.Error as error:
            self._failure = error

    def abandon(self) -> None:
        """Ends a transaction without its writes. A connection that is in the middle of something is closed."""
        self._deferred, self._deferred_bytes, self._failure = [], 0, None
        if self._copying:
            self._copying = False
            self._answer()
        if self.pgconn.pipeline_status or self.pgconn.transaction_status == TransactionStatus.ACTIVE:
            self.close()
        elif self.pgconn.transaction_status != _IDLE:
            self._command(b"ROLLBACK")

    def _command(self, sql: bytes) -> PGresult:
        self.pgconn.send_query(sql)
        self._flush()
        return self._answer()

    def _await(self, events: "select.poll") -> None:
        while not events.poll(postgres_links.QUIET_SECONDS * 1000):
            self._watch.check()
        self._watch.heard()
        self.pgconn.consume_input()

    def _flush(self) -> None:
        while self.pgconn.flush():
            (either := select.poll()).register(self.fileno(), select.POLLIN | select.POLLOUT)
            self._await(either)

    def _next(self) -> PGresult | None:
        """Waits in Python, not in libpq, so that Ctrl-C is heard."""
        pgconn = self.pgconn
        while pgconn.is_busy():
            self._await(self._readable)
        return pgconn.get_result()

    def _answer(self) -> PGresult:
        result = self._next()
        if result is None or self.pgconn.status == ConnStatus.BAD:
            raise psycopg.OperationalError("the server closed the connection")
        self._next()
        return result

    def _checked(self, result: PGresult) -> PGresult:
        if result.status == _FAILED:
            error = psycopg.errors.error_from_result(result)
            self.is_demoted = self.is_demoted or is_read_only(error)
            raise error
        return result


class Pool:
    """The pool of one database, which all its ledgers share. The connection used last waits outside it, ready."""

    def __init__(self, url: str) -> None:
        options: dict[str, Any] = {"autocommit": True, "prepare_threshold": None, **link_options(url)}
        # The pool retries in the background and hides the cause of a failure, so the first connection is made here.
        self._first = Connection.connect(**options)
        self._first.set_up()
        self._ready = [self._first]
        self._pool = ConnectionPool(
            connection_class=Connection,
            kwargs=options,
            configure=Connection.set_up,
            min_size=0,
            max_size=POOL_SIZE - 1,
            timeout=_WAIT_SECONDS,
            reconnect_timeout=_WAIT_SECONDS,
            open=True,
        )

    def _release(self, connection: Connection) -> None:
        if connection is self._first:
            connection.close()
        else:
            self._pool.putconn(connection)

    def take(self) -> Connection:
        try:
            connection = self._ready.pop()
        except IndexError:
            connection = self._pool.getconn()
        if not connection.is_stale:
            return connection
        self._release(connection)
        self.start_afresh()
        return self._pool.getconn()

    def start_afresh(self) -> None:
        """After one connection has failed, the others would too. Asking each might take as long as that did."""
        with suppress(IndexError):
            (ready := self._ready.pop()).close()
            self._release(ready)
        self._pool.drain()

    def give_back(self, connection: Connection) -> None:
        if connection.is_demoted or connection.pgconn.transaction_status != _IDLE or connection.pgconn.pipeline_status:
            lost = connection.broken or connection.is_demoted
            connection.close()
            self._release(connection)
            if lost:
                self.start_afresh()
        elif self._ready:
            self._release(connection)
        else:
            self._ready.append(connection)

    def close(self) -> None:
        while self._ready:
            self._release(self._ready.pop())
        self._pool.close()


_pools: dict[str, Pool] = {}
_pools_lock = threading.Lock()


def pool_of(url: str) -> Pool:
    if (found := _pools.get(url)) is None:
        with _pools_lock:
            found = _pools[url] = _pools.get(url) or Pool(url)
    return found


@atexit.register
def _close_pools() -> None:
    while _pools:
        _pools.popitem()[1].close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pools.clear)
