"""Narrow reads of whole fields and types, and counts for planning a join. No further than a given entry."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ledger_core.log.streams import batches
from ledger_core.storage.claims import HAS_TARGET, HAS_VALUE
from ledger_core.storage.database import Database, Row
from ledger_core.storage.log import TYPE_ID

_IDS_PER_READ = 200_000
# `+ 0` keeps a mere filter from drawing the planner to that column's index.
_OF_TYPE = f"type = {TYPE_ID} AND entity + 0 > 0"
_DIRECT = "kind IN ('create', 'set', 'add') AND decision IS NULL"


@dataclass(frozen=True, slots=True)
class Admitted:
    """The claims that are valid at an instant and that a view takes."""

    instant: int
    sources: Sequence[str] | None
    recorded_until: int | None
    min_confidence: float | None

    def sql(self) -> tuple[str, list[object]]:
        tests = {
            "coalesce(valid_from, time) <= ?": self.instant,
            "(valid_to IS NULL OR valid_to + 0 > ?)": self.instant,
            "source IN (?*)": None if self.sources is None else list(self.sources),
            "time <= ?": self.recorded_until,
            "(confidence IS NULL OR confidence >= ?)": self.min_confidence,
        }
        given = {test: value for test, value in tests.items() if value is not None}
        return " AND ".join(given), list(given.values())


class Scans:
    """Entities appear by their numbers in storage, which `addresses` translates."""

    def __init__(self, database: Database, last_id: int) -> None:
        self._database = database
        self._last = last_id

    def field(self, predicate: str, admitted: Admitted, *, reference: bool) -> Iterator[list[Row]]:
        """Pages of (entity, value or target) for the admitted direct claims.

        An ending, a retraction or an accepted claim appears as (entity, None), whether admitted or not.
        """
        tests, parameters = admitted.sql()
        sql = (
            f"SELECT entity, CASE WHEN {_DIRECT} THEN {'target' if reference else 'value'} END FROM @entries"
            f" WHERE {_OF_TYPE} AND #id > ? AND #id <= ? AND (({tests}) OR NOT ({_DIRECT}))"
        )
        for after in range(0, self._last, _IDS_PER_READ):
            yield self._database.rows(sql, [predicate, after, min(after + _IDS_PER_READ, self._last), *parameters])

    def newest(self, predicate: str, entities: Sequence[int], admitted: Admitted, *, reference: bool) -> dict[int, Any]:
        """For each entity, the value or target of the admitted direct claim that is last in the order."""
        tests, parameters = admitted.sql()
        sql = (
            f"SELECT entity, {'target' if reference else 'value'} FROM @entries"
            f" WHERE entity IN (?*) AND type + 0 = {TYPE_ID} AND id + 0 <= ? AND {_DIRECT} AND {tests}"
            " ORDER BY coalesce(valid_from, time), coalesce(origin, id), id"
        )
        pages = (
            self._database.rows(sql, [some, predicate, self._last, *parameters])
            for some in batches(entities, _IDS_PER_READ)
        )
        return {entity: value for page in pages for entity, value in page}

    def amended(self, name: str) -> list[int]:
        """The entities with an ending or a retraction of this type."""
        sql = f"SELECT entity FROM @entries WHERE {_OF_TYPE} AND #id <= ? AND kind NOT IN ('create', 'set', 'add')"
        return self._database.column(sql, [name, self._last])

    def claimed(self, prefix: str, admitted: Admitted) -> list[Row]:
        """(entity, address) for those of a type that have an admitted direct claim."""
        tests, parameters = admitted.sql()
        claim = f"SELECT 1 FROM @entries WHERE entity = n.id AND 0 + id <= ? AND {_DIRECT} AND {tests} LIMIT 1"
        sql = f"SELECT id, address FROM @entities n WHERE address > ? AND address < ? AND ({claim}) = 1"
        return self._database.rows(sql, [prefix + ".", prefix + "0", self._last, *parameters])

    def addresses(self, entities: Sequence[int]) -> Iterator[Row]:
        for some in batches(entities, _IDS_PER_READ):
            yield from self._database.rows("SELECT id, address FROM @entities WHERE id IN (?*)", [some])

    def count(self, name: str, most: int) -> int:
        """The entries of a type, at any time, counted no further than `most`."""
        return self._count(f"type = {TYPE_ID}", [name], most)

    def count_value(self, predicate: str, text: str, most: int, *, reference: bool) -> int:
        if reference:
            return self._count(HAS_TARGET, [text, predicate], most)
        return self._count(HAS_VALUE, [predicate, text, text], most)

    def _count(self, clause: str, parameters: list[object], most: int) -> int:
        sql = f"SELECT count(*) FROM (SELECT 1 FROM @entries WHERE {clause} LIMIT ?) counted"
        return int(self._database.value(sql, [*parameters, most]))

    def sample(self, predicate: str, size: int) -> list[str]:
        """Values of a field, from places spread evenly between its first entry and its last."""
        ends = f"SELECT id FROM @entries WHERE {_OF_TYPE} AND #id <= ? ORDER BY #id {{}} LIMIT 1"
        first, last = (self._database.value(ends.format(way), [predicate, self._last]) for way in ("ASC", "DESC"))
        if first is None:
            return []
        sql = (
            "SELECT coalesce(value, (SELECT address FROM @entities n WHERE n.id = e.target)) FROM @entries e"
            f" WHERE {_OF_TYPE} AND #id >= ? ORDER BY #id LIMIT 1"
        )
        places = (first + (last - first) * (2 * step + 1) // (2 * size) for step in range(size))
        texts = (self._database.value(sql, [predicate, place]) for place in places)
        return [text for text in texts if text is not None]
