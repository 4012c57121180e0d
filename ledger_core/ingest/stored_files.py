"""Reading a delivery again from its stored file, so that it says what it first said, as migrations have left that.

A file from before a migration is read under the schema of its time. Each value that it gives is that of some claim of
its source, and a migration keeps every claim's id. So the claim with that id tells what has become of the value.
"""

import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.ingest.columns import Column
from ledger_core.ingest.deliveries import Delivery, Listing, read_delivery
from ledger_core.ingest.feeds import Past
from ledger_core.ingest.files import NamedFile, copied
from ledger_core.log.records import ADD, REMOVE, SET, Record, SystemType
from ledger_core.log.streams import batches
from ledger_core.progress import Progress
from ledger_core.transactions.ledger import Ledger

_BATCH = 1_000
_KEEP_VALUES_LEGIBLE = (
    "rename_entity",
    "rename_field",
    "drop_field",
    "replace_rules",
    "retire_rules",
    "drop_abandoned",
)

_Successors = dict[tuple[str | None, str, str], Record]
"""By a claim's former address, predicate and text: that claim as it is now."""


@dataclass(frozen=True, slots=True)
class StoredFiles:
    ledger: Ledger
    predecessor: Callable[[], "StoredFiles"]

    def read(self, past: Past, only: Collection[str] | None, progress: Progress) -> Delivery:
        """With `only`, the listings of other entities may be left out."""
        if past.id > self.ledger.migrated_until():
            return self._read_in(self.ledger, past, progress)
        then = self._generation_of(past)
        delivery = self._read_in(then, Past.of(then.require(past.id)), progress)
        return _Carrier(delivery, past, then, self.ledger).carried(only)

    def _read_in(self, ledger: Ledger, past: Past, progress: Progress) -> Delivery:
        blobs, name = self.ledger.blobs, past.data["file"]
        with copied(NamedFile(name, blobs.stream(past.data["blob"]))) as [file]:
            delivery = read_delivery(
                file, ledger.head().schema, past.options, past.settled, blobs, progress, past.reader
            )
        if delivery.problem_count > past.data["problem_count"]:
            raise LedgerError(
                ErrorCode.IMPORT_FAILED,
                f"Import {past.id} had to be restated, but {name} no longer reads as it did. Nothing was written.",
                details=delivery.problems[:10],
                remedy="If the ledger was migrated since, open it with its predecessor at hand.",
            )
        return delivery

    def _generation_of(self, past: Past) -> Ledger:
        """The ledger into which a file was loaded. A later one serves if today's schema reads the file just as well."""
        if past.id > self.ledger.migrated_until():
            return self.ledger
        try:
            earlier = self.predecessor()
        except LedgerError as error:
            migrations = self.ledger.system_records(SystemType.MIGRATION)
            steps = (step for record in migrations if record.id > past.id for step in record.data["plan"])
            if error.code == ErrorCode.LEDGER_NOT_FOUND and all(map(_keeps_values_legible, steps)):
                return self.ledger
            raise error.at(f"Import {past.id}, from before the migration, has to be restated") from None
        return earlier._generation_of(past)


def _keeps_values_legible(step: dict[str, Any]) -> bool:
    return step["op"] in _KEEP_VALUES_LEGIBLE or (step["op"] == "change_type" and step.keys() == {"op", "field", "to"})


class _Carrier:
    """Takes a delivery from the ledger into which it was loaded to a successor."""

    def __init__(self, delivery: Delivery, past: Past, then: Ledger, now: Ledger) -> None:
        self._delivery, self._past, self._then = delivery, past, then
        self._head = now.head()
        self._entity = self._head.schema.entity(past.data["entity"])
        self._columns: dict[int, Column] = {}
        """By their places among the delivery's fields, those whose field is still there."""
        for place, column in enumerate(delivery.layout.fields):
            if field := self._entity.field_named.get(past.data["mapping"].get(column.header, "")):
                separator = column.separator if field.multi else None
                self._columns[place] = replace(column, name=field.name, type=field.type_name, separator=separator)

    def carried(self, only: Collection[str] | None) -> Delivery:
        addresses = self._head.window.addresses(self._entity.prefix) if only is None else sorted(only)
        fields = tuple(self._columns.values())
        layout = replace(self._delivery.layout, schema=self._head.schema, entity=self._entity, keys=(), fields=fields)
        return replace(self._delivery, layout=layout, listings=dict(self._listings(addresses)))

    def _listings(self, addresses: Iterable[str]) -> Iterator[tuple[str, Listing]]:
        source, last = self._past.data["source"], self._past.id
        for some in batches(addresses, _BATCH):
            histories = {
                address: [record for record in records if record.source == source and record.id < last]
                for address, records in self._head.window.of_entities(some).items()
            }
            ids = [record.id for records in histories.values() for record in records]
            originals = {record.id: record for record in self._then.log.records(ids)}
            for address, records in histories.items():
                if listing := self._listing([(originals[record.id], record) for record in records]):
                    yield address, listing

    def _listing(self, claims: list[tuple[Record, Record]]) -> Listing | None:
        """Of one entity, given its claims as they were and as they are. A migration may have merged several into it."""
        former = sorted({old.entity for old, _ in claims if old.entity and old.entity in self._delivery.listings})
        successors: _Successors = {
            (old.entity, old.type, unicodedata.normalize("NFC", old.text or "")): new
            for old, new in claims
            if old.kind in (SET, ADD)
        }
        listing = None
        for address in former:
            old = self._delivery.listing(address)
            listing = listing or Listing(old.row, [{} for _ in self._columns], [], old.slipped)
            self._carry_values(address, old, listing, successors)
        return listing

    def _carry_values(self, address: str, old: Listing, new: Listing, successors: _Successors) -> None:
        layout = self._delivery.layout
        for place, (old_place, column) in enumerate(self._columns.items()):
            name, values = layout.entity.predicate(layout.fields[old_place].name), old.values[old_place]
            found = (
                (successors.get((address, name, unicodedata.normalize("NFC", text))), row)
                for text, row in values.items()
            )
            claims = sorted(((claim, row) for claim, row in found if claim), key=lambda item: item[0].id)
            if old_place in old.unsure or (values and not claims and column.separator is None):
                new.unsure.append(place)
            for claim, row in claims:
                if column.separator is None:
                    new.values[place].clear()
                if claim.kind == REMOVE:
                    new.emptied.append(place)
                elif claim.text is not None:
                    new.values[place][claim.text] = row
