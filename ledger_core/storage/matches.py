"""Looking up the entities that were ever given a value, where walking the addresses would meet too few."""

from ledger_core.storage.claims import HAS_TARGET, STARTS_LIKE, Probe
from ledger_core.storage.log import TYPE_ID, Log
from ledger_core.storage.rosters import RosterTables

_SAMPLE = 100


def _condition(probe: Probe) -> tuple[str, list[object]]:
    predicate, text, reference = probe
    if text is None:
        return f"type = {TYPE_ID}", [predicate]
    return (HAS_TARGET, [text, predicate]) if reference else (STARTS_LIKE, [predicate, text])


class Matches:
    """The entries that match a probe, up to a given one. Rosters stand for some, and the others have to be read."""

    def __init__(self, log: Log, probe: Probe, last_id: int) -> None:
        self._database = log.database
        clause, self._parameters = _condition(probe)
        self._source = f"FROM @entries e WHERE {clause} AND #id > ? AND #id <= ?"
        self._rosters = RosterTables(log.database).matching(probe, last_id)
        edges = [0, *(edge for stretch in sorted(self._rosters) for edge in stretch), last_id]
        self._gaps = [(after, last) for after, last in zip(edges[::2], edges[1::2], strict=True) if after < last]

    def to_be_read(self) -> float:
        """How many, if they go on as thickly as the first ones lie."""
        sql, number = f"SELECT id {self._source} ORDER BY #id LIMIT ?", 0.0
        for after, last in self._gaps:
            ids = self._database.column(sql, [*self._parameters, after, last, _SAMPLE])
            number += len(ids) if len(ids) < _SAMPLE else _SAMPLE * (last - ids[0]) / (ids[-1] - ids[0])
        return number

    def addresses(self, limit: int) -> set[str] | None:
        """Their entities, or None if that takes reading `limit` entries or more."""
        sql = f"SELECT (SELECT address FROM @entities n WHERE n.id = e.entity) {self._source} LIMIT ?"
        read: list[str | None] = []
        for gap in self._gaps:
            read += self._database.column(sql, [*self._parameters, *gap, limit - len(read)])
            if len(read) >= limit:
                return None
        return set(filter(None, read)).union(*self._rosters.values())
