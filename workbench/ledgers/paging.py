"""One page of a long list, and the place from which the next goes on."""

from collections.abc import Callable, Iterable
from itertools import islice
from typing import TypeVar

T = TypeVar("T")
Place = TypeVar("Place")


def first_page(items: Iterable[T], size: int, place_of: Callable[[T], Place]) -> tuple[list[T], Place | None]:
    """The place is that of the page's last item, or None if nothing follows. To tell, one item more is read."""
    found = list(islice(items, size + 1))
    return found[:size], place_of(found[size - 1]) if len(found) > size else None
