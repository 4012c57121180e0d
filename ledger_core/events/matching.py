"""Answering a query from the indexes."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from ledger_core.errors import LedgerError
from ledger_core.events.queries import Query, QueryItem
from ledger_core.log.records import EVENT, KINDS, Record
from ledger_core.schema.model import Schema
from ledger_core.storage import terms
from ledger_core.storage.log import END, PAGE, Log
from ledger_core.storage.terms import Condition, IdSet, TermIndex
from ledger_core.values.text import checked_text


@dataclass(frozen=True, slots=True)
class Step:
    """One condition of a query item: where it is looked up, and how many entries meet it alone."""

    condition: str
    indexes: tuple[str, ...]
    size: int
    leads: bool
    """Whether its entries are walked. The item's other conditions are only probed."""


@dataclass(frozen=True, slots=True)
class Explanation:
    items: tuple[tuple[Step, ...], ...]

    def __str__(self) -> str:
        return "\nor\n".join(
            "\n".join(
                f"{'walk ' if step.leads else 'probe'} {step.condition}: {step.size} in {', '.join(step.indexes)}"
                for step in steps
            )
            for steps in self.items
        )


class Matcher:
    def __init__(self, log: Log, schema: Schema, query: Query) -> None:
        self._log = log
        self._items = [_conditions(schema, item) for item in query.items]

    def ids(self, after: int, last: int, limit: int, backwards: bool = False) -> list[int]:
        """The first matches after one entry and up to another. No entry's data is read."""
        index = TermIndex(self._log.database, after, last)
        found = set().union(*(index.first(list(item.values()), limit, backwards) for item in self._items))
        return sorted(found, reverse=backwards)[:limit]

    def pages(self, after: int, last: int, limit: int | None = None, backwards: bool = False) -> Iterator[list[Record]]:
        left = END if limit is None else limit
        while left > 0 and (ids := self.ids(after, last, wanted := min(left, PAGE), backwards)):
            records = self._log.records(ids)
            yield records[::-1] if backwards else records
            left = left - wanted if len(ids) == wanted else 0
            after, last = (after, ids[-1] - 1) if backwards else (ids[-1], last)

    def explain(self, after: int, last: int) -> Explanation:
        index = TermIndex(self._log.database, after, last)
        items = []
        for item in self._items:
            leading = index.leading(list(item.values()))
            items.append(
                tuple(
                    Step(name, _indexes(sets), sum(index.size(ids) for ids in sets), sets is leading)
                    for name, sets in item.items()
                )
            )
        return Explanation(tuple(items))


def _indexes(sets: Condition) -> tuple[str, ...]:
    return tuple(dict.fromkeys(ids.index for ids in sets))


def _conditions(schema: Schema, item: QueryItem) -> dict[str, Condition]:
    conditions: dict[str, Condition] = {}
    for tag in item.tags:
        conditions[f"tag {tag}"] = [terms.with_tag(tag), *([terms.of_entity(tag)] if "/" in tag else [])]
    for key, value in item.data.items():
        sets = list(_claims_with(schema, item, key, value))
        try:
            sets.append(terms.with_data(key, value))
        except LedgerError:
            if not sets:
                raise
        conditions[f"data {key} = {value!r}"] = sets
    if item.types:
        conditions[f"type {' or '.join(item.types)}"] = [terms.of_type(name) for name in item.types]
    return conditions or {"every entry": [terms.EVERY_ENTRY]}


def _claims_with(schema: Schema, item: QueryItem, key: str, value: object) -> Iterator[IdSet]:
    """The data of claims and retractions lies in columns, which have their own indexes."""
    if key == "op" and value in KINDS and value != EVENT:
        yield terms.of_kind(str(value))
    elif key == "retracts" and type(value) is int and 0 < value <= END:
        yield terms.retracting(value)
    elif key == "reason" and isinstance(value, str):
        yield terms.retracted_because(checked_text(value))
    elif key == "value":
        for name in item.types or schema.predicates:
            if predicate := schema.predicates.get(name):
                with suppress(LedgerError):
                    lookup = terms.with_target if predicate.field.target else terms.with_value
                    yield lookup(name, schema.encode(predicate, value))
