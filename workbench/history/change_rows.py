"""A page of a difference, ready to be shown side by side."""

from dataclasses import dataclass
from typing import Any

from ledger_core import EntityChange, FieldChange
from ledger_core.values.spreadsheets import plain_text
from workbench.history.marking import Part, marked
from workbench.history.supplies import values_without_support
from workbench.ledgers.pages import Page


@dataclass(frozen=True, slots=True)
class Side:
    """Of a multi field, `value` holds only what the other side lacks."""

    value: Any
    parts: list[Part]
    """For a text, in place of the value."""
    lost: int | None
    """A claim behind it that lacks support on this side."""


@dataclass(frozen=True, slots=True)
class Row:
    change: FieldChange
    old: Side
    new: Side
    kept: int
    """How many values of a multi field both sides have."""


def rows_of(earlier: Page, later: Page, changes: list[EntityChange]) -> list[tuple[EntityChange, list[Row]]]:
    lost_before, lost_after = (_lost(page, changes) for page in (earlier, later))
    found = []
    for change in changes:
        address = change.ref.address
        keys = [(address, f"{address.partition('/')[0]}:{item.field}") for item in change.fields]
        each = zip(change.fields, keys, strict=True)
        found.append((change, [_row(item, lost_before.get(key), lost_after.get(key)) for item, key in each]))
    earlier.labels.load(row.old.value for _, rows in found for row in rows)
    later.labels.load(row.new.value for _, rows in found for row in rows)
    return found


def _lost(page: Page, changes: list[EntityChange]) -> dict[tuple[str, str], int]:
    """It also tells the page what each entity is called on its side."""
    states = list(page.cut.frame.states(change.ref.address for change in changes))
    for state in states:
        page.labels.learn(state)
    return values_without_support(page, states)


def _row(change: FieldChange, lost_before: int | None, lost_after: int | None) -> Row:
    old, new, kept = change.old, change.new, 0
    parts: tuple[list[Part], list[Part]] = ([], [])
    if isinstance(old, frozenset):
        kept = len(old & change.new)
        old, new = old - change.new or None, change.new - old or None
    elif type(old) is type(new) and isinstance(old, str | dict | list):
        parts = marked(plain_text(old), plain_text(new))
    return Row(change, Side(old, parts[0], lost_before), Side(new, parts[1], lost_after), kept)
