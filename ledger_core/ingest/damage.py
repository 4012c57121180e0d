"""Marks that a spreadsheet leaves on a file. As text they read without a problem, so a note points them out."""

import re
from collections.abc import Container, Iterator

from ledger_core.errors import shown
from ledger_core.ingest.columns import Column, Layout
from ledger_core.ingest.reading.grids import Broken

_MARKS = re.compile(r"(?P<cut>\d[.,]\d{1,5}E\+[1-9]\d)|#(?:N/A|NAME\?|(?:REF|VALUE|DIV/0|NUM|NULL|SPILL)!|#{4,})")
_LEADING_ZEROS = re.compile(r"(?<==)0+(?=\d+\b)")


class DamageWatch:
    """Finds the first such cell of each text column."""

    def __init__(self, layout: Layout) -> None:
        self._columns = [column for column in (*layout.keys, *layout.fields) if column.type == "string"]

    def notes(self, row: int, cells: list[str]) -> list[str]:
        whole = "".join(cells)
        return list(self._found(row, cells)) if "#" in whole or "E+" in whole else []

    def _found(self, row: int, cells: list[str]) -> Iterator[str]:
        for column in list(self._columns):
            cell = cells[column.index]
            if not isinstance(cell, Broken) and (mark := _MARKS.fullmatch(cell)):
                self._columns.remove(column)
                yield _note(row, column, mark)


def _note(row: int, column: Column, mark: re.Match[str]) -> str:
    where = f"{shown(mark[0])} in row {row}, column {shown(column.header)},"
    if mark["cut"]:
        return f"{where} looks like a long number that a spreadsheet cut short. Export the column again as text."
    return f"{where} looks like a spreadsheet's error, and was read as text. If it is one, correct the file."


def lost_zeros(address: str, listed: Container[str]) -> bool:
    """Whether an entity that a file lacks is in it all the same, without the leading zeros of its key."""
    return _LEADING_ZEROS.sub("", address) in listed
