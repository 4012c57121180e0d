"""The inside of a cut: reads in terms of addresses, predicates and canonical text."""

from collections.abc import Iterable, Iterator
from typing import Protocol

from msgspec import Struct

from ledger_core.facts.reduction import EntityState, current_values, standing_claims
from ledger_core.facts.snapshots import Snapshot
from ledger_core.facts.views import View
from ledger_core.facts.window import Window
from ledger_core.log.entries import Entry
from ledger_core.log.records import Record
from ledger_core.log.streams import batches
from ledger_core.schema.model import EntityDef, Predicate, Schema
from ledger_core.storage.busy import BUSY
from ledger_core.storage.log import END

_BATCH = 400


class Frame(Struct, frozen=True):
    window: Window
    instant: int
    view: View
    schema: Schema
    """The newest one. Changes only add, so it reads every earlier entry; but see `Redefinition`."""

    @property
    def seq(self) -> int:
        return self.window.commit.seq

    def at(self, instant: int, view: View) -> "Frame":
        return Frame(self.window, instant, view, self.schema)

    def reduce(self, address: str, records: Iterable[Record]) -> EntityState:
        return EntityState(address, records, self.instant, self.view)

    def reduce_whole(self, address: str, records: list[Record]) -> EntityState:
        """Of all that the window has about the entity. The result may be shared, so nothing may be pushed to it."""
        if len(records) < BUSY:
            return self.reduce(address, records)
        key, kept = (address, len(records), self.instant, self.view), self.window.busy
        if kept is None or kept[0] != key:
            kept = self.window.busy = key, self.reduce(address, records)
        return kept[1]

    def state(self, address: str) -> EntityState:
        return self.reduce_whole(address, self.window.of_entity(address))

    def states(self, addresses: Iterable[str], batch: int = _BATCH) -> Iterator[EntityState]:
        for some in batches(addresses, batch):
            for address, records in self.window.of_entities(some).items():
                yield self.reduce_whole(address, records)

    def existing(self, entity: EntityDef, after: str = "", batch: int = _BATCH) -> Iterator[EntityState]:
        """The entities of a type, in order of address."""
        return (state for state in self.states(self.window.addresses(entity.prefix, after), batch) if state.exists)

    def maybe_holding(self, predicate: Predicate, text: str) -> set[str]:
        return self.window.with_value(predicate.name, text, reference=predicate.field.target is not None)

    def holding(self, predicate: Predicate, text: str) -> Iterator[EntityState]:
        """The entities of which a value is current, in order of address."""
        states = self.states(sorted(self.maybe_holding(predicate, text)))
        return (state for state in states if text in state.texts(predicate.name, predicate.multi))

    def field_values(self, predicate: Predicate) -> Iterator[tuple[str, str]]:
        """Every current (address, text) of one field, reading that field's entries alone."""
        unsure = []
        for address, records in self.window.of_field(predicate.name, predicate.entity.exists).items():
            claims = standing_claims(records, self.instant, self.view)
            if len(claims) == 1 and claims[0].decision is None:
                yield address, claims[0].text or ""
            elif any(claim.decision is None for claim in claims):
                yield from ((address, text) for text in current_values(claims, predicate.multi, self.view))
            elif claims:
                unsure.append(address)
        # With only accepted claims in this field, the other fields decide whether the entity exists.
        for state in self.states(unsure):
            yield from ((state.address, text) for text in state.texts(predicate.name, predicate.multi))

    def entries(self, records: Iterable[Record]) -> list[Entry]:
        return self.window.entries(records, self.schema)

    def snapshot(self, state: EntityState) -> Snapshot:
        return Snapshot(state, self.schema, self.entries)


class Framed(Protocol):
    """A cut, to the layers below the one that defines it."""

    @property
    def frame(self) -> Frame: ...


def last_id_of(cut: Framed | None) -> int:
    """The last entry that a cut's commit had recorded. Without a cut there is no bound."""
    return END if cut is None else cut.frame.window.commit.last_id
