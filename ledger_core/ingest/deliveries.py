"""What one file says: for each entity, its values as canonical text."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ledger_core.errors import LedgerError, shown
from ledger_core.ingest.columns import ROW_NUMBER, Column, Layout
from ledger_core.ingest.problems import Problem
from ledger_core.ingest.reading import Table
from ledger_core.progress import Progress
from ledger_core.schema.model import EntityDef, Schema
from ledger_core.values.conversions import from_text
from ledger_core.values.spreadsheets import MULTI_SEPARATOR

Cell = tuple[str, ...] | None
"""A field's values. None where the cell could not be read, and so says nothing."""


@dataclass
class Delivery:
    name: str
    layout: Layout
    rows: dict[str, tuple[int, list[Cell]]] = field(default_factory=dict)
    """By address: the row's number, and a cell for each of the layout's fields."""
    problems: list[Problem] = field(default_factory=list)
    whole: bool = True
    """False if some row's key could not be read. Any entity might be that row, so none is known to be missing."""


def _address_from(entity: EntityDef, text: str) -> str:
    if len(entity.identity) > 1:
        return Schema([entity]).parse_ref(text).address
    part = entity.identity[0]
    return entity.address({part.name: part.encode(from_text(part.type, text))})


def _reader(layout: Layout, column: Column) -> Callable[[str], Cell]:
    schema = layout.schema
    predicate = schema.predicate(column.name, layout.entity)
    target = predicate.field.target and schema.entity(predicate.field.target)

    def one(text: str) -> str:
        return (
            _address_from(target, text) if target else schema.encode(predicate, from_text(predicate.field.type, text))
        )

    if predicate.multi:
        return lambda cell: tuple(
            dict.fromkeys(one(part.strip()) for part in cell.split(MULTI_SEPARATOR) if part.strip())
        )
    return lambda cell: (one(cell),) if cell else ()


class _Gatherer:
    def __init__(self, table: Table, layout: Layout) -> None:
        self.delivery = Delivery(table.name, layout)
        self._layout = layout
        self._width = len(table.header)
        self._readers = [(column, _reader(layout, column)) for column in layout.fields]

    def _report(self, message: str, remedy: str, row: int, column: Column | None, value: str) -> None:
        self.delivery.problems.append(
            Problem(self.delivery.name, message, remedy, row, column.header if column else None, value)
        )

    def take(self, number: int, ordinal: int, cells: list[str]) -> None:
        if extra := next(filter(None, cells[self._width :]), None):
            self._report(
                f"{shown(extra)} lies beyond the last column.", "Quote a cell that holds a comma.", number, None, extra
            )
        cells += [""] * (self._width - len(cells))
        if (address := self._address(number, ordinal, cells)) is None:
            self.delivery.whole = False
            return
        values = [self._cell(number, column, read, cells[column.index]) for column, read in self._readers]
        if (earlier := self.delivery.rows.setdefault(address, (number, values)))[1] is not values:
            self._merge(earlier, number, values, cells)

    def _address(self, number: int, ordinal: int, cells: list[str]) -> str | None:
        entity, texts = self._layout.entity, {}
        for column in self._layout.keys:
            part, cell = entity.identity_named[column.name], cells[column.index]
            try:
                texts[column.name] = (
                    part.default if not cell and part.default else part.encode(from_text(part.type, cell))
                )
                address = entity.address(texts)
            except LedgerError as error:
                self._report(error.message, error.remedy, number, column, cell)
                return None
        return address if texts else entity.address({ROW_NUMBER: str(ordinal)})

    def _cell(self, number: int, column: Column, read: Callable[[str], Cell], cell: str) -> Cell:
        try:
            return read(cell)
        except LedgerError as error:
            self._report(error.message, error.remedy, number, column, cell)
            return None

    def _merge(self, earlier: tuple[int, list[Cell]], number: int, values: list[Cell], cells: list[str]) -> None:
        first, held = earlier
        for index, (column, old, new) in enumerate(zip(self._layout.fields, held, values, strict=True)):
            if old is None or new is None:
                held[index] = None
            elif self._layout.entity.field_named[column.name].multi or not old or not new or old == new:
                held[index] = tuple(dict.fromkeys(old + new))
            else:
                held[index] = None
                message = f"{shown(cells[column.index])} differs from row {first}, which has the same key."
                self._report(
                    message, "Remove one of them, or add a column to the key.", number, column, cells[column.index]
                )


def gather(table: Table, layout: Layout, progress: Progress) -> Delivery:
    gatherer = _Gatherer(table, layout)
    for ordinal, (number, cells) in enumerate(table.rows, 1):
        gatherer.take(number, ordinal, cells)
        if not ordinal % 2_000:
            progress(f"Reading {table.name}", ordinal, None)
    return gatherer.delivery
