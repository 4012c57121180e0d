"""A file as a header and its rows of data."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from pathlib import Path

from ledger_core.errors import LedgerError, shown
from ledger_core.ingest.options import ImportOptions
from ledger_core.ingest.problems import refused_file
from ledger_core.ingest.reading import limits
from ledger_core.ingest.reading.bodies import Body
from ledger_core.ingest.reading.delimited import delimited_grid
from ledger_core.ingest.reading.encodings import find_encoding
from ledger_core.ingest.reading.grids import READER, Grid, Row
from ledger_core.ingest.reading.headers import SAMPLE_ROWS, Expected, find_header, labels, value_in
from ledger_core.ingest.reading.json_rows import is_json, json_grid
from ledger_core.ingest.reading.workbooks import ZIP, Workbook
from ledger_core.progress import Progress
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
_CELLS_PER_REPORT = 10_000


@dataclass
class Table:
    name: str
    grid: Grid
    header_row: int
    """Zero where the format names its columns."""
    header: list[str]
    """As it stands in the file."""
    body: Body
    progress: Progress
    notes: list[str] = field(default_factory=list)
    """What was inferred about the file, for a person to check."""

    @cached_property
    def columns(self) -> dict[int, str]:
        """The label for each position, leaving out those with neither a name nor a value."""
        blank, names = {index for index, cell in enumerate(self.header) if not cell}, labels(self.header)
        for number, cells in self.rows("Looking through") if blank else ():
            for index in sorted(index for index in blank if index < len(cells) and cells[index]):
                blank.remove(index)
                value = f"{shown(cells[index])} in row {number:,}"
                self.notes.append(f"A column with no name holds {value}, and was read as {shown(names[index])}.")
            if not blank:
                break
        return {index: label for index, label in enumerate(names) if index not in blank}

    def rows(self, doing: str = "Reading") -> Iterator[Row]:
        step = max(1, _CELLS_PER_REPORT // len(self.header))
        for count, row in enumerate(self.body.rows()):
            if not count % step:
                self.progress(f"{doing} {self.name}", row[0], self.grid.last_row)
            yield row


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(ZIP)) == ZIP


def _ends_mid_line(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 4))
        return not file.read().rstrip(b"\0\x1a").endswith((b"\n", b"\r"))


def _grid(path: Path, name: str, options: ImportOptions, expected: Expected, progress: Progress, reader: int) -> Grid:
    if is_workbook(path):
        return Workbook(path, name, progress, reader).grid(options.sheet)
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
        grid = replace(grid, ends_mid_line=reader > 1 and _ends_mid_line(path))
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
        if not expected.matches(cells) and (value := value_in(cells)):
            note = f"Row {number} was read as the header, though {shown(value)} looks like a value."
            grid.notes.append(f"{note} If the file has no header, add one.")
        return number, cells
    if (found := next((row for row in grid.rows() if row[0] >= given), None)) is None or found[0] != given:
        raise refused_file(name, f"Row {given:,} is blank, so it is no header.", "Check --header-row.")
    return found


def _end_of_header(grid: Grid, number: int) -> int | None:
    """Where cells merged down from the header run into a row that holds more, which would be read as data."""
    last = grid.merged_down.get(number, number)
    below = next((row for row, _ in grid.rows() if row > number), None) if last > number else None
    return last if below and below <= last else None


def _check_width(name: str, row: Row) -> None:
    if any(row[1][limits.COLUMNS :]):
        message = f"It is past the limit of {limits.COLUMNS:,} columns."
        raise refused_file(name, message, "Leave some columns out.", row[0] or None)


def read_table(
    path: Path, name: str, options: ImportOptions, expected: Expected, progress: Progress, reader: int = READER
) -> Table:
    grid = _grid(path, name, options, expected, progress, reader)
    _check_width(name, header := _header(name, grid, options.header_row, expected))
    number, cells = header
    if options.header_row is None and (last := _end_of_header(grid, number)):
        message = f"The header takes rows {number} to {last}."
        raise refused_file(name, message, f"Make it one row, or use its last with --header-row {last}.")
    try:
        names = [restored(checked_text(cell)).strip() for cell in cells[: limits.COLUMNS]]
    except LedgerError as error:
        raise refused_file(name, error.message, "Retype that column's name.", number or None) from None
    return Table(name, grid, number, names, Body(name, grid, header), progress, grid.notes)
