"""History as rows, for a terminal or a spreadsheet."""

from collections.abc import Iterable, Iterator

from ledger_core import EntityChange

CHANGE_COLUMNS = ("change", "entity", "key", "field", "old", "new", "cause")


def change_rows(changes: Iterable[EntityChange]) -> Iterator[tuple[object, ...]]:
    for change in changes:
        each: list[tuple[object, ...]] = [(item.field, item.old, item.new, item.correction) for item in change.fields]
        for *what, correction in each or [(None, None, None, change.correction)]:
            yield change.change, change.ref.entity, change.ref.key, *what, "correction" if correction else "world"
