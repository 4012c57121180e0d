"""Copying tables from one ledger's database to another's, on either engine."""

from collections.abc import Iterable, Iterator

from ledger_core.storage.database import Database
from ledger_core.storage.tables import APPEND_ONLY

_MADE_WITH_THE_DATABASE = ("ledger_format", "blobs")
"""Blobs go from store to store instead, since the two need not keep them in the same place."""


def every_table(database: Database) -> list[str]:
    return sorted(
        name for name in database.tables() if name not in _MADE_WITH_THE_DATABASE and not name.startswith("sqlite_")
    )


def copy_tables(source: Database, target: Database, tables: Iterable[str]) -> Iterator[int]:
    """Call it in a transaction of the target. Yields the number of rows so far."""
    tables, count = list(tables), 0
    for table in tables:
        if table not in APPEND_ONLY:
            target.rows(f"DELETE FROM @{table}")
    for table, columns, rows in source.dump(tables):
        if "own_source" in columns:
            at = columns.index("own_source")  # SQLite gives 1 for true, which PostgreSQL does not take.
            rows = [(*row[:at], True, *row[at + 1 :]) if row[at] else row for row in rows]
        target.insert(table, columns, rows)
        yield (count := count + len(rows))
    target.publishing(count)
