"""From the cells of a column to canonical text."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from ledger_core.errors import ErrorCode, LedgerError, invalid_value, shown
from ledger_core.ingest.columns import Column, Layout
from ledger_core.ingest.options import ImportOptions
from ledger_core.ingest.problems import Problem, refusal
from ledger_core.ingest.reading.grids import Broken, Masked, Priced, Several, Typed
from ledger_core.ingest.reading.tables import Table
from ledger_core.schema.model import EntityDef, IdentityDef
from ledger_core.values.conventions import NUMBER_TYPES, TIME_TYPES, Convention, Doubt, Survey, read_value
from ledger_core.values.conversions import from_text
from ledger_core.values.dates import LAST_SHORT_YEAR
from ledger_core.values.spreadsheets import restored, split_values
from ledger_core.values.text import composed
from ledger_core.values.types import REF, VALUE_TYPES

Reader = Callable[[str], str]
_KEY_PARTS = " / "
_JSON_NUMBER = re.compile(r"NaN|-?Infinity|-?[0-9.]+([eE][+-]?[0-9]+)?")


def values_in(cell: str, separator: str | None) -> Sequence[str]:
    """What a cell that is not empty holds, still as written."""
    if type(cell) is str:
        return (restored(cell),) if separator is None else split_values(restored(cell), separator)
    if isinstance(cell, Broken):
        raise LedgerError(ErrorCode.INVALID_VALUE, cell.message, remedy=cell.remedy)
    return cell.items if separator and isinstance(cell, Several) else (cell,)


def _target(layout: Layout, column: Column) -> EntityDef | None:
    kind, _, name = column.type.partition(":")
    return layout.schema.entity(name) if kind == REF else None


def _written_type(layout: Layout, column: Column) -> str:
    target = _target(layout, column)
    return column.type if target is None else target.identity[0].type if len(target.identity) == 1 else "string"


def find_conventions(table: Table, layout: Layout, options: ImportOptions) -> dict[Column, Convention]:
    """For each column of numbers or dates. Where two readings remain, even a lenient import stops."""
    kinds = {column: _written_type(layout, column) for column in (*layout.keys, *layout.fields)}
    surveys = [(column, Survey(kind)) for column, kind in kinds.items() if kind in NUMBER_TYPES + TIME_TYPES]
    for number, cells in table.rows("Looking through") if surveys else ():
        for column, survey in surveys:
            cell = cells[column.index] if column.index < len(cells) else ""
            if isinstance(cell, Priced):
                survey.see_currency(cell.currency)
            elif cell and type(cell) in (str, Several):
                for text in values_in(cell, column.separator):
                    if type(text) is str:
                        survey.see(number, text)
    conventions, doubts = {}, []
    for column, survey in surveys:
        general = options.decimal if survey.type in NUMBER_TYPES else options.date_order
        try:
            style = column.style if column.style in survey.styles else general
            conventions[column] = survey.settle(style, options.zone(), layout.settled.currencies.get(column.name))
        except Doubt as doubt:
            doubts.append(Problem(table.name, doubt.message, doubt.remedy, doubt.row, column.header, str(doubt.value)))
        if survey.short_year:
            years = f"{LAST_SHORT_YEAR - 99} to {LAST_SHORT_YEAR}"
            table.notes.append(
                f"In {shown(column.header)}, years like that of {survey.short_year} were read as {years}."
            )
    if doubts:
        raise refusal(doubts)
    return conventions


def _value_reader(type_name: str, convention: Convention | None) -> Callable[[str], Any]:
    if type_name in ("string", "keyword"):
        return composed
    if type_name == "json":
        return _json
    if type_name in NUMBER_TYPES:
        return partial(_number, type_name, convention)
    return lambda text: read_value(type_name, text, convention)


def _number(type_name: str, convention: Convention | None, text: str) -> Any:
    if convention and isinstance(text, Priced):
        convention.check_currency(f"{text} {text.currency}", text.currency)
    if isinstance(text, Masked):
        return read_value(type_name, text.number, None)
    return read_value(type_name, text, None if isinstance(text, Typed) else convention)


def _json(text: str) -> Any:
    """A download writes a JSON string without its quotes."""
    try:
        return from_text("json", text)
    except LedgerError:
        if text.startswith(("{", "[")) or (isinstance(text, Typed) and _JSON_NUMBER.fullmatch(text)):
            raise
        return text


def key_reader(layout: Layout, entity: EntityDef, part: IdentityDef, convention: Convention | None) -> Reader:
    read = _value_reader(part.type, convention)
    if entity.prefix in layout.settled.folded and part.type in ("string", "keyword"):
        return lambda text: part.encode(read(text.lower()))
    return lambda text: part.encode(read(text))


def field_reader(layout: Layout, column: Column, convention: Convention | None) -> Reader:
    if (target := _target(layout, column)) is None:
        read, encode = _value_reader(column.type, convention), VALUE_TYPES[column.type].encode
        return lambda text: encode(read(text))
    readers = {part.name: key_reader(layout, target, part, convention) for part in target.identity}

    def address(text: str) -> str:
        if len(readers) > 1 and text.startswith(target.prefix + "/"):
            return layout.schema.parse_ref(text).address
        parts = text.split(_KEY_PARTS) if len(readers) > 1 else [text]
        if len(parts) != len(readers):
            raise invalid_value(text, f"the key of a {target.name}", f"Write it as {_KEY_PARTS.join(readers)}.")
        return target.address({name: read(part) for (name, read), part in zip(readers.items(), parts, strict=True)})

    return address
