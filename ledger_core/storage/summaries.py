"""The projections that make browsing quick: how many entities exist, and what they are called.

They cover the log up to the entry in `summarised`. What lies beyond it is read from the log.
"""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ledger_core.log.streams import batches
from ledger_core.storage import grams
from ledger_core.storage.database import Database
from ledger_core.storage.grams import BLOCK, GramIndex, GramRow

_TABLES = """
CREATE TABLE @summarised (last_id BIGINT NOT NULL, labels {text} NOT NULL);
CREATE TABLE @headcounts (
    seq BIGINT NOT NULL, instant BIGINT NOT NULL, prefix {text} NOT NULL, change BIGINT NOT NULL,
    PRIMARY KEY (seq, instant, prefix)){clustered};
CREATE TABLE @names (
    block BIGINT NOT NULL, id BIGINT NOT NULL, address {text} NOT NULL, key {text} NOT NULL, label {text} NOT NULL,
    PRIMARY KEY (block, id)){clustered};
CREATE INDEX names_by_key ON @names (substr(key, 1, 64));
CREATE INDEX names_by_label ON @names (substr(label, 1, 64));
"""
TABLES = _TABLES + grams.TABLES

_BLOCKS_AT_ONCE = 1_024
_MOST_ROWS = 5_000
_NAMES = "SELECT id, address, key, label FROM @names WHERE "

Headcounts = Mapping[tuple[int, int, str], int]
"""By commit, valid instant and entity type: how the number of entities changes from that commit and instant on."""


class NameRow(NamedTuple):
    """What an entry called an entity, folded for search."""

    id: int
    address: str
    key: str
    label: str


class Reach(NamedTuple):
    last_id: int
    labels: frozenset[str]
    """The predicates whose values are among the names."""


def gram_rows(names: Iterable[NameRow]) -> list[GramRow]:
    return grams.rows_of((name.id, f"{name.key} {name.label}") for name in names)


class SummaryTables:
    def __init__(self, database: Database) -> None:
        self._database = database
        self.grams = GramIndex(database)

    def reach(self) -> Reach:
        rows = self._database.rows("SELECT last_id, labels FROM @summarised")
        return Reach(rows[0][0], frozenset(json.loads(rows[0][1]))) if rows else Reach(0, frozenset())

    def extend(self, reach: Reach, headcounts: Headcounts, names: Sequence[NameRow], masks: Sequence[GramRow]) -> None:
        """Inside a transaction, adds what some more entries gave. They lie in one segment."""
        database = self._database
        database.execute_many(
            "INSERT INTO @headcounts AS h VALUES (?, ?, ?, ?)"
            " ON CONFLICT (seq, instant, prefix) DO UPDATE SET change = h.change + excluded.change",
            [(*place, change) for place, change in headcounts.items() if change],
        )
        database.insert("names", ("block", *NameRow._fields), [(name.id // BLOCK, *name) for name in names])
        self.grams.add(masks)
        database.rows("DELETE FROM @summarised")
        database.insert("summarised", ("last_id", "labels"), [(reach.last_id, json.dumps(sorted(reach.labels)))])

    def clear(self) -> None:
        for table in ("summarised", "headcounts", "names", "name_grams"):
            self._database.rows(f"DELETE FROM @{table}")

    def headcount(self, seq: int, instant: int) -> tuple[int, dict[str, int]]:
        """The last entry covered, and the counts by type up to there. One statement, so the two agree."""
        sql = """SELECT '', last_id FROM @summarised UNION ALL
            SELECT prefix, sum(change) FROM @headcounts WHERE seq <= ? AND instant <= ? GROUP BY prefix"""
        found = {prefix: int(number) for prefix, number in self._database.rows(sql, [seq, instant])}
        return found.pop("", 0), found

    def _names(self, clause: str, parameters: Sequence[object]) -> list[NameRow]:
        return [NameRow(*row) for row in self._database.rows(_NAMES + clause, parameters)]

    def starting_with(self, text: str, prefix: str, last_id: int, limit: int) -> list[NameRow]:
        """Names whose key or label starts like a text, the shortest first. `prefix` is the start of an address."""
        start, found = text[:64], []
        for column in ("substr(key, 1, 64)", "substr(label, 1, 64)"):
            clause = f"{column} >= ? AND {column} < ? AND id + 0 <= ? AND address LIKE ? ESCAPE '!' ORDER BY {column}"
            found += self._names(
                clause + " LIMIT ?", [start, start + "\U0010ffff", last_id, _like(prefix) + "%", limit]
            )
        return found

    def containing(self, words: Sequence[str], prefix: str, last_id: int, wanted: int) -> Iterator[NameRow]:
        """The names that hold every word, oldest first. The first `wanted` of them are read alone."""
        patterns = [f"%{_like(word)}%" for word in sorted(words, key=len, reverse=True)]
        tests = "(key || ' ' || label) LIKE ? ESCAPE '!' AND " * len(words) + "address LIKE ? ESCAPE '!'"
        clause, after = f"block IN (?*) AND {tests} AND id + 0 > ? AND id + 0 <= ? ORDER BY block, id LIMIT ?", 0
        for blocks in batches(self.grams.blocks(words, last_id), _BLOCKS_AT_ONCE):
            while True:
                rows = self._names(clause, [list(blocks), *patterns, _like(prefix) + "%", after, last_id, wanted])
                yield from rows
                if len(rows) < wanted:
                    break
                after, wanted = rows[-1].id, min(4 * wanted, _MOST_ROWS)
                blocks = [block for block in blocks if block >= after // BLOCK]

    def every_headcount(self) -> Headcounts:
        return {row[:3]: row[3] for row in self._database.rows("SELECT * FROM @headcounts WHERE change <> 0")}

    def names_between(self, after: int, last: int) -> list[NameRow]:
        clause = "block >= ? AND block <= ? AND id + 0 > ? AND id + 0 <= ? ORDER BY block, id"
        return self._names(clause, [after // BLOCK, last // BLOCK, after, last])

    def misplaced_name(self) -> NameRow | None:
        """One that lies in another block than its id says, where a read by id would miss it."""
        return next(iter(self._names(f"block <> id / {BLOCK} OR id < 1 LIMIT 1", [])), None)


def _like(text: str) -> str:
    return text.replace("!", "!!").replace("%", "!%").replace("_", "!_")
