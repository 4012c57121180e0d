"""A first look at a file: how it reads, and types and a key for a person to confirm."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from ledger_core.errors import LedgerError, shown
from ledger_core.ingest.cells import values_in
from ledger_core.ingest.columns import Remembered, expected_names
from ledger_core.ingest.feeds import Past
from ledger_core.ingest.files import Copy
from ledger_core.ingest.naming import ROW_NUMBER, field_name, name_columns
from ledger_core.ingest.options import ImportOptions, dates_in
from ledger_core.ingest.reading.grids import Broken, Row, Several, Typed
from ledger_core.ingest.reading.tables import read_table
from ledger_core.progress import unobserved
from ledger_core.schema.model import EntityDef, Schema
from ledger_core.values.conventions import Doubt, Survey
from ledger_core.values.conversions import from_text
from ledger_core.values.dates import has_clock, read_date
from ledger_core.values.numbers import read_number
from ledger_core.values.spreadsheets import MULTI_SEPARATOR
from ledger_core.values.wording import clipped

_SAMPLE_CELLS = 20_000
_SHOWN_ROWS = 5
_SHOWN_CHARS = 80
_MISFITS_NAMED = 5
_CARRIED_OVER = ("snapshot", "fold_keys", "time_zone")
_CODE = re.compile(r"\+.*|0[0-9].*|.*[0-9][eE].*|[0-9]{16,}")
_KEY_WORDS = {"id", "key", "code", "symbol", "number", "no", "nr", "ref", "lei", "isin", "sku", "uuid"}


@dataclass(frozen=True, slots=True)
class ColumnSuggestion:
    header: str
    examples: Sequence[str]
    field: str
    type: str
    separator: str | None
    key: bool
    exists: bool
    """Whether the schema has the field, and so has settled its type."""
    doubt: str | None
    """Why its decimal mark or date order must be given."""
    misfits: str | None = None
    """The few cells that do not fit the suggested type or key, in words."""


@dataclass(frozen=True, slots=True)
class Inspection:
    """Suggestions come from the first rows alone."""

    format: str
    encoding: str | None
    delimiter: str | None
    sheet: str | None
    header_row: int
    notes: Sequence[str]
    columns: Sequence[ColumnSuggestion]
    rows: Sequence[Row]
    new_entity: bool
    settings: Mapping[str, object]
    """Likely options: the date in the file's name, and those of the source's last delivery."""


def inspect(
    file: Copy, schema: Schema, options: ImportOptions, remembered: Remembered, last: Past | None
) -> Inspection:
    table = read_table(file.path, file.name, options, expected_names(schema, options, remembered), unobserved)
    known = schema.find_entity(options.entity)
    remaining = iter(table.rows())
    rows = list(islice(remaining, max(_SHOWN_ROWS, _SAMPLE_CELLS // len(table.header))))
    cells = {
        label: [row[index] if index < len(row) else "" for _, row in rows] for index, label in table.columns.items()
    }
    try:
        names = name_columns(file.name, cells, known, remembered.mapping, options.mapping, former=remembered.former)
    except LedgerError:  # Two columns that each fed one field in their time: the person must choose.
        names = name_columns(file.name, cells, known, {}, {})
    keys = _keys(cells, names, known)
    if known and len(known.identity) == len(keys) == 1:
        names[keys[0]] = known.identity[0].name
    columns = [_suggest(label, cells[label], names[label], label in keys, known, remembered) for label in cells]
    numbers = [number for number, _ in rows]
    columns = [replace(item, misfits=_misfits(item, cells[item.header], numbers, len(keys))) for item in columns]
    first_rows = [
        (number, [_short(column[place]) for column in cells.values()])
        for place, (number, _) in enumerate(rows[:_SHOWN_ROWS])
    ]
    grid = table.grid
    how = (grid.format, grid.encoding, grid.delimiter, grid.sheet, table.header_row)
    settings = {name: last.data["options"][name] for name in _CARRIED_OVER if last and name in last.data["options"]}
    if last and _is_much_shorter(len(rows), next(remaining, None) is None, last.data["counts"]):
        settings.pop("snapshot", None)
    if len(dates := dates_in(file.name)) == 1:
        settings["valid_from"] = dates.pop()
    return Inspection(*how, table.notes, columns, first_rows, known is None, settings)


def _is_much_shorter(rows: int, is_whole: bool, counts: Mapping[str, int]) -> bool:
    """Such a file is more likely a few corrections than the source's whole list."""
    return is_whole and rows * 2 < counts["added"] + counts["changed"] + counts["unchanged"]


def _short(cell: str) -> str:
    return clipped(cell, _SHOWN_CHARS).encode(errors="replace").decode().replace("\0", "\ufffd")


def _keys(cells: dict[str, list[str]], names: dict[str, str], known: EntityDef | None) -> list[str]:
    if known:
        matched = [label for label, name in names.items() if name in known.identity_named]
        if matched or list(known.identity_named) == [ROW_NUMBER]:
            return matched
    free = [label for label in cells if not known or names[label] not in known.field_named]
    faults = {label: len(_unfit_for_a_key(cells[label])) for label in free}
    distinct = [label for label in free if _are_few(faults[label], len(cells[label]))]
    named = sorted(
        (label for label in distinct if _KEY_WORDS & set(field_name(label).split("_"))), key=faults.__getitem__
    )
    return (named or [label for label in distinct if _type_of(cells[label]) in ("string", "int", "uuid")])[:1]


def _are_few(misfits: int, cells: int) -> bool:
    """Few enough to be slips: one cell in five of a short column, and one in twenty of a long one."""
    return misfits <= max(1 if cells >= 5 else 0, cells // 20)


def _unfit_for_a_key(cells: Sequence[str]) -> list[int]:
    """The places of the cells that are empty, or repeat an earlier one."""
    first: dict[str, int] = {}
    return [place for place, cell in enumerate(cells) if not cell or first.setdefault(cell, place) != place]


def _misfits(column: ColumnSuggestion, cells: Sequence[str], rows: Sequence[int], key_parts: int) -> str | None:
    if column.exists or (column.key and key_parts > 1):
        return None
    if column.key:
        places, fault = _unfit_for_a_key(cells), "Empty or repeated"
    elif fits := _FITS.get(column.type):
        filled = (place for place, cell in enumerate(cells) if cell and not isinstance(cell, Broken))
        places = [place for place in filled if not all(map(fits, values_in(cells[place], column.separator)))]
        fault = "Not of this type"
    else:
        return None
    listed = ", ".join(f"{shown(cells[place])} in row {rows[place]:,}" for place in places[:_MISFITS_NAMED])
    more = f", and {len(places) - _MISFITS_NAMED:,} more" if len(places) > _MISFITS_NAMED else ""
    return f"{fault}: {listed}{more}." if places else None


def _suggest(
    label: str, cells: list[str], name: str, key: bool, known: EntityDef | None, remembered: Remembered
) -> ColumnSuggestion:
    filled = [cell for cell in cells if cell and not isinstance(cell, Broken)]
    separator = None
    if known and (held := known.field_named.get(name)):
        kind, separator = held.type_name, remembered.separators.get(name, MULTI_SEPARATOR) if held.multi else None
    elif known and name in known.identity_named:
        kind = known.identity_named[name].type
    elif key:
        kind = "string"
    else:
        if any(isinstance(cell, Several) or MULTI_SEPARATOR in cell for cell in filled):
            separator = MULTI_SEPARATOR
        kind = _type_of([text for cell in filled for text in values_in(cell, separator)])
    exists = bool(known and (name in known.field_named or name in known.identity_named))
    examples = [_short(cell) for cell in list(dict.fromkeys(filled))[:3]]
    return ColumnSuggestion(label, examples, name, kind, separator, key, exists, _doubt(kind, filled))


def _reads_as(type_name: str, texts: Sequence[str]) -> bool:
    try:
        return all(from_text(type_name, text) is not None for text in texts)
    except LedgerError:
        return False


def _is_number(text: str) -> bool:
    return len(text) <= _SHOWN_CHARS and bool(read_number(text).readings)


def _is_date(text: str) -> bool:
    return len(text) <= _SHOWN_CHARS and not read_number(text).readings and bool(read_date(text))


_FITS: dict[str, Callable[[str], bool]] = {
    "decimal": _is_number,
    "date": _is_date,
    "bool": lambda text: _reads_as("bool", [text]),
    "uuid": lambda text: text.count("-") == 4 and _reads_as("uuid", [text]),
}
_FITS |= {"int": _is_number, "instant": _is_date}


def _type_of(cells: Sequence[str]) -> str:
    """The type that nearly all cells fit. Text where that would lose something, as a number would the zeros of 007."""
    counts = Counter(cells)

    def fitting(kind: str) -> list[str]:
        texts = list(filter(_FITS[kind], counts))
        return texts if _are_few(len(cells) - sum(counts[text] for text in texts), len(cells)) else []

    if any(len(text) > _SHOWN_CHARS for text in counts) and all(text[:1] == "{" for text in counts):
        return "json" if _reads_as("json", list(counts)) else "string"
    if (texts := fitting("decimal")) and not any(map(_CODE.fullmatch, texts)):
        return "int" if all(text.lstrip("-").isdigit() for text in texts) else "decimal"
    if texts := fitting("date"):
        return "instant" if any(map(has_clock, texts)) else "date"
    if any(len(text) > 2 or text in "YNyn" for text in fitting("bool")):
        return "bool"
    return "uuid" if fitting("uuid") else "string"


def _doubt(kind: str, cells: Sequence[str]) -> str | None:
    if kind not in ("int", "float", "decimal", "date", "instant"):
        return None
    survey = Survey(kind)
    for row, cell in enumerate(cells, 1):
        if not isinstance(cell, Typed):
            survey.see(row, cell)
    try:
        survey.settle()
    except Doubt as doubt:
        return doubt.message.partition(" in row ")[0].rstrip(".") + "."
    return None
