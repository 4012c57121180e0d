"""Reads that cost as much as the page they fill, however large the ledger is."""

from collections.abc import Sequence

from ledger_core.storage.claims import HAS_TARGET, Probe
from ledger_core.storage.log import ENTITY_ID, LAST_COMMIT_BY, TYPE_ID, Log

# As in claims.py, `+ 0` and `|| ''` keep a filter from drawing the planner to that column's index.
_OF_THIS_ENTITY = "FROM @entries e WHERE e.entity = n.id AND #id <= ?"
_WALKED = "FROM @entities WHERE address > ? AND address < ? AND id + 0 <= ? ORDER BY address"


def last_turn(log: Log, instant: int) -> int | None:
    """The last instant, up to a given one, at which any claim may have started or lapsed."""
    sql = f"""SELECT (SELECT max(valid_from) FROM @entries WHERE valid_from <= ?),
        (SELECT max(valid_to) FROM @entries WHERE valid_to <= ?), (SELECT time FROM @commits {LAST_COMMIT_BY})"""
    return max((turn for turn in log.database.rows(sql, [instant] * 4)[0] if turn is not None), default=None)


def last_entry_of(log: Log, address: str, last_id: int) -> int:
    sql = f"SELECT id FROM @entries WHERE entity = {ENTITY_ID} AND #id <= ? ORDER BY #id DESC LIMIT 1"
    return log.database.value(sql, [address, last_id]) or 0


def actors_of(log: Log, seqs: Sequence[int]) -> dict[int, tuple[str, str]]:
    """By commit, its actor's id and name."""
    rows = log.database.rows("SELECT seq, actor_id, actor_name FROM @commits WHERE seq IN (?*)", [list(seqs)])
    return {row[0]: row[1:] for row in rows}


def totals_at(log: Log, instants: Sequence[int]) -> list[tuple[int, int]]:
    """For each instant, how many commits and how many entries had been recorded before it."""
    one = f"SELECT * FROM (SELECT {{}}, seq, position + count FROM @commits {LAST_COMMIT_BY}) c"
    just_before = [instant - 1 for instant in instants for _ in range(2)]
    rows = log.database.rows(" UNION ALL ".join(map(one.format, range(len(instants)))), just_before)
    # Positions count from 0, and each commit's header takes one.
    found = {number: (seq, last_id + 1 - seq) for number, seq, last_id in rows}
    return [found.get(number, (0, 0)) for number in range(len(instants))]


def latest_referrers(log: Log, predicate: str, target: str, last_id: int, limit: int) -> list[str]:
    """The entity of each of the latest claims that point to another. One may come more than once."""
    sql = f"""SELECT (SELECT address FROM @entities n WHERE n.id = e.entity) FROM @entries e
        WHERE {HAS_TARGET} AND #id <= ? ORDER BY #id DESC LIMIT ?"""
    return log.database.column(sql, [target, predicate, last_id, limit])


class AddressWalk:
    """The entities of one type that have entries up to a given one, in order of address."""

    def __init__(self, log: Log, prefix: str, last_id: int) -> None:
        self._database = log.database
        self._prefix = prefix
        self._last = last_id

    def _range(self, after: str) -> list[object]:
        # An entity's number is twice the id of the first entry that mentions it, or one more.
        return [max(after, self._prefix + "."), self._prefix + "0", 2 * self._last + 1]

    def page(self, after: str, limit: int, among: int, wanted: Sequence[Probe] = ()) -> list[str]:
        """Among the next so many, the first that have an entry for each of `wanted`."""
        probes, parameters = "", [*self._range(after), among]
        for predicate, text, reference in wanted:
            value = "" if text is None else f"AND target + 0 = {ENTITY_ID}" if reference else "AND value || '' = ?"
            probes += f" AND (SELECT 1 {_OF_THIS_ENTITY} AND type + 0 = {TYPE_ID} {value} LIMIT 1) IS NOT NULL"
            parameters += [self._last, predicate, *([] if text is None else [text])]
        # Both engines keep the inner order. Asked to sort again, SQLite would first probe them all.
        sql = f"SELECT address FROM (SELECT id, address {_WALKED} LIMIT ?) n WHERE 1 = 1{probes} LIMIT ?"
        return self._database.column(sql, [*parameters, limit])

    def skip(self, after: str, count: int) -> str | None:
        """The last of the next so many, if there are that many."""
        sql = f"SELECT address {_WALKED} LIMIT 1 OFFSET ?"
        return next(iter(self._database.column(sql, [*self._range(after), count - 1])), None)

    def values(self, addresses: Sequence[str], predicate: str) -> list[tuple[str, str]]:
        """Each (address, text) that a claim of one field ever gave, for the addresses from the first to the last."""
        sql = f"""SELECT n.address, e.value FROM @entities n CROSS JOIN @entries e WHERE n.address >= ?
            AND n.address <= ? AND e.entity = n.id AND e.type + 0 = {TYPE_ID} AND e.value || '' <> ''"""
        return self._database.rows(sql, [addresses[0], addresses[-1], predicate])


def has_source(log: Log, source: str) -> bool:
    """No index serves it, so it reads the whole log for a source that is not there."""
    return bool(log.database.rows("SELECT 1 FROM @entries WHERE source = ? LIMIT 1", [source]))
