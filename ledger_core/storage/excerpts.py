"""Reading chosen leaves of the log."""

from collections.abc import Iterable, Iterator

from ledger_core.log.records import CommitRecord, Record
from ledger_core.log.streams import batches
from ledger_core.storage.log import COMMIT_COLUMNS, PAGE, Leaf, Log


def chosen_leaves(log: Log, positions: Iterable[int]) -> Iterator[Leaf]:
    """In the order given, which is rising."""
    for some in batches(positions, PAGE):
        items: dict[int, Record] = {record.id: record for record in log.records(some)}
        sealed = log.database.rows("SELECT id, salt, hash FROM @entries WHERE id IN (?*)", [some])
        leaves = {row[0]: Leaf(row[0], items[row[0]], *row[1:]) for row in sealed}
        for position in some:
            if leaf := leaves.get(position) or _header_at(log, position):
                yield leaf


def _header_at(log: Log, position: int) -> Leaf | None:
    """Positions have no index, so the search starts from the commit of the entry before."""
    before = "coalesce((SELECT seq FROM @entries WHERE id < ? ORDER BY id DESC LIMIT 1), 0)"
    sql = (
        f"SELECT {COMMIT_COLUMNS}, salt, hash FROM @commits WHERE seq > {before} AND position = ? ORDER BY seq LIMIT 1"
    )
    rows = log.database.rows(sql, [position, position])
    return next((Leaf(position, CommitRecord(*row[:-2]), *row[-2:]) for row in rows), None)
