"""The rules that hold between the leaves of any log, or of any part of one."""

from ledger_core.audit.verdicts import broken
from ledger_core.log import merkle
from ledger_core.log.records import BEFORE_FIRST_COMMIT, CommitRecord, Record, SystemType

_SCHEMA = SystemType.SCHEMA.value
_LEVEL = 8
_BLOCK = 1 << _LEVEL


class Roots:
    """The Merkle root of a log as it is read, and the roots that it had at some sizes."""

    def __init__(self, sizes: set[int]) -> None:
        self.size = 0
        self.at = {0: merkle.EMPTY_ROOT}
        self._sizes = sizes
        self._peaks: dict[int, bytes] = {}
        self._recent: list[bytes] = []

    def add(self, digest: bytes) -> None:
        self._recent.append(digest)
        self.size += 1
        if not self.size % _BLOCK:
            level, digest = _LEVEL, merkle.perfect_root(self._recent)
            while level in self._peaks:
                level, digest = level + 1, merkle.node_hash(self._peaks.pop(level), digest)
            self._peaks[level], self._recent = digest, []
        if self.size in self._sizes:
            self.at[self.size] = self.root()

    def root(self) -> bytes:
        return merkle.root(self._subtree, self.size)

    def _subtree(self, level: int, number: int) -> bytes:
        start = (number << level) % _BLOCK
        return (
            self._peaks[level] if level >= _LEVEL else merkle.perfect_root(self._recent[start : start + (1 << level)])
        )


class Sequence:
    """Takes a whole log, leaf by leaf."""

    def __init__(self, where: str) -> None:
        self.commit = BEFORE_FIRST_COMMIT
        self._where = where
        self._next = 0
        self._last_id = -1
        self._schema = 0

    def add(self, item: Record | CommitRecord) -> None:
        position, last = self._next, self.commit
        if isinstance(item, CommitRecord):
            self.end()
            if (item.position, item.seq) != (position, last.seq + 1) or item.time < last.time:
                raise broken(self._where, f"commit {item.seq} is out of order, where entry {position} should be")
            self.commit, self._last_id = item, item.last_id
        elif item.id != position:
            raise broken(self._where, f"entry {item.id} stands where entry {position} should")
        elif position > self._last_id or item.seq != last.seq or item.time != last.time:
            raise broken(self._where, f"entry {item.id} does not belong to commit {last.seq}, which it follows")
        elif item.type == _SCHEMA:
            self._schema = item.id
        self._next = position + 1

    def end(self) -> None:
        if self._next != self._last_id + 1:
            raise broken(self._where, f"entry {self._next} of commit {self.commit.seq} is missing")
        if self.commit.schema != self._schema:
            raise broken(self._where, f"commit {self.commit.seq} names a schema that is not the one in force")


class GappedSequence(Sequence):
    """Takes some leaves of a log. Only a schema version may come without its commit's header."""

    def add(self, item: Record | CommitRecord) -> None:
        position, last = item.position if isinstance(item, CommitRecord) else item.id, self.commit
        if position < self._next:
            raise broken(self._where, f"entry {position} is out of order, after entry {self._next - 1}")
        if position > last.last_id:
            fits = item.seq > last.seq and item.time >= last.time
            fits &= isinstance(item, CommitRecord) or item.type == _SCHEMA
        else:
            fits = isinstance(item, Record) and (item.seq, item.time) == (last.seq, last.time)
        if not fits:
            raise broken(self._where, f"entry {position} does not fit after the header of commit {last.seq}")
        if isinstance(item, CommitRecord):
            self.commit = item
        self._next = position + 1

    def end(self) -> None:
        """Any entry of a commit may be left out."""
