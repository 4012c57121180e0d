"""CSV and its relatives, whatever the extension says."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import IO

from ledger_core.errors import LedgerError
from ledger_core.ingest.problems import refused_file
from ledger_core.ingest.reading import limits
from ledger_core.ingest.reading.encodings import Encoding, open_text
from ledger_core.ingest.reading.grids import Grid, Row
from ledger_core.ingest.reading.headers import SAMPLE_ROWS, Expected
from ledger_core.values.spreadsheets import BLANKS

DELIMITERS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar"}
"""Where several fit equally, the one that is rarest inside a value comes first."""

_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)
_EMPTY_TEXT = '=""'
_NO_ROW = re.compile(r"```[a-z]*|\x1a")

csv.field_size_limit(max(csv.field_size_limit(), limits.CELL_CHARS))


def lines_of(text: IO[str], name: str) -> Iterator[str]:
    number = 0
    while line := text.readline(limits.LINE_CHARS):
        number += 1
        if len(line) == limits.LINE_CHARS:
            message = f"Line {number:,} is past the limit of {limits.LINE_CHARS:,} characters."
            raise refused_file(name, message, "Check that it is the right file.")
        yield line.removeprefix("\ufeff")  # Files that were joined end to end each bring their mark.


def delimited_grid(path: Path, name: str, encoding: Encoding, given: str | None, expected: Expected) -> Grid:
    with open_text(path, encoding.name) as text:
        declared = _DECLARED.fullmatch(text.readline(100))

    def rows(delimiter: str) -> Iterator[Row]:
        with open_text(path, encoding.name) as text:
            # A spreadsheet hides the sep= line, and so does not count it.
            yield from _rows(islice(lines_of(text, name), bool(declared), None), name, delimiter)

    delimiter = given or (
        declared[1] if declared else max(DELIMITERS, key=lambda mark: _fit(mark, rows(mark), expected))
    )
    return Grid("CSV", lambda: rows(delimiter), None, encoding.name, delimiter, last_row=encoding.lines)


def _fit(delimiter: str, rows: Iterator[Row], expected: Expected) -> tuple[int, int, int]:
    """Greater for the delimiter that gives the expected columns, and then for rows of one width."""
    sample: list[list[str]] = []
    with suppress(LedgerError):
        for _, cells in islice(rows, SAMPLE_ROWS):
            sample.append(cells)
    header = max(sample, key=expected.matches, default=[])
    known, widths = expected.matches(header), Counter(len(cells) for cells in sample if len(cells) > 1)
    if (known and len(header) == 1) or widths.total() * 2 <= len(sample):
        return known, 0, delimiter == ","
    [(width, count)] = widths.most_common(1)
    return known, widths.total() + count, width


def _rows(lines: Iterator[str], name: str, delimiter: str) -> Iterator[Row]:
    record: list[str] = []

    def noted() -> Iterator[str]:
        for line in lines:
            record.append(line)
            yield line

    reader, number = csv.reader(noted(), delimiter=delimiter, skipinitialspace=True, strict=True), 0
    while True:
        number += 1
        record.clear()
        try:
            cells = next(reader, None)
        except csv.Error as error:
            cells = _loosely_quoted(record, delimiter)
            if cells is None or "field limit" in str(error):
                raise _malformed(name, number, "field limit" in str(error)) from None
        if cells is None:
            return
        cells = ["" if cell == _EMPTY_TEXT else cell.strip(BLANKS) for cell in cells]
        if any(cells) and not (len(cells) == 1 and _NO_ROW.fullmatch(cells[0])):
            yield number, cells


def _loosely_quoted(record: list[str], delimiter: str) -> list[str] | None:
    """One line with spaces after a closing quote, or with a cell that only starts with a quoted word."""
    if len(record) != 1 or '\\"' in record[0]:
        return None
    mark, cells = re.escape(delimiter), []
    for found in re.finditer(rf' *"((?:[^"]|"")*+)" *{mark}|([^{mark}]*){mark}', record[0].rstrip("\r\n") + delimiter):
        if found[1] is None and found[2].lstrip().startswith('"') and found[2].count('"') % 2:
            return None
        cells.append(found[2] if found[1] is None else found[1].replace('""', '"'))
    return cells


def _malformed(name: str, row: int, too_long: bool) -> LedgerError:
    if too_long:
        message = f"A cell is past the limit of {limits.CELL_CHARS:,} characters."
        return refused_file(name, message, "Shorten it, or close the quote that opens it.", row)
    remedy = 'Close it, and write a quote inside a cell as "".'
    return refused_file(name, "A quote opens a cell here, and the cell's end cannot be found.", remedy, row)
