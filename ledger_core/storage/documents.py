"""Finding a document's revisions through their tag, and the snapshots that shorten a replay."""

from collections.abc import Iterator

from ledger_core.log.records import Record, SystemType
from ledger_core.storage.log import PAGE, TYPE_ID, Log

TABLES = """
CREATE TABLE @document_snapshots (
    document {text} NOT NULL, entry BIGINT NOT NULL, envelope {text} NOT NULL, PRIMARY KEY (document, entry));
"""
FIRST_PAGE = 12
_LAST_CHARACTER = "\U0010ffff"


class DocumentTables:
    def __init__(self, log: Log) -> None:
        self._log = log
        self._database = log.database

    def newest_first(self, tag: str, after: int, last: int, size: int = FIRST_PAGE) -> Iterator[Record]:
        sql = "SELECT id FROM @terms WHERE term = ? AND id > ? AND id <= ? ORDER BY id DESC LIMIT ?"
        while ids := self._database.column(sql, ["t" + tag, after, last, size]):
            yield from reversed(self._log.records(ids))
            last, size = ids[-1] - 1, min(PAGE, size * 4)

    def revisions_between(self, after: int, last: int) -> Iterator[Record]:
        clause = f"type = {TYPE_ID} AND #id > ? AND #id <= ? ORDER BY #id LIMIT 200"
        while page := self._log.select(clause, [SystemType.DOCUMENT.value, after, last]):
            yield from page
            after = page[-1].id

    def revision_count(self, last: int) -> int:
        sql = f"SELECT COUNT(*) FROM @entries WHERE type = {TYPE_ID} AND id <= ?"
        return int(self._database.value(sql, [SystemType.DOCUMENT.value, last]))

    def tags(self, prefix: str, after: str, last: int) -> Iterator[str]:
        sql = "SELECT DISTINCT term FROM @terms WHERE term > ? AND term >= ? AND term < ? AND id <= ?"
        sql += " ORDER BY term LIMIT 200"
        term = "t" + after
        while page := self._database.column(sql, [term, "t" + prefix, "t" + prefix + _LAST_CHARACTER, last]):
            yield from (found[1:] for found in page)
            term = page[-1]

    def snapshot(self, document: str, last: int) -> tuple[int, str] | None:
        """The newest one up to an entry: the id of its revision, and the envelope."""
        sql = "SELECT entry, envelope FROM @document_snapshots WHERE document = ? AND entry <= ?"
        sql += " ORDER BY entry DESC LIMIT 1"
        return next(((row[0], row[1]) for row in self._database.rows(sql, [document, last])), None)

    def snapshot_places(self, last: int) -> set[tuple[str, int]]:
        return set(self._database.rows("SELECT document, entry FROM @document_snapshots WHERE entry <= ?", [last]))

    def keep_snapshot(self, document: str, entry_id: int, envelope: str) -> None:
        sql = "INSERT INTO @document_snapshots VALUES (?, ?, ?) ON CONFLICT DO NOTHING"
        self._database.rows(sql, [document, entry_id, envelope])

    def drop_snapshots(self) -> None:
        self._database.rows("DELETE FROM @document_snapshots")
