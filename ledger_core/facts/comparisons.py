"""The difference between two cuts, a page at a time, with counts that are worked out once."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import islice

from ledger_core.facts import diff
from ledger_core.facts.diff import EntityChange
from ledger_core.facts.frame import Frame
from ledger_core.facts.memo import Memo, frame_key

KINDS = ("added", "removed", "changed")
_COUNTED_AT_ONCE = 1_000

_touched: Memo[list[str]] = Memo(4)
_sorted_out: Memo[dict[str, list[str]]] = Memo(4)


class Comparison:
    def __init__(self, old: Frame, new: Frame) -> None:
        self._old, self._new = old, new
        self._key = (frame_key(old), frame_key(new))
        self._touched = _touched.get(new, self._key, lambda: diff.touched(old, new))

    def counts(self) -> dict[str, int]:
        """Of entities, by kind of change. The first call takes as long as reading the whole difference."""
        found = _sorted_out.get(self._new, self._key, self._sort_out)
        return {kind: len(found[kind]) for kind in KINDS}

    def quick_counts(self) -> dict[str, int] | None:
        """The counts, if they are known or cost little."""
        known = _sorted_out.known(self._new, self._key) is not None
        return self.counts() if known or len(self._touched) <= _COUNTED_AT_ONCE else None

    def _sort_out(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {kind: [] for kind in ("", *KINDS)}
        for address, kind in diff.kinds(self._old, self._new, self._touched):
            found[kind].append(address)
            found[""].append(address)
        return found

    def changes(self, kind: str = "", after: str = "", batch: int = 200) -> Iterator[EntityChange]:
        """In order of address. An empty kind stands for all."""
        known = _sorted_out.known(self._new, self._key)
        addresses = self._touched if known is None else known[kind]
        rest: Iterator[str] = islice(addresses, bisect_right(addresses, after), None)
        if known is None:
            rest = (address for address, found in diff.kinds(self._old, self._new, rest) if kind in ("", found))
        return diff.changes(self._old, self._new, rest, batch)
