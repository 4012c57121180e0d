"""From a file's bytes to a header and rows of trimmed text."""

import codecs
import csv
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ledger_core import limits
from ledger_core.ingest.problems import Problem, refusal
from ledger_core.values.spreadsheets import restored

csv.field_size_limit(max(csv.field_size_limit(), limits.VALUE_CHARS))


@dataclass(frozen=True)
class Table:
    name: str
    header: list[str]
    rows: Iterator[tuple[int, list[str]]]
    """Each with its number as a spreadsheet shows it. Blank ones are left out."""


def read_table(path: Path, name: str) -> Table:
    rows = _rows(path, name)
    if (first := next(rows, None)) is None:
        raise refusal([Problem(name, "The file is empty.", "Give one with a header and rows.")])
    return Table(name, first[1], rows)


def _rows(path: Path, name: str) -> Iterator[tuple[int, list[str]]]:
    number = 0
    try:
        with path.open("rb") as raw:
            wide = raw.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
        with path.open(encoding="utf-16" if wide else "utf-8-sig", newline="") as text:
            for number, cells in enumerate(csv.reader(text, strict=True), 1):
                if any(trimmed := [restored(cell.strip()) for cell in cells]):
                    yield number, trimmed
    except OSError as error:
        raise refusal([Problem(name, f"It cannot be read: {error.strerror}.", "Check the path.")]) from None
    except UnicodeError:
        raise refusal([Problem(name, "It is not UTF-8 text.", "Save it as CSV in UTF-8.")]) from None
    except csv.Error as error:
        raise refusal([Problem(name, f"It is not valid CSV: {error}.", "Check its quotes.", number + 1)]) from None
