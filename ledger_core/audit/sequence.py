"""The rules that hold between the leaves of any log."""

from ledger_core.audit.bags import broken
from ledger_core.log import merkle
from ledger_core.log.records import BEFORE_FIRST_COMMIT, CommitRecord, Record, SystemType


class Sequence:
    """Takes leaves one by one, and keeps the roots at the sizes that checkpoints name."""

    def __init__(self, where: str, sizes: set[int]) -> None:
        self.frontier = merkle.Frontier()
        self.commit = BEFORE_FIRST_COMMIT
        self.roots = {0: merkle.EMPTY_ROOT}
        self._where = where
        self._sizes = sizes
        self._schema = 0

    def add(self, item: Record | CommitRecord, digest: bytes) -> None:
        position, last = self.frontier.size, self.commit
        if isinstance(item, CommitRecord):
            self.end_commit()
            if (item.position, item.seq) != (position, last.seq + 1) or item.time < last.time:
                raise broken(self._where, f"commit {item.seq} is out of order at position {position}")
            self.commit = item
        elif item.id != position:
            raise broken(self._where, f"entry {item.id} stands where entry {position} should")
        elif position > last.last_id or (item.seq, item.time) != (last.seq, last.time):
            raise broken(self._where, f"entry {item.id} does not belong to commit {last.seq}, which it follows")
        elif item.type == SystemType.SCHEMA:
            self._schema = item.id
        self.frontier.add(digest)
        if self.frontier.size in self._sizes:
            self.roots[self.frontier.size] = self.frontier.root()

    def end_commit(self) -> None:
        if self.frontier.size != self.commit.last_id + 1:
            raise broken(self._where, f"entry {self.frontier.size} of commit {self.commit.seq} is missing")
        if self.commit.schema != self._schema:
            raise broken(self._where, f"commit {self.commit.seq} names a schema that is not the one in force")
