"""The rows below a header: which of them are data, and what in them a person should look at."""

import re
from collections.abc import Iterator
from decimal import Decimal

from ledger_core.errors import shown
from ledger_core.ingest.problems import refused_file
from ledger_core.ingest.reading.grids import Grid, Row, broken
from ledger_core.ingest.reading.headers import Expected, loosely
from ledger_core.values.numbers import MARKS, read_number

_TOTAL = re.compile(r"(grand |sub-?)?totals?:?|(zwischen)?sum(me)?:?|gesamt:?|totaal:?|totale:?", re.IGNORECASE)
_RULER = re.compile(r"[-=:+ ]*(---|===)[-=:+ ]*")
_REMARK = re.compile(
    r"[#*]+ |//|©|\(?[0-9,.]+ (rows?|records?)\b|(sources?|notes?|quelle|stand) ?:|page [0-9]|end of (file|report)"
    r"|(generated|exported|printed|created|(last )?updated)(:| on | by | at | from | [0-9])",
    re.IGNORECASE,
)
_NUMBER_CHARS = 100


def _first(cells: list[str]) -> str:
    return next(filter(None, cells))


def _extent(cells: list[str]) -> int:
    return next(place for place in range(len(cells), 0, -1) if cells[place - 1])


class Body:
    """Nothing is left out without a note. Of each kind of note, the first is kept."""

    def __init__(self, name: str, grid: Grid, header: Row) -> None:
        self._name = name
        self._grid = grid
        self._start, self._header = header
        self._names = Expected(others=(name for name in self._header if len(name) > 1 and name[0].isalpha()))
        self._named = self._names.matches(self._header)
        self._noted: set[str] = set()
        self._totals: bool | None = None
        self._last_row = 0

    def rows(self) -> Iterator[Row]:
        """Each call starts again."""
        if not self._start:
            yield from self._grid.rows()
            return
        held = None
        for row in self._watched(self._without_strays()):
            if held:
                self._mind_totals(held)
                yield held
            held = row
        if held and self._is_cut_off(held):
            message = "The file ends in the middle of this row, so it was probably cut off."
            remedy = "Get the file again. If it is whole, end its last line."
            yield held[0], [broken((self._grid.delimiter or "").join(held[1]), message, remedy, whole_row=True)]
            return
        if held and self._totals is None:
            self._totals = self._adds_up(held)
        if held and self._totals:
            self._note("totals", f"Row {held[0]:,} adds up the rows above it, and was left out.")
        elif held:
            self._mind_totals(held)
            yield held

    def _is_cut_off(self, last: Row) -> bool:
        is_short = len(last[1]) < _extent(self._header) and not _TOTAL.fullmatch(_first(last[1]))
        return self._grid.ends_mid_line and is_short and last[0] == self._last_row

    def _note(self, kind: str, text: str) -> None:
        if kind not in self._noted:
            self._noted.add(kind)
            self._grid.notes.append(text)

    def _without_strays(self) -> Iterator[Row]:
        previous = self._start
        for number, cells in self._grid.rows():
            if number <= self._start:
                continue
            self._last_row = number
            if kind := self._stray(number, cells, apart=number > previous + 1):
                self._note(kind, f"Row {number:,}, {shown(_first(cells))}, {kind}. Such rows were left out.")
            else:
                previous = number
                yield number, cells

    def _stray(self, number: int, cells: list[str], *, apart: bool) -> str | None:
        first = _first(cells)
        if number == self._start + 1 and _RULER.fullmatch(" ".join(cells)[:1_000]):
            return "only underlines the header"
        if cells == self._header:
            if _extent(cells) > 1:
                return "repeats the header"
            self._note("echo", f"Row {number:,} is the same as the header, and was read as data.")
        if self._names.matches([first]) and self._names.matches(cells) * 2 > max(self._named, 2):
            if list(map(loosely, cells[: _extent(cells)])) == list(map(loosely, self._header[: _extent(self._header)])):
                return "repeats the header"
            remedy = "Save each table as a file of its own, or rename a column if this row is data."
            raise refused_file(
                self._name, "It is a second header, with other columns or another order.", remedy, number
            )
        # A key can look like a remark, but then its row is in the table and as wide as the others.
        if len(self._header) > 1 and (apart or len(cells) < len(self._header)) and _REMARK.match(first):
            alone = len(cells) - cells.count("") == 1
            return "is a remark" if alone or (apart and first.endswith(":")) else None
        return None

    def _watched(self, rows: Iterator[Row]) -> Iterator[Row]:
        """Notes the rows that read without a problem, and yet are likely not what their writer meant."""
        width, named, delimiter = len(self._header), _extent(self._header), self._grid.delimiter
        previous, block, reach, reach_before = self._start, (0, ""), 0, 0
        longer, exact = 0, False
        short = 0
        for number, cells in rows:
            if number > previous + 1:
                block, reach, reach_before = (number, _first(cells)), 0, max(reach, reach_before)
            previous, reach = number, max(reach, _extent(cells))
            if delimiter and width > 1:
                exact = exact or len(cells) == width
                longer = longer or (number if len(cells) > width and not any(cells[width:]) else 0)
                short = short or (number if len(cells) < named else 0)
                self._mind_quotes(number, delimiter.join(cells), delimiter)
            yield number, cells
        if longer and exact:
            message = f"Row {longer:,} has more cells than the header, though the last is empty."
            self._note("longer", f"{message} If a value in it holds the delimiter, quote that value.")
        if reach < min(reach_before, _extent(self._header)):
            message = f"From row {block[0]:,}, {shown(block[1])}, the rows stand apart and fill fewer columns."
            self._note("apart", f"{message} They were read as data. Delete them if they are not.")
        elif short:
            message = f"Row {short:,} has fewer cells than the header, and those that it lacks were read as empty."
            self._note("short", f"{message} Check that no row was cut off, or broken over two lines.")

    def _mind_quotes(self, number: int, line: str, delimiter: str) -> None:
        lines = line.splitlines() if "\n" in line or "\r" in line else ()
        if lines and all(part.count(delimiter) == len(self._header) - 1 for part in lines):
            message = f"In row {number:,}, a quoted cell runs over lines that each look like a row."
            self._note("quotes", f"{message} If they are rows, take the quotes out.")

    def _mind_totals(self, row: Row) -> None:
        if _TOTAL.fullmatch(label := _first(row[1])):
            message = f"Row {row[0]:,} starts with {shown(label)}, and was read as data."
            self._note("total", f"{message} Delete it if it holds totals.")

    def _adds_up(self, last: Row) -> bool:
        """Its label alone is not enough, since a company can be called Total."""
        number, cells = last
        if not _TOTAL.fullmatch(_first(cells)):
            return False
        numbers = (read_number(cell[:_NUMBER_CHARS]).readings for cell in cells)
        claimed = {index: readings for index, readings in enumerate(numbers) if readings}
        sums = {(index, mark): Decimal() for index in claimed for mark in MARKS}
        for row, above in self._without_strays() if claimed else ():
            for index, mark in sums if row < number else ():
                cell = "".join(above[index : index + 1])
                sums[index, mark] += read_number(cell[:_NUMBER_CHARS]).readings.get(mark, 0)
        return any(total and claimed[index].get(mark) == total for (index, mark), total in sums.items())
