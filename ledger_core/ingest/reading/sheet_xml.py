"""What must be known of a workbook before calamine reads it: its size, and what calamine does not tell."""

import posixpath
import re
from array import array
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import repeat
from xml.etree import ElementTree
from zipfile import ZipFile

from ledger_core.errors import shown
from ledger_core.ingest.reading import limits
from ledger_core.ingest.reading.grids import Broken, broken

_CHUNK = 1 << 20
_FILLED = re.compile(
    rb'<(?:\w+:)?c\s(?=[^>]*?\br="([A-Z]{1,3})([0-9]{1,9})")([^>]*)(?<!/)>\s*<(?:\w+:)?([fvi])'
    rb"(?:(?<=f)(?:[^>]*/>|[^>]*>[^<]*</[^>]*>)\s*(?:<(?:\w+:)?v)?)?(?:>([^<]{0,30}))?"
)
_STYLE = re.compile(rb'\bs="([0-9]{1,9})"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row\s[^>]*\bhidden="(?:1|true)"[^>]*(?<!/)>')
_ROW_END = re.compile(rb"(?s:.*)</(?:\w+:)?row>")


@dataclass
class SheetScan:
    last_row: int = 0
    last_column: int = 0
    broken: dict[int, dict[int, Broken]] = field(default_factory=dict)
    """Errors, and formulas that were never calculated: by row from 1, and then by column from 0."""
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


def scan_sheet(archive: ZipFile, part: str, styles: Collection[int]) -> Iterator[SheetScan]:
    """Gives the one result again and again as it grows, until the sheet ends or proves too large."""
    scan = SheetScan()
    for rows in _whole_rows(archive, part):
        cells = _FILLED.findall(rows)
        scan.last_row = max([scan.last_row, *map(int, {cell[1] for cell in cells})])
        scan.last_column = max([scan.last_column, *map(_column, {cell[0] for cell in cells})])
        if scan.too_large:
            break
        scan.hidden_rows += len(_HIDDEN_ROW.findall(rows))
        for letters, row, attributes, first_child, value in cells:
            if styles and (style := _STYLE.search(attributes)) and int(style[1]) in styles:
                scan.set_style(int(row), _column(letters) - 1, int(style[1]))
            if b't="e"' in attributes:
                text = value.decode(errors="replace") or "#ERROR"
                cell = broken(text, f"{shown(text)} is a spreadsheet error.", "Correct its formula, or empty the cell.")
            elif first_child == b"f" and not value and b't="str"' not in attributes:
                cell = broken("=", "Its formula has no saved result.", "Open the workbook and save it again.")
            else:
                continue
            scan.broken.setdefault(int(row), {})[_column(letters) - 1] = cell
        yield scan
    yield scan
