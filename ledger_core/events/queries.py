"""Events that applications append, and queries over all entries."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from ledger_core import limits
from ledger_core.errors import invalid_value, over_limit
from ledger_core.values.text import checked_label


def checked_names(names: Iterable[object], what: str) -> tuple[str, ...]:
    """Types or tags without repeats. A ref stands for its entity's tag, and a class's field for its predicate."""
    if isinstance(names, str | bytes) or not isinstance(names, Iterable):
        raise invalid_value(names, f"a list of {what}s", "Put it in a list.")
    checked = [_name(item, what) for item in islice(names, limits.TAGS + 1)]
    if len(checked) > limits.TAGS:
        raise over_limit(f"The list of {what}s", limits.TAGS, "items", "Use fewer.")
    return tuple(dict.fromkeys(checked))


def _name(item: object, what: str) -> str:
    text = getattr(item, "__address__", None) or getattr(item, "address", None) or getattr(item, "predicate", item)
    name = checked_label(text, f"A {what}", limits.ADDRESS_BYTES)
    if len(name.encode()) > limits.ADDRESS_BYTES:
        raise over_limit(f"A {what}", limits.ADDRESS_BYTES, "bytes")
    return name


@dataclass(frozen=True)
class Event:
    type: str
    tags: Iterable[object] = ()
    data: Any = field(default_factory=dict)

    def __post_init__(self) -> None:
        checked_label(self.type, "The event's type")
        object.__setattr__(self, "tags", checked_names(self.tags, "tag"))


@dataclass(frozen=True)
class QueryItem:
    types: tuple[str, ...]
    tags: tuple[str, ...]
    data: Mapping[str, Any]


class Query:
    """Matches an entry with any of the types, all of the tags and all of the data fields. `a | b` is either."""

    def __init__(
        self, types: Iterable[object] = (), tags: Iterable[object] = (), data: Mapping[str, Any] | None = None
    ) -> None:
        if not isinstance(data, Mapping | None):
            raise invalid_value(data, "a mapping of data fields", "Pass a dict.")
        item = QueryItem(checked_names(types, "type"), checked_names(tags, "tag"), dict(data or {}))
        self.items: tuple[QueryItem, ...] = (item,)
        self._check_size()

    def __or__(self, other: "Query") -> "Query":
        if not isinstance(other, Query):
            return NotImplemented
        either = Query()
        either.items = self.items + other.items
        either._check_size()
        return either

    def _check_size(self) -> None:
        if sum(len(i.types) + len(i.tags) + len(i.data) or 1 for i in self.items) > limits.QUERY_TERMS:
            raise over_limit("The query", limits.QUERY_TERMS, "types, tags and data fields", "Split it.")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Query) and self.items == other.items

    __hash__ = None  # type: ignore[assignment]

    def __repr__(self) -> str:
        return " | ".join(f"Query(types={i.types}, tags={i.tags}, data={i.data})" for i in self.items)
