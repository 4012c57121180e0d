"""How a file is to be read and loaded."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import PurePath
from typing import Any
from zoneinfo import ZoneInfo

from ledger_core.errors import LedgerError, invalid_argument, invalid_value, shown
from ledger_core.values import times
from ledger_core.values.dates import ORDERS
from ledger_core.values.numbers import MARKS
from ledger_core.values.text import checked_label

FROM_FILENAME = "filename"
LEFT_OUT = "-"
"""In a mapping, in place of a field: the column is not imported."""
_DATE_IN_NAME = re.compile(r"(?<![0-9])([12][0-9]{3})([-_. ]?)([01][0-9])\2([0-3][0-9])(?![0-9])")


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    """Columns are named as in the header, whatever their case, spacing or punctuation."""

    entity: str
    keys: Sequence[str] = ()
    source: str = "import"
    snapshot: bool = False
    """The file is the source's whole truth for the entity type: what it lacks has ended."""
    valid_from: times.TimeLike | None = None
    """A date or a time, or "filename" for the date in each file's name."""
    mapping: Mapping[str, str] = field(default_factory=dict)
    """From column to field, or to "-" for a column that is left out."""
    types: Mapping[str, str] = field(default_factory=dict)
    """For new columns: a value type, or `ref:Entity`. The rest are text."""
    multi: Mapping[str, str | None] = field(default_factory=dict)
    """Columns that hold several values, each with its separator. None is the source's last one, or a bar."""
    fold_keys: bool = False
    lenient: bool = False

    sheet: str | None = None
    header_row: int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    conventions: Mapping[str, str] = field(default_factory=dict)
    """A decimal mark or a date order for single columns. It outranks `decimal` and `date_order`."""
    time_zone: str | None = None
    """For times that have no offset, such as Europe/Oslo."""

    def __post_init__(self) -> None:
        checked_label(self.entity, "The entity type")
        checked_label(self.source, "The source")
        if isinstance(self.keys, str):
            object.__setattr__(self, "keys", (self.keys,))
        if self.valid_from not in (None, FROM_FILENAME):
            times.written(self.valid_from)
        _one_of(self.decimal, MARKS, "a decimal mark")
        _one_of(self.date_order, ORDERS, "an order of day, month and year")
        for style in self.conventions.values():
            _one_of(style, (*MARKS, *ORDERS), "a decimal mark or a date order")
        if self.header_row is not None and (type(self.header_row) is not int or self.header_row < 1):
            raise invalid_value(self.header_row, "a row's number", "Count from 1.")
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n\0 '):
            raise invalid_value(self.delimiter, "a delimiter", "Give one character, such as ;.")
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise invalid_value(self.encoding, "an encoding", "Give a name like utf-8 or cp1252.") from None
        self.zone()

    def zone(self) -> ZoneInfo | None:
        try:
            return None if self.time_zone is None else ZoneInfo(self.time_zone)
        except (KeyError, ValueError, OSError):
            raise invalid_value(self.time_zone, "a time zone", "Give a name like UTC or Europe/Oslo.") from None

    def start_of(self, name: str) -> int | None:
        """From when a file's claims are valid, if not from their commit."""
        if self.valid_from != FROM_FILENAME:
            return None if self.valid_from is None else times.written(self.valid_from)
        dates = dates_in(name)
        if len(dates) != 1:
            message = f"The name {shown(name)} holds {'several dates' if dates else 'no date with its year first'}."
            raise invalid_argument(message, "Put one in it, as 2024-06-30, or give --valid-from a date.", name)
        return times.written(dates.pop())

    def to_json(self) -> dict[str, Any]:
        """What the constructor takes to make them again."""
        given = {item.name: getattr(self, item.name) for item in fields(self)}
        if not isinstance(self.valid_from, str | None):
            given["valid_from"] = self.valid_from.isoformat()
        return {name: item for name, item in given.items() if item}


def dates_in(name: str) -> set[str]:
    dates = set()
    for found in _DATE_IN_NAME.finditer(PurePath(name).name):
        try:
            dates.add(str(times.parse("-".join(found.group(1, 3, 4)))))
        except LedgerError:
            continue
    return dates


def _one_of(given: str | None, allowed: Collection[str], what: str) -> None:
    if given is not None and given not in allowed:
        raise invalid_value(given, what, f"Use one of {' '.join(allowed)}")
