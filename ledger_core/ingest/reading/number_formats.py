"""The two things that a workbook's number formats add to a value: leading zeros, and a currency."""

import re
from typing import NamedTuple
from xml.etree import ElementTree
from zipfile import ZipFile

from ledger_core.ingest.reading.grids import Priced, Typed
from ledger_core.values.numbers import currency_named

_STYLES = "xl/styles.xml"
_ZEROS = re.compile(r"0{2,30}")
_PARTS = re.compile(r'\[\$([^]-]*)[^]]*\]|"([^"]*)"|\[[^]]*\]|[_*].|((?:\\[^ ])+)|([^#0-9.,])')


class NumberFormat(NamedTuple):
    digits: int = 0
    currency: str = ""

    def applied(self, cell: str) -> str:
        if not isinstance(cell, Typed):
            return cell
        if self.currency:
            priced = Priced(cell)
            priced.currency = self.currency
            return priced
        return Typed(cell.zfill(self.digits)) if cell.isdigit() else cell


def number_formats(archive: ZipFile) -> dict[int, NumberFormat]:
    """By the number of a cell's style, for the styles that add anything."""
    if _STYLES not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read(_STYLES))
    read = {item.get("numFmtId"): _read(item.get("formatCode", "")) for item in styles.iterfind("{*}numFmts/{*}numFmt")}
    used = (read.get(style.get("numFmtId")) for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {number: found for number, found in enumerate(used) if found and any(found)}


def _read(code: str) -> NumberFormat:
    positive = code.partition(";")[0]
    if _ZEROS.fullmatch(positive):
        return NumberFormat(digits=len(positive))
    words = ("".join(parts).replace("\\", "").strip() for parts in _PARTS.findall(positive))
    return NumberFormat(currency=next(filter(None, map(currency_named, words)), ""))
