"""A file as a header and its rows of data."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from itertools import islice
from pathlib import Path

from ledger_core.errors import LedgerError, shown
from ledger_core.ingest.options import ImportOptions
from ledger_core.ingest.problems import refused_file
from ledger_core.ingest.reading import limits
from ledger_core.ingest.reading.delimited import delimited_grid
from ledger_core.ingest.reading.encodings import find_encoding
from ledger_core.ingest.reading.grids import Grid, Row
from ledger_core.ingest.reading.headers import SAMPLE_ROWS, Expected, find_header, labels
from ledger_core.ingest.reading.json_rows import is_json, json_grid
from ledger_core.ingest.reading.workbooks import ZIP, Workbook
from ledger_core.progress import Progress
from ledger_core.values.numbers import MARKS, read_number
from ledger_core.values.spreadsheets import restored
from ledger_core.values.text import checked_text

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an XLS workbook, or one with a password",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed",
    b"<?xml": "XML",
    b"<!doctype": "a web page",
    b"<html": "a web page",
}
_TOTAL = re.compile(r"(grand )?totals?:?|sum(me)?:?|gesamt:?|totaal:?|totale:?", re.IGNORECASE)
_CELLS_PER_REPORT = 10_000


@dataclass
class Table:
    name: str
    grid: Grid
    header_row: int
    """Zero where the format names its columns."""
    header: list[str]
    """As it stands in the file."""
    progress: Progress
    notes: list[str] = field(default_factory=list)
    """What was inferred about the file, for a person to check."""
    _totals: bool | None = None

    @cached_property
    def columns(self) -> dict[int, str]:
        """The label for each position, leaving out those with neither a name nor a value."""
        blank = {index for index, cell in enumerate(self.header) if not cell}
        for _, cells in self.rows("Looking through") if blank else ():
            if not (blank := {index for index in blank if index >= len(cells) or not cells[index]}):
                break
        return {index: label for index, label in enumerate(labels(self.header)) if index not in blank}

    def _below_header(self) -> Iterator[Row]:
        """Files that were joined end to end repeat the header."""
        repeat = self.header if self.header_row and len(self.header) > 1 else None
        return (row for row in self.grid.rows() if row[0] > self.header_row and row[1] != repeat)

    def rows(self, doing: str = "Reading") -> Iterator[Row]:
        step, held = max(1, _CELLS_PER_REPORT // len(self.header)), None
        for count, row in enumerate(self._below_header()):
            if not count % step:
                self.progress(f"{doing} {self.name}", row[0], self.grid.last_row)
            if held:
                yield held
            held = row
        if held and self._totals is None:
            self._totals = self._is_totals(held)
        if held and not self._totals:
            yield held

    def _is_totals(self, last: Row) -> bool:
        """Its label alone is not enough, since a company can be called Total."""
        number, cells = last
        if not _TOTAL.fullmatch(label := next(filter(None, cells))):
            return False
        claimed = {index: found for index, cell in enumerate(cells) if (found := read_number(cell[:100]).readings)}
        sums = {(index, mark): Decimal() for index in claimed for mark in MARKS}
        for row, above in self._below_header() if claimed else ():
            for index, mark in sums if row < number else ():
                sums[index, mark] += read_number("".join(above[index : index + 1])[:100]).readings.get(mark, 0)
        adds_up = any(total and claimed[index].get(mark) == total for (index, mark), total in sums.items())
        self.notes.append(
            f"Row {number:,} adds up the rows above it, and was left out."
            if adds_up
            else f"Row {number:,} starts with {shown(label)}, and was read as data. Delete it if it holds totals."
        )
        return adds_up


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(ZIP)) == ZIP


def _grid(path: Path, name: str, options: ImportOptions, expected: Expected, progress: Progress) -> Grid:
    if is_workbook(path):
        return Workbook(path, name, progress).grid(options.sheet)
    with path.open("rb") as file:
        start = file.read(16)
    for mark, what in _OTHER_FORMATS.items():
        if start.lower().startswith(mark.lower()):
            raise refused_file(name, f"It is {what}.", "Save it as CSV, XLSX or JSON.")
    encoding = find_encoding(path, name, options.encoding)
    if is_json(path, encoding):
        grid = json_grid(path, name, encoding, progress)
    else:
        grid = delimited_grid(path, name, encoding, options.delimiter, expected)
    grid.notes.extend(filter(None, [encoding.note]))
    return grid


def _header(name: str, grid: Grid, given: int | None, expected: Expected) -> Row:
    if grid.header:
        return 0, grid.header
    sample: list[Row] = []
    for row in islice(grid.rows(), SAMPLE_ROWS):
        _check_width(name, row)
        sample.append(row)
    if not sample:
        raise refused_file(name, "The file is empty.", "Give one with a header and rows.")
    if grid.header is not None:
        raise refused_file(name, "It holds no objects.", 'Write each row like {"code": "A1"}.')
    if given is None:
        number, cells = find_header(name, sample, expected)
        if number != sample[0][0]:
            note = f"Row {number} is the header, and what is above it was left out."
            grid.notes.append(f"{note} If that is wrong, use --header-row.")
        return number, cells
    if (found := next((row for row in grid.rows() if row[0] >= given), None)) is None or found[0] != given:
        raise refused_file(name, f"Row {given:,} is blank, so it is no header.", "Check --header-row.")
    return found


def _check_width(name: str, row: Row) -> None:
    if any(row[1][limits.COLUMNS :]):
        message = f"It is past the limit of {limits.COLUMNS:,} columns."
        raise refused_file(name, message, "Leave some columns out.", row[0] or None)


def read_table(path: Path, name: str, options: ImportOptions, expected: Expected, progress: Progress) -> Table:
    grid = _grid(path, name, options, expected, progress)
    _check_width(name, header := _header(name, grid, options.header_row, expected))
    number, cells = header
    try:
        names = [restored(checked_text(cell)).strip() for cell in cells[: limits.COLUMNS]]
    except LedgerError as error:
        raise refused_file(name, error.message, "Retype that column's name.", number or None) from None
    return Table(name, grid, number, names, progress, grid.notes)
