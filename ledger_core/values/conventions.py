"""How a column writes its numbers or dates: decided from all of its cells, and never guessed."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, time, tzinfo
from decimal import Decimal
from functools import lru_cache
from typing import Any

from ledger_core.errors import ErrorCode, LedgerError, invalid_value, shown
from ledger_core.values.conversions import from_text
from ledger_core.values.dates import ORDERS, has_clock, lacks_century, read_date
from ledger_core.values.numbers import MARKS, read_number

NUMBER_TYPES = ("int", "float", "decimal")
TIME_TYPES = ("date", "instant")
_SHORTENED = re.compile(r"-?[1-9][.,][0-9]{2,5}E\+1[1-8]")
_LONGEST = 400
_RECENT = 8_192
_number = lru_cache(_RECENT)(read_number)
_date = lru_cache(_RECENT)(read_date)


def _readings(type_name: str, text: str, style: str = "") -> Mapping[str, Any]:
    if len(text) > _LONGEST:
        return {}
    return _number(text).readings if type_name in NUMBER_TYPES else _date(text, style == "ymd")


@dataclass(frozen=True, slots=True)
class Convention:
    type: str
    style: str
    """A decimal mark, or an order of day, month and year."""
    currency: str = ""
    zone: tzinfo | None = None
    """For times that have no offset."""
    currency_is_inherited: bool = False

    def read(self, text: str) -> Any:
        readings = _readings(self.type, text, self.style)
        if self.style not in readings:
            raise self._unreadable(text, bool(readings))
        value = readings[self.style]
        return self._as_number(text, value) if self.type in NUMBER_TYPES else self._as_time(text, value)

    def _unreadable(self, text: str, in_another_style: bool) -> LedgerError:
        if self.type in TIME_TYPES:
            expected = f"a date in the order {self.style}" if in_another_style else "a date"
            return invalid_value(text, expected, "Write it like 2024-06-30.")
        if text.endswith("%"):
            return invalid_value(text, "a plain number", "Write the share without %, as 50 or as 0.5.")
        expected = f'a number with "{self.style}" as its decimal mark' if in_another_style else "a number"
        return invalid_value(text, expected, f"Write it like 1234{self.style}5, or leave the cell empty.")

    def check_currency(self, text: str, currency: str) -> None:
        if not self.currency or currency in ("", self.currency):
            return
        if self.currency_is_inherited:
            remedy = "Use --map to feed another field. If it is the same currency, take the sign out."
            raise invalid_value(text, f"in {self.currency}, the currency of this field's earlier deliveries", remedy)
        remedy = "Keep one currency in a column, or give the currency a column of its own."
        raise invalid_value(text, f"in {self.currency}, the currency of the rest of its column", remedy)

    def _as_number(self, text: str, number: Decimal) -> int | float | Decimal:
        self.check_currency(text, _number(text).currency)
        if self.type != "int":
            return float(number) if self.type == "float" else number
        if number != int(number):
            raise invalid_value(text, "a whole number", "Round it, or use a decimal field.")
        if _SHORTENED.fullmatch(text):
            remedy = "A spreadsheet has cut its digits off. Export it again with the column formatted as a number."
            raise invalid_value(text, "a whole number with all its digits", remedy)
        return int(number)

    def _as_time(self, text: str, moment: datetime) -> Any:
        if self.type == "date":
            if moment.time() != time():
                raise invalid_value(text, "a date alone", "Take the time of day out, or use an instant field.")
            return moment.date()
        if moment.tzinfo is not None:
            return moment
        if self.zone is None and has_clock(text):
            raise invalid_value(text, "a time with an offset", "Add one, or name its zone with --time-zone.")
        local = moment.replace(tzinfo=self.zone or UTC)
        if local.utcoffset() != local.replace(fold=1).utcoffset():
            raise invalid_value(text, f"one moment in {self.zone}, whose clocks changed then", "Add its offset.")
        return local


class Doubt(LedgerError):
    """Two readings of a column remain. `row` holds a cell that shows it."""

    row: int


class Survey:
    """Is shown every cell of one column, and then gives its convention."""

    def __init__(self, type_name: str) -> None:
        self.type = type_name
        self.styles: tuple[str, ...] = MARKS if type_name in NUMBER_TYPES else ORDERS
        self.short_year: str | None = None
        """A date whose century had to be supplied."""
        self._against: dict[str, tuple[int, str]] = {}
        self._differing: dict[tuple[str, str], tuple[int, str]] = {}
        self._currencies: Counter[str] = Counter()
        self._commas_group = True
        self._would_be_fraction = False

    def see(self, row: int, text: str) -> None:
        if not (readings := _readings(self.type, text)):
            return
        if self.type in NUMBER_TYPES:
            self.see_currency(_number(text).currency)
        elif self.short_year is None and lacks_century(text, next(iter(readings.values()))):
            self.short_year = text
        if len(readings) < len(self.styles):
            for style in self.styles:
                if style not in readings:
                    self._against.setdefault(style, (row, text))
        if len(set(readings.values())) > 1:
            self._commas_group = self._commas_group and "," in text
            self._would_be_fraction = self._would_be_fraction or (self.type == "int" and readings[","] % 1 != 0)
            for one, value in readings.items():
                for other in readings:
                    if value != readings[other]:
                        self._differing.setdefault((one, other), (row, text))

    def see_currency(self, currency: str) -> None:
        if currency:
            self._currencies[currency] += 1

    def settle(self, chosen: str | None = None, zone: tzinfo | None = None, currency: str | None = None) -> Convention:
        """`currency` is that of the field's earlier values."""
        commonest = next((sign for sign, _ in self._currencies.most_common(1)), "")
        if commonest and currency and currency != commonest:
            return Convention(self.type, chosen or self._style(), currency, zone, currency_is_inherited=True)
        return Convention(self.type, chosen or self._style(), commonest, zone)

    def _style(self) -> str:
        left = [style for style in self.styles if style not in self._against]
        if not left:
            (row, text), (other_row, other) = sorted(set(self._against.values()))[-2:]
            message = f"{shown(other)} is written in another way than {shown(text)} in row {row}."
            raise self._doubt(other_row, other, message)
        for (one, another), (row, text) in self._differing.items():
            # Among whole numbers, 1,200 has one reading, but 1,000 has two. 1.200 is the plain way to write a fraction.
            if one in left and another in left and not (self._commas_group and self._would_be_fraction):
                first, second = (_spelled(_readings(self.type, text)[style]) for style in (one, another))
                raise self._doubt(row, text, f"{shown(text)} could be {first} or {second}.")
        return left[0]

    def _doubt(self, row: int, text: str, message: str) -> Doubt:
        remedy = (
            "Say which mark is decimal with --decimal."
            if self.type in NUMBER_TYPES
            else "Say which order it has with --date-order dmy, mdy or ymd."
        )
        doubt = Doubt(ErrorCode.INVALID_VALUE, message, value=text, remedy=remedy)
        doubt.row = row
        return doubt


def _spelled(value: Decimal | datetime) -> str:
    return f"{value.day} {value:%B %Y}" if isinstance(value, datetime) else format(value.normalize(), "f")


def read_value(type_name: str, text: str, convention: Convention | None) -> Any:
    """A value of any type but a reference. Without a convention, it must be spelled the plain way."""
    return from_text(type_name, text) if convention is None else convention.read(text)
