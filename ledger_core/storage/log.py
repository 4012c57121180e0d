"""Reading the log by position: commits, entries and leaves."""

import heapq
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import starmap
from typing import Any, NamedTuple, cast

from ledger_core.log.entries import Decoder, Entry
from ledger_core.log.records import BEFORE_FIRST_COMMIT, CommitRecord, Record, Setback
from ledger_core.storage.busy import BusyEntities
from ledger_core.storage.database import Database, Parameters, Row

PAGE = 2_000
_FIRST_PAGE = 200
END = 2**63 - 1

TYPE_ID = "(SELECT id FROM @entry_types WHERE name = ?)"
ENTITY_ID = "(SELECT id FROM @entities WHERE address = ?)"

INDEXED_BY_TIME = "seq % 64 = 0"
"""Time never falls, so a sample of the commits leads to any of them, and the others have a page less to write."""
_LAST_INDEXED = f"SELECT seq FROM @commits WHERE {INDEXED_BY_TIME} AND time <= ? ORDER BY time DESC, seq DESC LIMIT 1"
_FIRST_LATER = f"SELECT seq FROM @commits WHERE seq > coalesce(({_LAST_INDEXED}), 0) AND time > ? ORDER BY seq LIMIT 1"
LAST_COMMIT_BY = f"WHERE seq < coalesce(({_FIRST_LATER}), {END}) ORDER BY seq DESC LIMIT 1"
"""Picks the last commit recorded at or before an instant, which it takes twice."""

# In the order of Record's and CommitRecord's members.
_FROM_VALUE_ON = """value,
    CASE WHEN target IS NOT NULL THEN (SELECT address FROM @entities n WHERE n.id = e.target) END,
    source, valid_from, valid_to, confidence, own_source, retracts, replaces, origin, decision,
    reason, meta, tags, id, seq, time"""
_RECORD = f"""kind, (SELECT name FROM @entry_types t WHERE t.id = e.type),
    (SELECT address FROM @entities n WHERE n.id = e.entity), {_FROM_VALUE_ON}"""
COMMIT_COLUMNS = "seq, time, position, count, schema_id, actor_id, actor_name, meta, idempotency_key, fingerprint"
_SELECT_RECORDS = f"SELECT {_RECORD} FROM @entries e WHERE "
_SELECT_COMMITS = f"SELECT {COMMIT_COLUMNS} FROM @commits "
_SELECT_HEAD = _SELECT_COMMITS + "ORDER BY seq DESC LIMIT 1"
_SELECT_OF_ENTITY = f"SELECT kind, type, 0, {_FROM_VALUE_ON} FROM @entries e WHERE entity = {ENTITY_ID} AND #id <= ?"
_SELECT_OF_ENTITIES = f"SELECT kind, type, entity, {_FROM_VALUE_ON} FROM @entries e WHERE entity IN (?*) AND #id <= ?"
_TYPE_NAME = "SELECT name FROM @entry_types WHERE id = ?"
_REMEMBERED = 2_000
_REMEMBERED_META_CHARS = 2_000

logger = logging.getLogger(__name__)


class Leaf(NamedTuple):
    position: int
    item: Record | CommitRecord
    salt: bytes
    hash: bytes
    """The hash stored when it was written."""


class Log:
    """Remembers some headers, names and entries, which never change. A writer's own may be rolled back.

    A database can lose commits, in a failover or a restore. Each `head` notices that, and all is then forgotten.
    """

    def __init__(self, database: Database) -> None:
        self.database = database
        self.busy = BusyEntities()
        self._headers: dict[int, CommitRecord] = {}
        self._type_names: dict[int, str] = {}
        self._newest = BEFORE_FIRST_COMMIT
        self.setbacks = 0
        """How often the log was found to have gone back. What was learnt under a lower number may be false."""
        self.on_setback: list[Callable[[Setback], None]] = []

    def saw(self, commit: CommitRecord) -> None:
        """Only for one that is committed."""
        if commit.seq > self._newest.seq:
            self._newest = commit

    def _go_back(self, lost: CommitRecord, head: CommitRecord) -> None:
        if self._newest is not lost:  # Another thread was quicker.
            return
        self._newest, self.setbacks = head, self.setbacks + 1
        self.busy, self._headers, self._type_names = BusyEntities(), {}, {}
        logger.error("The log of %s went back: commit %s is gone or different.", self.database.name, lost.seq)
        for listener in self.on_setback:
            listener(Setback(lost.seq, lost.moment, head.seq))

    def _remember(self, commit: CommitRecord) -> CommitRecord:
        if not self.database.writing and len(commit.meta or "") <= _REMEMBERED_META_CHARS:
            if len(self._headers) >= _REMEMBERED:
                self._headers.clear()
            self._headers[commit.seq] = commit
        return commit

    def _commits(self, clause: str, parameters: Parameters = ()) -> list[CommitRecord]:
        return list(starmap(CommitRecord, self.database.rows(_SELECT_COMMITS + clause, parameters)))

    def _commit(self, clause: str, parameters: Parameters = ()) -> CommitRecord | None:
        return next(iter(self._commits(clause, parameters)), None)

    def head(self) -> CommitRecord:
        newest, rows = self._newest, self.database.rows(_SELECT_HEAD)
        head = CommitRecord(*rows[0]) if rows else BEFORE_FIRST_COMMIT
        if head != newest:
            if newest.seq and self._commit("WHERE seq = ?", [newest.seq]) != newest:
                self._go_back(newest, head)
            if not self.database.writing:
                self.saw(head)
        return head

    def commit(self, seq: int) -> CommitRecord | None:
        if not 0 < seq <= END:
            return BEFORE_FIRST_COMMIT if seq == 0 else None
        return self._headers.get(seq) or ((found := self._commit("WHERE seq = ?", [seq])) and self._remember(found))

    def commit_at(self, instant: int) -> CommitRecord:
        """The last commit recorded at or before an instant."""
        return self._commit(LAST_COMMIT_BY, [instant, instant]) or BEFORE_FIRST_COMMIT

    def commit_with_key(self, key: str) -> CommitRecord | None:
        return self._commit("WHERE idempotency_key = ?", [key])

    def commits(self, seqs: Iterable[int]) -> dict[int, CommitRecord]:
        wanted = set(seqs)
        found = {seq: commit for seq in wanted if (commit := self._headers.get(seq))}
        if len(found) < len(wanted):
            read = self._commits("WHERE seq IN (?*)", [list(wanted - found.keys())])
            found |= {commit.seq: self._remember(commit) for commit in read}
        return found

    def commits_between(self, first: int, last: int) -> list[CommitRecord]:
        return self._commits("WHERE seq >= ? AND seq <= ? ORDER BY seq", [first, last])

    def select(self, clause: str, parameters: Parameters) -> list[Record]:
        """The entries that meet a WHERE clause. For the storage layer's own use."""
        return list(starmap(Record, self.database.rows(_SELECT_RECORDS + clause, parameters)))

    def of_entity(self, address: str, last: int) -> list[Record]:
        """The commonest read of all, which therefore spares the database the look-ups of names."""
        return self._named(self.database.rows(_SELECT_OF_ENTITY, [address, last]), {0: address})

    def of_entities(self, addresses: Sequence[str], last: int) -> list[Record]:
        rows = self.database.rows("SELECT id, address FROM @entities WHERE address IN (?*)", [list(addresses)])
        known = {row[0]: row[1] for row in rows}
        return self._named(self.database.rows(_SELECT_OF_ENTITIES, [list(known), last]), known) if known else []

    def _named(self, rows: list[Row], addresses: Mapping[Any, str]) -> list[Record]:
        """Of rows that have numbers for their type and their entity."""
        records = list(starmap(Record, rows))
        names = {} if self.database.writing else self._type_names
        for record in records:
            number = cast(int, record.type)
            if number not in names:
                names[number] = self._type_names.get(number) or self.database.value(_TYPE_NAME, [number])
            record.type, record.entity = names[number], addresses[record.entity]
        return records

    def record(self, entry_id: int) -> Record | None:
        return next(iter(self.select("id = ?", [entry_id])), None) if 0 < entry_id <= END else None

    def records(self, entry_ids: Iterable[int]) -> list[Record]:
        """In log order."""
        return self.select("id IN (?*) ORDER BY id", [list(entry_ids)])

    def pages(self, after: int, last: int) -> Iterator[list[Record]]:
        size = _FIRST_PAGE
        while page := self.select("id > ? AND id <= ? ORDER BY id LIMIT ?", [after, last, size]):
            yield page
            after, size = page[-1].id, PAGE

    def retraction_of(self, claim_id: int) -> Record | None:
        return next(iter(self.select("retracts = ?", [claim_id])), None)

    def salts(self, commit: CommitRecord) -> list[bytes]:
        sql = "SELECT salt FROM @entries WHERE id > ? AND id <= ? ORDER BY id"
        return self.database.column(sql, [commit.position, commit.last_id])

    def entries(self, records: list[Record], decoder: Decoder) -> list[Entry]:
        commits = self.commits(record.seq for record in records) if records else {}
        return [Entry(record, commits[record.seq], decoder) for record in records]

    def leaf(self, entry_id: int) -> Leaf | None:
        return next(self._entry_leaves(entry_id - 1, entry_id), None) if 0 < entry_id <= END else None

    def leaves(self, last: CommitRecord) -> Iterator[Leaf]:
        """Every leaf up to the end of a commit, in log order."""
        streams = self._commit_leaves(last.seq), self._entry_leaves(-1, last.last_id)
        return heapq.merge(*streams, key=lambda leaf: leaf.position)

    def _entry_leaves(self, after: int, last: int) -> Iterator[Leaf]:
        sql = f"SELECT {_RECORD}, salt, hash FROM @entries e WHERE id > ? AND id <= ? ORDER BY id LIMIT ?"
        while rows := self.database.rows(sql, [after, last, PAGE]):
            for row in rows:
                record = Record(*row[:-2])
                after = record.id
                yield Leaf(after, record, row[-2], row[-1])

    def _commit_leaves(self, last: int) -> Iterator[Leaf]:
        sql = f"SELECT {COMMIT_COLUMNS}, salt, hash FROM @commits WHERE seq > ? AND seq <= ? ORDER BY seq LIMIT ?"
        after = 0
        while rows := self.database.rows(sql, [after, last, PAGE]):
            for row in rows:
                commit = CommitRecord(*row[:-2])
                after = commit.seq
                yield Leaf(commit.position, commit, row[-2], row[-1])
