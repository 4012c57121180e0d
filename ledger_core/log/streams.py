"""Results that may be too long to hold in memory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain, islice
from typing import Any, TypeVar

T = TypeVar("T")

_EAGER = 200


class Stream(Sequence[T]):
    """Reads as a list does. A loop over it reads piece by piece; `len` and indexing load all of it.

    It comes from an immutable cut, so every pass gives the same items. The first ones are read at once, so
    that errors arise at the call.
    """

    def __init__(self, produce: Callable[[], Iterable[T]]) -> None:
        self._produce = produce
        rest = iter(produce())
        self._items = list(islice(rest, _EAGER))
        self._complete = len(self._items) < _EAGER
        self._unread = [rest]

    def __iter__(self) -> Iterator[T]:
        if self._complete:
            yield from self._items
        elif self._unread:
            yield from chain(self._items, self._unread.pop())
        else:
            yield from self._produce()

    def _all(self) -> list[T]:
        if not self._complete:
            self._items, self._complete = list(iter(self)), True
        return self._items

    def __len__(self) -> int:
        return len(self._all())

    def __bool__(self) -> bool:
        return bool(self._items)

    def __getitem__(self, index: Any) -> Any:
        early = isinstance(index, int) and 0 <= index < len(self._items)
        return self._items[index] if early else self._all()[index]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Stream | list | tuple) and self._all() == list(other)

    __hash__ = None  # type: ignore[assignment]

    def __repr__(self) -> str:
        return repr(self._items) if self._complete else f"{self._items[:3]!r}…"


def batches(items: Iterable[T], size: int) -> Iterator[list[T]]:
    source = iter(items)
    while batch := list(islice(source, size)):
        yield batch


def worked_ahead(items: Iterator[T]) -> Iterator[T]:
    """Another thread makes each item while the one before is in use. None must not be an item."""
    make = partial(next, items, None)
    with ThreadPoolExecutor(1) as worker:

        def start() -> Callable[[], T | None]:
            try:
                return worker.submit(make).result
            except RuntimeError:  # No thread takes work once the interpreter has begun to shut down.
                return make

        coming = start()
        while (item := coming()) is not None:
            coming = start()
            yield item
