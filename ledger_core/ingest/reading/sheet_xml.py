"""What must be known of a workbook before calamine reads it: its size, and what calamine does not tell."""

import posixpath
import re
from array import array
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from itertools import repeat
from xml.etree import ElementTree
from zipfile import ZipFile

from ledger_core.errors import shown
from ledger_core.ingest.reading import limits
from ledger_core.ingest.reading.grids import Typed, broken
from ledger_core.ingest.reading.number_formats import NumberFormat, number_formats

_CHUNK = 1 << 20
_FILLED = re.compile(
    rb'<(?:\w+:)?c\s(?=[^>]*?\br="([A-Z]{1,3})([0-9]{1,9})")([^>]*)(?<!/)>\s*<(?:\w+:)?([fvi])'
    rb"(?:(?<=f)(?:[^>]*/>|[^>]*>[^<]*</[^>]*>)\s*(?:<(?:\w+:)?v)?)?(?:>([^<]{0,200}))?"
)
_STYLE = re.compile(rb'\bs="([0-9]{1,9})"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row\s[^>]*\bhidden="(?:1|true)"[^>]*(?<!/)>')
_PLACELESS = re.compile(rb'<(?:\w+:)?c(?=[\s>/])(?![^>]*\br=")')
_ROW_OR_CELL = re.compile(rb'(<(?:\w+:)?(row|c))(?=[\s>/])(?=(?:[^>]*?\br="([A-Z]{0,3})([0-9]{1,9})")?)')
_LONG_NUMBER = re.compile(rb"-?[1-9][0-9]{15,}")
_IS_NOT_A_NUMBER = re.compile(rb'\bt="(?!n")')
_ROW_END = re.compile(rb"(?s:.*)</(?:\w+:)?row>")


@dataclass
class SheetScan:
    last_row: int = 0
    last_column: int = 0
    replaced: dict[int, dict[int, str]] = field(default_factory=dict)
    """The cells that calamine would misread: by row from 1, and then by column from 0."""
    styles: "dict[int, array[int]]" = field(default_factory=dict)
    """For each column in which a style of interest occurs, by row: one more than that style's number, or zero."""
    hidden_rows: int = 0

    @property
    def too_large(self) -> bool:
        return self.last_row * self.last_column > limits.SHEET_CELLS

    def set_style(self, row: int, column: int, style: int) -> None:
        rows = self.styles.setdefault(column, array("I"))
        rows.extend(repeat(0, row + 1 - len(rows)))
        rows[row] = style + 1


@dataclass(frozen=True, slots=True)
class BookSettings:
    """What a workbook says of all its sheets."""

    formats: Mapping[int, NumberFormat]
    day_zero: datetime
    was_never_calculated: bool
    """Its writer asks for that on opening, and has put 0 in the place of each formula's result."""
    reader: int

    @classmethod
    def of(cls, archive: ZipFile, reader: int) -> "BookSettings":
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))

        def is_set(element: str, attribute: str) -> bool:
            return any(item.get(attribute) in ("1", "true") for item in book.iterfind("{*}" + element))

        day_zero = datetime.fromisoformat("1904-01-01" if is_set("workbookPr", "date1904") else "1899-12-30")
        return cls(number_formats(archive, reader), day_zero, is_set("calcPr", "fullCalcOnLoad"), reader)


def sheet_parts(archive: ZipFile) -> dict[str, str]:
    """For each sheet's name, its file in the archive."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target", ""))) for link in links}
    return {
        sheet.get("name", ""): targets[link].lstrip("/")
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id")
    }


def _whole_rows(archive: ZipFile, part: str) -> Iterator[bytes]:
    rest: list[bytes] = []
    with archive.open(part) as file:
        while chunk := file.read(_CHUNK):
            if found := _ROW_END.match(chunk):
                yield b"".join([*rest, found[0]])
                rest, chunk = [], chunk[found.end() :]
            rest.append(chunk)
    yield b"".join(rest)


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _letters(column: int) -> bytes:
    before, last = divmod(column - 1, 26)
    return (_letters(before) if before else b"") + bytes([65 + last])


class _Places:
    """Gives each cell its place. One that states none follows the cell before it."""

    def __init__(self) -> None:
        self._row = self._column = 0

    def stated_in(self, rows: bytes) -> bytes:
        return _ROW_OR_CELL.sub(self._placed, rows)

    def _placed(self, found: re.Match[bytes]) -> bytes:
        opening, tag, letters, row = found.groups()
        if tag == b"row":
            self._row, self._column = int(row) if row else self._row + 1, 0
            return opening
        self._column = _column(letters) if letters else self._column + 1
        return opening if letters else b'%s r="%s%d"' % (opening, _letters(self._column), self._row)


def scan_sheet(archive: ZipFile, part: str, book: BookSettings) -> Iterator[SheetScan]:
    """Gives the one result again and again as it grows, until the sheet ends or proves too large."""
    scan, places = SheetScan(), _Places()
    for rows in _whole_rows(archive, part):
        cells = _FILLED.findall(places.stated_in(rows) if book.reader > 1 and _PLACELESS.search(rows) else rows)
        scan.last_row = max([scan.last_row, *map(int, {cell[1] for cell in cells})])
        scan.last_column = max([scan.last_column, *map(_column, {cell[0] for cell in cells})])
        if scan.too_large:
            break
        scan.hidden_rows += len(_HIDDEN_ROW.findall(rows))
        for letters, row, attributes, first_child, value in cells:
            style = _STYLE.search(attributes) if book.formats else None
            shown_as = book.formats.get(int(style[1])) if style else None
            if style and shown_as and not shown_as.is_date:
                scan.set_style(int(row), _column(letters) - 1, int(style[1]))
            is_date = bool(shown_as and shown_as.is_date)
            if (cell := _replacement(attributes, first_child == b"f", value, is_date, book)) is not None:
                scan.replaced.setdefault(int(row), {})[_column(letters) - 1] = cell
        yield scan
    yield scan


def _replacement(attributes: bytes, is_formula: bool, value: bytes, is_date: bool, book: BookSettings) -> str | None:
    if b't="e"' in attributes:
        text = value.decode(errors="replace") or "#ERROR"
        return broken(text, f"{shown(text)} is a spreadsheet error.", "Correct its formula, or empty the cell.")
    if is_formula and not value and b't="str"' not in attributes:
        return broken("=", "Its formula has no saved result.", "Open the workbook and save it again.")
    if book.reader == 1:
        return None
    if is_formula and book.was_never_calculated and value in (b"", b"0"):
        return broken("=", "Its formula was never calculated.", "Open the workbook and save it again.")
    if (is_date or len(value) > 15) and not _IS_NOT_A_NUMBER.search(attributes):
        if is_date:
            return _unusual_date(value.decode(errors="replace"), book.day_zero)
        return Typed(value.decode()) if _LONG_NUMBER.fullmatch(value) else None
    return None


def _unusual_date(serial: str, day_zero: datetime) -> str | None:
    """One before the workbook's first day, or past any calendar. Calamine reads the others."""
    try:
        moment = day_zero + timedelta(seconds=round(float(serial) * 86_400))
    except (ValueError, OverflowError):
        remedy = "Correct it, or format the cell as a number."
        return (
            broken(serial, f"{shown(serial)} is formatted as a date, but no date has that number.", remedy)
            if serial
            else None
        )
    return moment_text(moment) if moment < day_zero else None


def moment_text(moment: datetime) -> str:
    return moment.date().isoformat() if moment.time() == time() else moment.isoformat(" ")
