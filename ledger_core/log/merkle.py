"""The Merkle tree of RFC 9162, section 2.1: roots, and proofs of inclusion and of consistency."""

from collections.abc import Callable, Sequence
from hashlib import sha256

HASH_BYTES = 32
EMPTY_ROOT = sha256().digest()

PerfectSubtree = Callable[[int, int], bytes]
"""Gives, for a level and an index, the hash of the 2**level leaves that start at index * 2**level."""


def leaf_hash(leaf: bytes) -> bytes:
    return sha256(b"\x00" + leaf).digest()


def node_hash(left: bytes, right: bytes) -> bytes:
    return sha256(b"\x01" + left + right).digest()


def perfect_root(hashes: Sequence[bytes]) -> bytes:
    """The root over a power of two of hashes."""
    while len(hashes) > 1:
        pairs = zip(hashes[::2], hashes[1::2], strict=True)
        hashes = [sha256(b"\x01" + left + right).digest() for left, right in pairs]
    return hashes[0]


def _split(size: int) -> int:
    """The largest power of two below `size`."""
    return 1 << (size - 1).bit_length() - 1


def _range_root(subtree: PerfectSubtree, start: int, end: int) -> bytes:
    size = end - start
    if size & (size - 1) == 0:
        level = size.bit_length() - 1
        return subtree(level, start >> level)
    middle = start + _split(size)
    return node_hash(_range_root(subtree, start, middle), _range_root(subtree, middle, end))


def root(subtree: PerfectSubtree, size: int) -> bytes:
    return _range_root(subtree, 0, size) if size else EMPTY_ROOT


def inclusion_proof(subtree: PerfectSubtree, index: int, size: int) -> list[bytes]:
    path, start, end = [], 0, size
    while end - start > 1:
        middle = start + _split(end - start)
        if index < middle:
            path.append(_range_root(subtree, middle, end))
            end = middle
        else:
            path.append(_range_root(subtree, start, middle))
            start = middle
    return path[::-1]


def consistency_proof(subtree: PerfectSubtree, first: int, second: int) -> list[bytes]:
    path, start, end = [], 0, second
    while end != first:
        middle = start + _split(end - start)
        if first <= middle:
            path.append(_range_root(subtree, middle, end))
            end = middle
        else:
            path.append(_range_root(subtree, start, middle))
            start = middle
    if start:
        path.append(_range_root(subtree, start, end))
    return path[::-1]


def _climb(index: int, last: int, seed: bytes, path: Sequence[bytes]) -> tuple[bytes, bytes] | None:
    """Hashes up from a node: with its left siblings alone, and with all. None if the path's length is wrong."""
    left_only = whole = seed
    for sibling in path:
        if last == 0 or len(sibling) != HASH_BYTES:
            return None
        if index & 1 or index == last:
            left_only, whole = node_hash(sibling, left_only), node_hash(sibling, whole)
            while index and not index & 1:
                index, last = index >> 1, last >> 1
        else:
            whole = node_hash(whole, sibling)
        index, last = index >> 1, last >> 1
    return (left_only, whole) if last == 0 else None


def proves_inclusion(index: int, size: int, leaf: bytes, path: Sequence[bytes], tree_root: bytes) -> bool:
    if not 0 <= index < size or len(leaf) != HASH_BYTES:
        return False
    roots = _climb(index, size - 1, leaf, path)
    return roots is not None and roots[1] == tree_root


def proves_consistency(first: int, second: int, first_root: bytes, second_root: bytes, path: Sequence[bytes]) -> bool:
    if not 0 < first <= second:
        return False
    if first == second:
        return not path and first_root == second_root
    if not path:
        return False
    seed, *rest = [first_root, *path] if first & (first - 1) == 0 else path
    index, last = first - 1, second - 1
    while index & 1:
        index, last = index >> 1, last >> 1
    return _climb(index, last, seed, rest) == (first_root, second_root)
