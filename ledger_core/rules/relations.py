"""Sets of tuples with hash indexes."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import islice, repeat
from operator import itemgetter
from typing import Any, Protocol

Row = tuple[Any, ...]
Positions = tuple[int, ...]
Index = Mapping[Any, Sequence[Row]]
"""Keyed by the value at one position, or by the tuple of those at none or several."""

_TRIAL = 500
"""If this many rows have a key each, all probably do, and their index can be made in one stroke."""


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

    def __init__(self, rows: dict[Row, None], arity: int) -> None:
        self._rows = rows
        self._single = arity == 1

    def get(self, key: Any, default: Any = None) -> Any:
        row = (key,) if self._single else key
        return (row,) if row in self._rows else default

    def has_each(self, keys: Iterable[Any]) -> Iterator[bool]:
        return map(self._rows.__contains__, zip(keys, strict=True) if self._single else keys)

    def __getitem__(self, key: Any) -> Sequence[Row]:
        if (found := self.get(key)) is None:
            raise KeyError(key)
        return tuple(found)

    def __iter__(self) -> Any:
        return (row[0] if self._single else row for row in self._rows)

    def __len__(self) -> int:
        return len(self._rows)


def membership(index: Index, keys: Iterable[Any]) -> Iterator[object]:
    """For each key, something that is true if the index has a row for it."""
    return index.has_each(keys) if type(index) is _Members else map(index.get, keys)


class Relation:
    """Rows keep the order in which they came, which is their order in memory. Joins are much quicker for it."""

    def __init__(self, arity: int, rows: Iterable[Row] = ()) -> None:
        self.rows: dict[Row, None] = dict.fromkeys(rows)
        self._arity = arity
        self._indexes: dict[Positions, dict[Any, Sequence[Row]]] = {}

    def add(self, rows: Iterable[Row]) -> list[Row]:
        """Gives those that are new."""
        before = len(self.rows)
        self.rows.update(zip(rows, repeat(None)))
        new = list(islice(reversed(self.rows), len(self.rows) - before))
        new.reverse()
        for positions, index in self._indexes.items():
            _fill(index, positions, new)
        return new

    def remove(self, rows: Iterable[Row]) -> None:
        for row in rows:
            del self.rows[row]
            for positions, index in self._indexes.items():
                key = key_getter(positions)(row)
                index[key] = [other for other in index[key] if other != row]

    def lookup(self, positions: Positions, keys: Iterable[Any] = ()) -> Index:
        if len(positions) == self._arity:
            return _Members(self.rows, self._arity)
        if (index := self._indexes.get(positions)) is None:
            index = self._indexes[positions] = _indexed(positions, self.rows)
        return index


def _indexed(positions: Positions, rows: Collection[Row]) -> dict[Any, Sequence[Row]]:
    if not positions:
        return {(): list(rows)}
    key = key_getter(positions)
    index: dict[Any, Sequence[Row]]
    if len(set(map(key, islice(rows, _TRIAL)))) == _TRIAL:
        index = dict(zip(map(key, rows), zip(rows, strict=True), strict=True))
        if len(index) == len(rows):
            return index
    index = {}
    _fill(index, positions, rows)
    return index


def _fill(index: dict[Any, Sequence[Row]], positions: Positions, rows: Iterable[Row]) -> None:
    key = key_getter(positions)
    for row in rows:
        found = index.get(value := key(row))
        if type(found) is list:
            found.append(row)
        else:
            index[value] = [*found, row] if found else (row,)
