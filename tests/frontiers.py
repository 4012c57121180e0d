"""The Merkle root one leaf at a time: the oracle for the trees that work in blocks."""

from ledger_core.log.merkle import EMPTY_ROOT, node_hash


class Frontier:
    def __init__(self) -> None:
        self.size = 0
        self._peaks: list[bytes] = []

    def add(self, digest: bytes) -> None:
        carry = self.size
        while carry & 1:
            digest = node_hash(self._peaks.pop(), digest)
            carry >>= 1
        self._peaks.append(digest)
        self.size += 1

    def root(self) -> bytes:
        digest = self._peaks[-1] if self._peaks else EMPTY_ROOT
        for peak in reversed(self._peaks[:-1]):
            digest = node_hash(peak, digest)
        return digest
