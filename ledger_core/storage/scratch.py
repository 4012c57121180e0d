"""A temporary ledger that holds leaves copied from a package: all of a log, or some of it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from msgspec.structs import astuple

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.host.scratch_folders import ScratchFolder
from ledger_core.log.leaves import commit_leaf
from ledger_core.log.merkle import leaf_hash
from ledger_core.log.records import CommitRecord
from ledger_core.storage.log import COMMIT_COLUMNS, Log
from ledger_core.storage.sqlite import SqliteFile

NOT_SHOWN = "(not in this package)"
_CACHE_KIB = 8 * 1024  # Rows come in order and the indexes by one sort each, so a large cache would only take memory.


class ScratchDatabase(SqliteFile):
    """It refuses writes once it is sealed, and leaves nothing behind when it is closed."""

    def __init__(self, name: str) -> None:
        self._folder = ScratchFolder()
        self._sealed = False
        super().__init__(Path(self._folder.name, "log.db"))
        self.name = name
        self.create_tables(1)

    @contextmanager
    def filling(self) -> Iterator[None]:
        """The indexes of entries are made last, by one sort each. Nothing here needs to survive a crash."""
        writer = self._writable()
        writer.execute("PRAGMA synchronous = OFF")
        writer.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
        indexes = "SELECT name, sql FROM sqlite_master WHERE type = 'index' AND tbl_name = 'entries' AND sql NOT NULL"
        later = writer.execute(indexes).fetchall()
        while self._readers:
            self._readers.pop().close()
        writer.execute("PRAGMA journal_mode = MEMORY")
        with self.transaction(1):
            for name, _ in later:
                self.rows(f"DROP INDEX {name}")
            yield
            for _, statement in later:
                self.rows(statement)

    def add_headers(self, headers: Sequence[tuple[CommitRecord, bytes]]) -> None:
        """Each with its salt. The Merkle tree is not extended, since the log may have gaps."""
        rows = [(*astuple(commit), salt, leaf_hash(commit_leaf(commit, salt))) for commit, salt in headers]
        self.insert("commits", (*COMMIT_COLUMNS.split(", "), "salt", "hash"), rows)

    def seal(self) -> None:
        self._sealed = True

    def _begin(self, timeout: float) -> None:
        if self._sealed:
            message = f"{self.name} is read-only."
            raise LedgerError(ErrorCode.READ_ONLY, message, remedy="Write to the ledger that it came from.")
        super()._begin(timeout)

    def key_file(self, ledger_id: str) -> None:
        return None

    def close(self) -> None:
        super().close()
        self._folder.cleanup()


class GappedLog(Log):
    """A commit that was left out reads as an empty one, which follows the last one shown before it."""

    def commit(self, seq: int) -> CommitRecord | None:
        if found := super().commit(seq):
            return found
        before = self._commit("WHERE seq < ? ORDER BY seq DESC LIMIT 1", [seq]) if 0 < seq < self.head().seq else None
        return before and unshown(seq, before.time, before.last_id, before.schema)


def unshown(seq: int, time: int, last_id: int, schema: int) -> CommitRecord:
    """Stands in for a header that a package leaves out."""
    return CommitRecord(seq, time, last_id, 0, schema, NOT_SHOWN, NOT_SHOWN)
