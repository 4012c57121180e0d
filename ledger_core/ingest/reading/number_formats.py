"""What a workbook's formats add to a number: zeros and marks among its digits, a currency, or that it is a date."""

import re
from typing import NamedTuple
from xml.etree import ElementTree
from zipfile import ZipFile

from ledger_core.ingest.reading.grids import Masked, Priced, Typed
from ledger_core.values.numbers import currency_named

_STYLES = "xl/styles.xml"
_BUILT_IN_DATES = frozenset(map(str, (*range(14, 18), 22, *range(27, 37), *range(50, 59))))
_ZEROS = re.compile(r"0{2,30}")
_PARTS = re.compile(r'\[\$([^]-]*)[^]]*\]|"([^"]*)"|\[[^]]*\]|[_*].|((?:\\[^ ])+)|([^#0-9.,])')
_NOT_CODES = re.compile(r'"[^"]*"|\[[^]]*\]|[\\_*].')
_MASK_PART = re.compile(r'(0)|"([^"]*)"|\\(.)|([-() ])|(.)')
_UP_TO = re.compile(r"\[<=([0-9]{1,30})\]([^;]*);([^;]*)")

Mask = tuple[str | None, ...]
"""Its marks, and None in the place of each digit."""


class NumberFormat(NamedTuple):
    digits: int = 0
    currency: str = ""
    is_date: bool = False
    masks: tuple[tuple[float, Mask], ...] = ()
    """Each with the largest number that it is for."""

    def applied(self, cell: str) -> str:
        if not isinstance(cell, Typed):
            return cell
        if self.currency:
            priced = Priced(cell)
            priced.currency = self.currency
            return priced
        if not cell.isdigit():
            return cell
        mask = next((mask for largest, mask in self.masks if int(cell) <= largest), None)
        return Typed(cell.zfill(self.digits)) if mask is None else _masked(cell, mask)


def _masked(number: str, mask: Mask) -> Masked:
    """Digits beyond the mask's places go into its first."""
    digits = number.zfill(mask.count(None))
    first = len(digits) - mask.count(None) + 1
    places = iter([digits[:first], *digits[first:]])
    cell = Masked("".join(next(places) if part is None else part for part in mask))
    cell.number = number
    return cell


def number_formats(archive: ZipFile, reader: int) -> dict[int, NumberFormat]:
    """By the number of a cell's style, for the styles that add anything."""
    if _STYLES not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read(_STYLES))
    read = dict.fromkeys(_BUILT_IN_DATES, NumberFormat(is_date=True))
    read |= {
        item.get("numFmtId", ""): _read(item.get("formatCode", "")) for item in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    if reader == 1:
        read = {name: NumberFormat(found.digits, found.currency) for name, found in read.items()}
    used = (read.get(style.get("numFmtId", "")) for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {number: found for number, found in enumerate(used) if found and any(found)}


def _read(code: str) -> NumberFormat:
    positive = code.partition(";")[0]
    if _ZEROS.fullmatch(positive):
        return NumberFormat(digits=len(positive))
    words = ("".join(parts).replace("\\", "").strip() for parts in _PARTS.findall(positive))
    currency = next(filter(None, map(currency_named, words)), "")
    is_date = bool(re.search("[dy]", _NOT_CODES.sub("", positive), re.IGNORECASE))
    by_size = _UP_TO.fullmatch(code)
    sections = [(float(by_size[1]), by_size[2]), (float("inf"), by_size[3])] if by_size else [(float("inf"), positive)]
    masks = tuple((largest, mask) for largest, section in sections if (mask := _mask(section)))
    return NumberFormat(currency=currency, is_date=is_date, masks=masks if len(masks) == len(sections) else ())


def _mask(section: str) -> Mask:
    """Empty unless the format is zeros and marks alone. One that ends in a mark, as `00 "kg"` does, names a unit."""
    parts = _MASK_PART.findall(section)
    mask = tuple(None if zero else quoted + escaped + plain for zero, quoted, escaped, plain, _ in parts)
    is_mask = not any(other for *_, other in parts) and mask.count(None) > 1 and mask[-1] is None
    return mask if is_mask else ()
