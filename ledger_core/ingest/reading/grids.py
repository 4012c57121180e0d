"""What every format is first turned into: numbered rows of cells."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

READER = 2
"""The version of the rules for reading cells. Each import records it, and its stored file is read by it again.

Raise it with any change that gives other cells for a file that was loaded, and keep the older rule for older versions.
"""


class Typed(str):
    """A number or a date that the file itself marks as one, in its plain spelling. No convention applies to it."""

    __slots__ = ()


class Priced(Typed):
    """A number that a workbook shows with a currency."""

    currency: str


class Masked(Typed):
    """A whole number as a workbook shows it, with marks among its digits: 02134-1234."""

    number: str


class Several(str):
    """A JSON array: its text, and its `items`."""

    items: Sequence[str]


class Broken(str):
    """A cell, or a whole row given as one cell, that holds no value. Its text is what stands there instead."""

    message: str
    remedy: str
    whole_row: bool


def broken(text: str, message: str, remedy: str, *, whole_row: bool = False) -> Broken:
    cell = Broken(text)
    cell.message, cell.remedy, cell.whole_row = message, remedy, whole_row
    return cell


Row = tuple[int, list[str]]
"""Its number as a spreadsheet or an editor shows it, and its cells."""


@dataclass(frozen=True)
class Grid:
    format: str
    rows: Callable[[], Iterator[Row]]
    """Each call starts again. Blank rows are left out."""
    header: list[str] | None = None
    """Where the format names its columns. Otherwise the header is among the rows."""
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    last_row: int | None = None
    """About where it ends, for showing progress."""
    merged_down: dict[int, int] = field(default_factory=dict)
    """For each row in which merged cells begin, the last row that they reach."""
    ends_mid_line: bool = False
    """Whether the last line has no line end, as in a file that was cut off."""
    notes: list[str] = field(default_factory=list)
