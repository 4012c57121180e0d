"""A first look at a file: how it reads, and types and a key for a person to confirm."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from ledger_core.errors import LedgerError
from ledger_core.ingest.cells import values_in
from ledger_core.ingest.columns import Remembered, expected_names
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
    file: Copy, schema: Schema, options: ImportOptions, remembered: Remembered, last: Mapping[str, object]
) -> Inspection:
    table = read_table(file.path, file.name, options, expected_names(schema, options, remembered), unobserved)
    known = schema.find_entity(options.entity)
    rows = list(islice(table.rows(), max(_SHOWN_ROWS, _SAMPLE_CELLS // len(table.header))))
    cells = {
        label: [row[index] if index < len(row) else "" for _, row in rows] for index, label in table.columns.items()
    }
    try:
        names = name_columns(file.name, cells, known, remembered.mapping, options.mapping)
    except LedgerError:  # Two columns that each fed one field in their time: the person must choose.
        names = name_columns(file.name, cells, known, {}, {})
    keys = _keys(cells, names, known)
    if known and len(known.identity) == len(keys) == 1:
        names[keys[0]] = known.identity[0].name
    columns = [_suggest(label, cells[label], names[label], label in keys, known, remembered) for label in cells]
    shown = [
        (number, [_short(column[place]) for column in cells.values()])
        for place, (number, _) in enumerate(rows[:_SHOWN_ROWS])
    ]
    grid = table.grid
    how = (grid.format, grid.encoding, grid.delimiter, grid.sheet, table.header_row)
    settings = {name: last[name] for name in ("snapshot", "fold_keys", "time_zone") if name in last}
    if len(dates := dates_in(file.name)) == 1:
        settings["valid_from"] = dates.pop()
    return Inspection(*how, table.notes, columns, shown, known is None, settings)


def _short(cell: str) -> str:
    return clipped(cell, _SHOWN_CHARS).encode(errors="replace").decode().replace("\0", "\ufffd")


def _keys(cells: dict[str, list[str]], names: dict[str, str], known: EntityDef | None) -> list[str]:
    if known:
        matched = [label for label, name in names.items() if name in known.identity_named]
        if matched or list(known.identity_named) == [ROW_NUMBER]:
            return matched
    free = [label for label in cells if not known or names[label] not in known.field_named]
    distinct = [label for label in free if all(cells[label]) and len(set(cells[label])) == len(cells[label])]
    named = [label for label in distinct if _KEY_WORDS & set(field_name(label).split("_"))]
    return (named or [label for label in distinct if _type_of(cells[label]) in ("string", "int", "uuid")])[:1]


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


def _type_of(cells: Sequence[str]) -> str:
    """Text wherever another type would lose something, as a number would the zeros of 007."""
    texts = list(dict.fromkeys(cells))
    if not texts or any(len(text) > _SHOWN_CHARS for text in texts):
        return "json" if texts and all(text[:1] == "{" for text in texts) and _reads_as("json", texts) else "string"
    if all(read_number(text).readings and not _CODE.fullmatch(text) for text in texts):
        whole = all(text.lstrip("-").isdigit() for text in texts)
        return "int" if whole else "decimal"
    if all(not read_number(text).readings and read_date(text) for text in texts):
        return "instant" if any(map(has_clock, texts)) else "date"
    if _reads_as("bool", texts) and any(len(text) > 2 or text in "YNyn" for text in texts):
        return "bool"
    return "uuid" if all(text.count("-") == 4 for text in texts) and _reads_as("uuid", texts) else "string"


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
