"""XLSX workbooks."""

import zlib
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import count
from pathlib import Path
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile, ZipFile

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from ledger_core.errors import shown, suggestion
from ledger_core.ingest.problems import refused_file
from ledger_core.ingest.reading import limits
from ledger_core.ingest.reading.grids import READER, Grid, Row, Typed
from ledger_core.ingest.reading.sheet_xml import BookSettings, SheetScan, moment_text, scan_sheet, sheet_parts
from ledger_core.progress import Progress
from ledger_core.values.spreadsheets import BLANKS

ZIP = b"PK\x03\x04"
_DAMAGE = (BadZipFile, CalamineError, EOFError, KeyError, NotImplementedError, ParseError, RuntimeError, zlib.error)
_NOISELESS_DIGITS = 13


class Workbook:
    def __init__(self, path: Path, name: str, progress: Progress, reader: int = READER) -> None:
        self._name = name
        self._progress = progress
        try:
            with ZipFile(path) as archive:
                if sum(part.file_size for part in archive.infolist()) > limits.UNPACKED_BYTES:
                    message = f"Unpacked, it is past the limit of {limits.UNPACKED_BYTES:,} bytes."
                    raise refused_file(name, message, "Save the sheet as CSV, or split it.")
                self._settings = BookSettings.of(archive, reader)
                self._scans = {sheet: self._scan(archive, part) for sheet, part in sheet_parts(archive).items()}
            with path.open("rb") as content:
                self._book = CalamineWorkbook.from_filelike(content)
        except _DAMAGE:
            raise self._damaged() from None

    def _damaged(self) -> Exception:
        return refused_file(self._name, "It is not an XLSX workbook, or it is damaged.", "Save it as XLSX or CSV.")

    def _scan(self, archive: ZipFile, part: str) -> SheetScan:
        for scan in scan_sheet(archive, part, self._settings):
            self._progress(f"Looking through {self._name}", scan.last_row, None)
        return scan

    @property
    def sheets(self) -> list[str]:
        """The visible ones that hold data."""
        visible = [sheet.name for sheet in self._book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
        # A sheet's cells need not give their places, and then only reading it tells.
        return [name for name in visible if self._scans[name].last_row or self._holds_data(name)]

    def _holds_data(self, name: str) -> bool:
        try:
            return self._book.get_sheet_by_name(name).start is not None
        except CalamineError:
            return False

    def _choose(self, given: str | None) -> str:
        if given is not None:
            named = {name.strip().casefold(): name for name in self._scans}
            if given.strip().casefold() not in named:
                raise refused_file(self._name, f"It has no sheet {shown(given)}.", suggestion(given, self._scans))
            return named[given.strip().casefold()]
        if not (sheets := self.sheets):
            raise refused_file(self._name, "The file is empty.", "Give one with a header and rows.")
        if len(sheets) > 1:
            message = f"Several sheets hold data: {', '.join(map(shown, sheets))}."
            raise refused_file(self._name, message, "Say which with --sheet.")
        return sheets[0]

    def grid(self, given: str | None) -> Grid:
        scan = self._scans[name := self._choose(given)]
        if scan.too_large:
            reach = f"{scan.last_row:,} rows by {scan.last_column:,} columns"
            message = f"The sheet {shown(name)} reaches {reach}, past the limit of {limits.SHEET_CELLS:,} cells."
            raise refused_file(self._name, message, "Delete stray cells far from the table, or save it as CSV.")
        try:
            sheet = self._book.get_sheet_by_name(name)
        except CalamineError:
            raise self._damaged() from None
        grid = Grid(
            "XLSX", lambda: _rows(self._name, sheet, scan, self._settings), sheet=name, last_row=scan.last_row or None
        )
        for (top, _), (bottom, _) in sorted(sheet.merged_cell_ranges or ()):
            if bottom > top:
                grid.merged_down[top + 1] = max(bottom + 1, grid.merged_down.get(top + 1, 0))
        if scan.hidden_rows:
            grid.notes.append(f"Rows that are hidden or filtered out were read too: {scan.hidden_rows:,}.")
        return grid


def _rows(name: str, sheet: CalamineSheet, scan: SheetScan, book: BookSettings) -> Iterator[Row]:
    """A cell that is merged downwards counts for each of its rows."""
    if sheet.start is None:
        return
    margin, above = [""] * sheet.start[1], list[str]()
    merged: dict[int, list[int]] = {}
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for number in range(top + 2, min(bottom + 1, scan.last_row) + 1):
            merged.setdefault(number, []).append(left)
    for number, values in _values(name, sheet):
        cells = margin + [value.strip(BLANKS) if type(value) is str else _text(value, book.reader) for value in values]
        for column, cell in scan.replaced.get(number, {}).items():
            cells += [""] * (column + 1 - len(cells))
            cells[column] = cell
        for column, styles in scan.styles.items():
            if number < len(styles) and styles[number] and column < len(cells):
                cells[column] = book.formats[styles[number] - 1].applied(cells[column])
        if any(cells):
            for column in merged.get(number, ()):
                cells[column : column + 1] = above[column : column + 1] or [""]
            yield number, list(above := cells)


def _values(name: str, sheet: CalamineSheet) -> Iterator[tuple[int, Sequence[object]]]:
    rows = sheet.iter_rows()
    for number in count(1):
        try:
            yield number, next(rows)
        except StopIteration:
            return
        except BaseException as error:
            if type(error).__name__ != "PanicException":  # Rust's, which cannot be imported.
                raise
            message = "A cell is formatted as a date or a time, but no date has that number."
            raise refused_file(name, message, "Correct it, or format the cell as a number.", number) from None


def _text(value: object, reader: int) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 2**53:
            return Typed(int(value))
        if value.is_integer() and reader > 1:
            return Typed(int(Decimal(repr(value))))
        # A spreadsheet shows 15 digits, which hides the noise in a sum such as 0.30000000000000004.
        rounded = Decimal(f"{value:.15g}")
        return Typed(
            format(rounded if len(rounded.as_tuple().digits) < _NOISELESS_DIGITS else Decimal(repr(value)), "f")
        )
    if isinstance(value, datetime):
        return moment_text(value)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(abs(value).total_seconds()), 60)
        return f"{'-' * (value < timedelta())}{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return value.isoformat() if isinstance(value, date | time) else Typed(value)
