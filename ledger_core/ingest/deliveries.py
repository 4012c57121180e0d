"""What one file says: for each entity, its values as canonical text."""

from dataclasses import dataclass, field, replace

import msgspec

from ledger_core.errors import LedgerError, invalid_value, shown
from ledger_core.ingest.cells import Reader, field_reader, find_conventions, key_reader, values_in
from ledger_core.ingest.columns import Column, Layout, Remembered, expected_names, lay_out
from ledger_core.ingest.damage import DamageWatch
from ledger_core.ingest.files import Copy
from ledger_core.ingest.naming import ROW_NUMBER
from ledger_core.ingest.options import ImportOptions
from ledger_core.ingest.problems import KEPT, Problem
from ledger_core.ingest.reading.grids import READER, Broken
from ledger_core.ingest.reading.tables import Table, read_table
from ledger_core.log.records import SET, Record
from ledger_core.progress import Progress
from ledger_core.schema.model import Schema
from ledger_core.storage.blob_register import BlobRegister
from ledger_core.transactions.named_blobs import blobs_named
from ledger_core.values.types import Spilled

_QUOTED_CHARS = 200


class Listing(msgspec.Struct, array_like=True, gc=False):
    """What the rows with one key say."""

    row: int
    values: list[dict[str, int]]
    """For each of the layout's fields, its values, each with the row that gives it."""
    unsure: list[int]
    """The places of the fields that were not wholly read. Nothing of theirs may be ended."""
    slipped: bool = False
    """The row has too many cells, so its values may be in the wrong columns. They replace none."""
    emptied: list[int] = []
    """The places of the fields whose value a migration has replaced with none."""


_pack = msgspec.msgpack.Encoder().encode
_unpack = msgspec.msgpack.Decoder(Listing).decode


@dataclass
class Delivery:
    file: Copy
    layout: Layout
    read_as: dict[str, str | int | None]
    """The options that were inferred, so that the file is read in the same way again."""
    notes: list[str]
    listings: dict[str, bytes | Listing] = field(default_factory=dict)
    """By address. Packed, which takes a tenth of the room, unless several rows have the key."""
    problems: list[Problem] = field(default_factory=list)
    problem_count: int = 0
    spilled: dict[str, bytes] = field(default_factory=dict)
    """Values that go to the blob store."""
    whole: bool = True
    """False if some row's key could not be read. Any entity might be that row, so none is known to be missing."""

    def listing(self, address: str) -> Listing:
        found = self.listings[address]
        return _unpack(found) if isinstance(found, bytes) else found


def read_delivery(
    file: Copy,
    schema: Schema,
    options: ImportOptions,
    remembered: Remembered,
    blobs: BlobRegister,
    progress: Progress,
    reader: int = READER,
) -> Delivery:
    table = read_table(file.path, file.name, options, expected_names(schema, options, remembered), progress, reader)
    grid, layout = table.grid, lay_out(table, schema, options, remembered)
    read_as = {"encoding": grid.encoding, "delimiter": grid.delimiter, "sheet": grid.sheet}
    delivery = Delivery(file, layout, {**read_as, "header_row": table.header_row or None}, table.notes)
    gatherer = _Gatherer(delivery, table, options, blobs)
    for ordinal, (number, cells) in enumerate(table.rows(), 1):
        gatherer.take(number, ordinal, cells)
    if options.snapshot and not delivery.whole:
        delivery.notes.append("Some rows could not be identified, so no entity was ended for being missing.")
    return delivery


class _Gatherer:
    def __init__(self, delivery: Delivery, table: Table, options: ImportOptions, blobs: BlobRegister) -> None:
        layout = delivery.layout
        conventions = find_conventions(table, layout, options)
        priced = {column.name: found.currency for column, found in conventions.items() if found.currency}
        delivery.layout = replace(layout, settled=replace(layout.settled, currencies=priced))
        self._delivery = delivery
        self._entity = entity = layout.entity
        self._width = len(table.header)
        self._damage = DamageWatch(layout)
        self._keys = [
            (key, key_reader(layout, entity, entity.identity_named[key.name], conventions.get(key)))
            for key in layout.keys
        ]
        self._fields = [
            (column, self._minding_blobs(column, field_reader(layout, column, conventions.get(column)), blobs))
            for column in layout.fields
        ]

    def _minding_blobs(self, column: Column, read: Reader, blobs: BlobRegister) -> Reader:
        schema, predicate = self._delivery.layout.schema, self._entity.predicate(column.name)

        def checked(cell: str) -> str:
            if isinstance(text := read(cell), Spilled):
                self._delivery.spilled[str(text)] = text.content
                return str(text)
            for named in blobs_named(Record(SET, predicate, value=text), schema):
                if named not in blobs:
                    raise invalid_value(named, "the hash of a blob in this ledger", "Attach that file first.")
            return text

        return checked if predicate in schema.blob_predicates else read

    def _report(self, message: str, remedy: str, row: int, column: Column | None, value: str) -> None:
        delivery = self._delivery
        delivery.problem_count += 1
        if delivery.problem_count <= KEPT:
            quoted = value[:_QUOTED_CHARS].encode(errors="backslashreplace").decode().replace("\0", "\\x00")
            header = column.header if column else None
            delivery.problems.append(Problem(delivery.file.name, message, remedy, row, header, quoted))

    def take(self, number: int, ordinal: int, cells: list[str]) -> None:
        if isinstance(first := cells[0], Broken) and first.whole_row:
            self._report(first.message, first.remedy, number, None, first)
            self._delivery.whole = False
            return
        if extra := next(filter(None, cells[self._width :]), None):
            remedy = "Quote a cell that holds the delimiter, or give the column a header."
            self._report(f"{shown(extra)} lies beyond the last column.", remedy, number, None, extra)
        cells += [""] * (self._width - len(cells))
        self._delivery.notes += self._damage.notes(number, cells)
        address = self._address(number, ordinal, cells)
        # The cells of a row that is too long may have slipped, and its key with them.
        if address is None or (extra and any(key.index for key, _ in self._keys)):
            self._delivery.whole = False
        if address is None:
            return
        listing = self._listing(number, cells)
        if extra:
            listing.unsure, listing.slipped = list(range(len(self._fields))), True
        if address in self._delivery.listings:
            self._delivery.listings[address] = self._merged(self._delivery.listing(address), listing, cells)
        else:
            self._delivery.listings[address] = _pack(listing)

    def _address(self, number: int, ordinal: int, cells: list[str]) -> str | None:
        if not self._keys:
            return self._entity.address({ROW_NUMBER: str(ordinal)})
        texts = {}
        try:
            for column, read in self._keys:
                if cell := cells[column.index]:
                    texts[column.name] = read(values_in(cell, None)[0])
                elif self._entity.identity_named[column.name].default is None:
                    self._report("The key is empty.", "Fill it in, or delete the row.", number, column, cell)
                    return None
            return self._entity.address(texts)
        except LedgerError as error:
            self._report(error.message, error.remedy, number, column, cell)
            return None

    def _listing(self, number: int, cells: list[str]) -> Listing:
        listing = Listing(number, [], [])
        for column, read in self._fields:
            values = {}
            if cell := cells[column.index]:
                try:
                    for text in values_in(cell, column.separator):
                        values[read(text)] = number
                except LedgerError as error:
                    self._report(error.message, error.remedy, number, column, cell)
                    listing.unsure.append(len(listing.values))
                    values = {}
            listing.values.append(values)
        return listing

    def _merged(self, earlier: Listing, later: Listing, cells: list[str]) -> Listing:
        unsure = {*earlier.unsure, *later.unsure}
        for place, ((column, _), held, given) in enumerate(
            zip(self._fields, earlier.values, later.values, strict=True)
        ):
            if column.separator or not (held or place in earlier.unsure):
                held.update({text: row for text, row in given.items() if text not in held})
            elif held and given and held.keys() != given.keys():
                [(text, row)], cell = held.items(), cells[column.index]
                message = f"{shown(cell)} differs from {shown(text)} in row {row}, which has the same key."
                remedy = "Keep one of the rows, add a --key that tells them apart, or gather both with --multi."
                self._report(message, remedy, later.row, column, cell)
                held.clear()
                unsure.add(place)
        earlier.unsure, earlier.slipped = sorted(unsure), earlier.slipped or later.slipped
        return earlier
