"""Sets of tuples with hash indexes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from operator import itemgetter
from typing import Any, Protocol

Row = tuple[Any, ...]
Positions = tuple[int, ...]
Index = Mapping[Any, Sequence[Row]]
"""Keyed by the value at one position, or by the tuple of those at none or several."""


@cache
def key_getter(positions: Positions) -> Callable[[Row], Any]:
    return itemgetter(*positions) if positions else lambda _: ()


@cache
def tuple_getter(positions: Positions) -> Callable[[Row], Row]:
    return itemgetter(slice(positions[0], positions[0] + 1)) if len(positions) == 1 else key_getter(positions)


class Readable(Protocol):
    def lookup(self, positions: Positions, keys: Iterable[Any]) -> Index:
        """An index that is complete for the given keys at least. A complete relation does not read them."""


class _Members(Mapping[Any, Sequence[Row]]):
    """The index on all positions, which the set of rows already is."""

    def __init__(self, rows: set[Row], arity: int) -> None:
        self._rows = rows
        self._single = arity == 1

    def get(self, key: Any, default: Any = None) -> Any:
        row = (key,) if self._single else key
        return (row,) if row in self._rows else default

    def __getitem__(self, key: Any) -> Sequence[Row]:
        if (found := self.get(key)) is None:
            raise KeyError(key)
        return tuple(found)

    def __iter__(self) -> Any:
        return (row[0] if self._single else row for row in self._rows)

    def __len__(self) -> int:
        return len(self._rows)


class Relation:
    def __init__(self, arity: int) -> None:
        self.rows: set[Row] = set()
        self._arity = arity
        self._indexes: dict[Positions, dict[Any, list[Row]]] = {}

    def add(self, rows: set[Row]) -> None:
        """Takes rows that it does not hold yet."""
        self.rows |= rows
        for positions, index in self._indexes.items():
            _fill(index, positions, rows)

    def remove(self, rows: set[Row]) -> None:
        self.rows -= rows
        for positions, index in self._indexes.items():
            for row in rows:
                index[key_getter(positions)(row)].remove(row)

    def lookup(self, positions: Positions, keys: Iterable[Any] = ()) -> Index:
        if len(positions) == self._arity:
            return _Members(self.rows, self._arity)
        if (index := self._indexes.get(positions)) is None:
            index = self._indexes[positions] = {}
            _fill(index, positions, self.rows)
        return index


def _fill(index: dict[Any, list[Row]], positions: Positions, rows: Iterable[Row]) -> None:
    key = key_getter(positions)
    for row in rows:
        index.setdefault(key(row), []).append(row)
