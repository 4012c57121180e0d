"""For each stretch of the log, the entities that were given each uncommon value, or any value of an uncommon field.

The indexes hold a value's entries in log order, so to list them by address takes two scattered reads for each. A
roster takes one for all. None is ever needed: what no roster covers is read from the log.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ledger_core.log.streams import batches
from ledger_core.storage.claims import Probe
from ledger_core.storage.database import Database, Row
from ledger_core.storage.log import ENTITY_ID, PAGE, TYPE_ID
from ledger_core.storage.tables import INDEXED_PREFIX

_FEWEST, _MOST = 8, 2_000
"""Fewer entries in a stretch are quickly read, and more are soon met by walking the addresses."""
_LONGEST_MEAN_ADDRESS = 200  # A stretch's rosters are held in memory.
_MADE_AT_ONCE = 50

_ANY_VALUE = "''"
_THE_VALUE = f"coalesce('>' || target, '=' || substr(value, 1, {INDEXED_PREFIX}))"
_COLUMNS = ("type", "value", "after_id", "last_id", "addresses")


class Stretch(NamedTuple):
    """The entries after one and up to another."""

    after: int
    last: int


class RosterTables:
    def __init__(self, database: Database) -> None:
        self._database = database

    def matching(self, probe: Probe, last_id: int) -> dict[Stretch, list[str]]:
        """The addresses on each roster that ends at an entry or before it."""
        predicate, text, reference = probe
        value = f"'>' || {ENTITY_ID}" if reference else f"'=' || substr(?, 1, {INDEXED_PREFIX})"
        value, parameters = (_ANY_VALUE, []) if text is None else (value, [text])
        sql = f"""SELECT after_id, last_id, addresses FROM @rosters
            WHERE type = {TYPE_ID} AND value = {value} AND last_id <= ?"""
        rows = self._database.rows(sql, [predicate, *parameters, last_id])
        return {Stretch(after, last): joined.decode(errors="replace").split("\0") for after, last, joined in rows}

    def reach(self) -> int:
        return self._database.value("SELECT last_id FROM @rostered") or 0

    def stretches(self) -> list[Stretch]:
        rows = self._database.rows("SELECT DISTINCT after_id, last_id FROM @rosters")
        return sorted(Stretch(*row) for row in rows)

    def stored(self, stretch: Stretch) -> list[Row]:
        sql = f"SELECT {', '.join(_COLUMNS)} FROM @rosters WHERE after_id = ? AND last_id = ?"
        return self._database.rows(sql, stretch)

    def from_the_log(self, stretch: Stretch) -> Iterator[Row]:
        for value in (_ANY_VALUE, _THE_VALUE):
            sql = f"""SELECT type + 0, {value}, string_agg(CAST(entity AS TEXT), ',') FROM @entries
                WHERE id > ? AND id <= ? AND entity + 0 > 0 AND {value} IS NOT NULL
                GROUP BY 1, 2 HAVING count(*) BETWEEN {_FEWEST} AND {_MOST}"""
            for groups in batches(self._database.rows(sql, stretch), _MADE_AT_ONCE):
                members = [set(map(int, entities.split(","))) for _, _, entities in groups]
                known = self._addresses(set().union(*members))
                for (type_id, text, _), entities in zip(groups, members, strict=True):
                    joined = "\0".join(sorted(known[entity] for entity in entities)).encode()
                    if len(joined) <= _LONGEST_MEAN_ADDRESS * len(entities):
                        yield type_id, text, *stretch, joined

    def _addresses(self, entities: set[int]) -> dict[int, str]:
        sql, pages = "SELECT id, address FROM @entities WHERE id IN (?*)", batches(sorted(entities), PAGE)
        return {row[0]: row[1] for some in pages for row in self._database.rows(sql, [some])}

    def store(self, stretch: Stretch, rows: Sequence[Row]) -> None:
        """Inside a transaction. They replace those of a shorter stretch with the same start."""
        self._database.rows("DELETE FROM @rosters WHERE after_id = ?", [stretch.after])
        self._database.insert("rosters", _COLUMNS, rows)
        self._database.rows("DELETE FROM @rostered")
        self._database.insert("rostered", ("last_id",), [(stretch.last,)])

    def clear(self) -> None:
        for table in ("rosters", "rostered"):
            self._database.rows(f"DELETE FROM @{table}")
