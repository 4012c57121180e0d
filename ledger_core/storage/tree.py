"""The stored Merkle tree, and the checkpoints issued over it.

Leaf hashes lie in the log's own rows. Nodes are stored from the level that spans 256 leaves upwards.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.log import merkle
from ledger_core.log.checkpoints import Checkpoint
from ledger_core.storage.database import Database
from ledger_core.storage.log import END

STORED_LEVEL = 8
BLOCK = 1 << STORED_LEVEL

_LEAF_HASHES = f"""
    SELECT id, hash FROM @entries WHERE id >= ? AND id < ?
    UNION ALL SELECT position, hash FROM @commits WHERE position >= ? AND position < ?
    AND seq > coalesce((SELECT seq FROM @entries WHERE id < ? ORDER BY id DESC LIMIT 1), 0)
    AND seq <= coalesce((SELECT seq FROM @entries WHERE id >= ? ORDER BY id LIMIT 1), {END})"""


def whole_blocks(first: int, hashes: Sequence[bytes]) -> dict[int, bytes]:
    """By number, the roots of the blocks that lie wholly within some leaves, which begin at the position `first`."""
    starts = range(-first % BLOCK, len(hashes) - BLOCK + 1, BLOCK)
    return {(first + start) // BLOCK: merkle.perfect_root(hashes[start : start + BLOCK]) for start in starts}


class Tree:
    """Use one for one task: it remembers hashes that it has read. It takes what it needs out of `block_roots`."""

    def __init__(self, database: Database, block_roots: dict[int, bytes] | None = None) -> None:
        self._database = database
        self._block_roots = block_roots or {}
        self._block = lru_cache(maxsize=16)(self._read_block)
        self.subtree = lru_cache(maxsize=4096)(self._subtree)

    def _read_block(self, number: int) -> list[bytes]:
        rows = self._database.rows(_LEAF_HASHES, [number * BLOCK, (number + 1) * BLOCK] * 3)
        return [row[1] for row in sorted(rows)]

    def _subtree(self, level: int, number: int) -> bytes:
        if level >= STORED_LEVEL:
            sql = "SELECT hash FROM @tree_nodes WHERE level = ? AND number = ?"
            if stored := self._database.value(sql, [level, number]):
                return bytes(stored)
        else:
            block, offset = divmod(number << level, BLOCK)
            if len(hashes := self._block(block)[offset : offset + (1 << level)]) == 1 << level:
                return merkle.perfect_root(hashes)
        raise LedgerError(
            ErrorCode.VERIFICATION_FAILED,
            f"The Merkle tree lacks hashes from position {number << level}.",
            remedy="Verify the ledger to find what is missing.",
        )

    def root(self, size: int) -> bytes:
        return merkle.root(self.subtree, size)

    def extend(self, old_size: int, new_size: int) -> None:
        """Stores the nodes that the new leaves complete."""
        rows = [(*place, digest) for place, digest in self._completed(old_size, new_size).items()]
        self._database.insert("tree_nodes", ("level", "number", "hash"), rows)

    def _completed(self, old_size: int, new_size: int) -> dict[tuple[int, int], bytes]:
        nodes: dict[tuple[int, int], bytes] = {}
        for number in range(old_size // BLOCK, new_size // BLOCK):
            level, digest = (
                STORED_LEVEL,
                self._block_roots.pop(number, None) or merkle.perfect_root(self._read_block(number)),
            )
            nodes[level, number] = digest
            while number & 1:
                left = nodes.get((level, number - 1)) or self.subtree(level, number - 1)
                level, number, digest = level + 1, number >> 1, merkle.node_hash(left, digest)
                nodes[level, number] = digest
        return nodes

    def first_wrong_node(self, size: int) -> int | None:
        """The position of the first leaf under a stored node that the leaf hashes do not give."""
        stored = {row[:2]: row[2] for row in self._database.rows("SELECT level, number, hash FROM @tree_nodes")}
        wrong = (place for place, digest in self._completed(0, size).items() if stored.get(place) != digest)
        return next((number << level for level, number in wrong), None)

    def rebuild(self, size: int) -> None:
        """Call it with the writer lock held."""
        self._database.rows("DELETE FROM @tree_nodes")
        self.extend(0, size)


class IssuedCheckpoints:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, checkpoint: Checkpoint) -> None:
        sql = "INSERT INTO @checkpoints VALUES (?, ?) ON CONFLICT DO NOTHING"
        self._database.rows(sql, [checkpoint.size, checkpoint.note])

    def latest(self) -> Checkpoint | None:
        note = self._database.value("SELECT note FROM @checkpoints ORDER BY size DESC LIMIT 1")
        return None if note is None else Checkpoint.parse(note)

    def sizes_below(self, size: int, limit: int) -> list[int]:
        """The largest ones, largest first."""
        sql = "SELECT DISTINCT size FROM @checkpoints WHERE size < ? ORDER BY size DESC LIMIT ?"
        return self._database.column(sql, [size, limit])

    def __iter__(self) -> Iterator[Checkpoint]:
        return map(Checkpoint.parse, self._database.column("SELECT note FROM @checkpoints ORDER BY size"))
