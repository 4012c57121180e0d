"""The ledger's current values as relations, read no further than the rules ask."""

from collections.abc import Callable, Iterable
from datetime import date
from typing import Any, Protocol

from ledger_core.errors import LedgerError
from ledger_core.facts.frame import Frame
from ledger_core.facts.reduction import EntityState
from ledger_core.log.records import Record
from ledger_core.rules import values
from ledger_core.rules.relations import Index, Positions, Readable, Relation, Row
from ledger_core.schema.model import EXISTS, EntityDef, FieldDef
from ledger_core.values import times

# Past this many keys in one look-up, one scan of the field is cheaper than the index.
_ENTITY_KEYS = 3_000
_VALUE_KEYS = 300


class Premises(Protocol):
    @property
    def today(self) -> date: ...

    def relation(self, predicate: str) -> Readable: ...

    def claims(self, predicate: str, row: Row) -> tuple[int, ...]:
        """The ids of the claims that supply a row."""


class LedgerPremises:
    """It remembers what it read, so share one among the evaluations of a cut."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self.schema = frame.schema
        self._relations: dict[str, _LedgerRelation] = {}
        self._states: dict[str, EntityState] = {}

    @property
    def today(self) -> date:
        return times.to_datetime(self.frame.instant).date()

    def relation(self, predicate: str) -> "_LedgerRelation":
        if predicate not in self._relations:
            self._relations[predicate] = _LedgerRelation(self, predicate)
        return self._relations[predicate]

    def states(self, addresses: Iterable[str]) -> list[EntityState]:
        wanted = list(addresses)
        for state in self.frame.states(address for address in wanted if address not in self._states):
            self._states[state.address] = state
        return [self._states[address] for address in wanted]

    def claims(self, predicate: str, row: Row) -> tuple[int, ...]:
        return self.relation(predicate).claims(row)

    def learn(self, claim: Record) -> None:
        """Takes in an accepted claim of the commit that is being written."""
        self.relation(claim.type).learn(claim)


class _LedgerRelation:
    def __init__(self, premises: LedgerPremises, predicate: str) -> None:
        prefix, _, name = predicate.partition(":")
        self._premises = premises
        self._name = name
        self._entity = premises.schema.find_entity(prefix) or EntityDef(prefix, ())
        self._field = premises.schema.predicates.get(predicate)
        self._member = self._entity.field_named.get(name) or self._entity.identity_named.get(name)
        self._read = values.reader(values.type_of(self._member) if self._member else None)
        self._relation = Relation(1 if name == EXISTS else 2)
        # A field without entries may have left the schema since the rules were checked.
        self._complete = self._member is None and name != EXISTS
        self._entities: set[str] = set()
        self._values: set[Any] = set()

    def lookup(self, positions: Positions, keys: Iterable[Any]) -> Index:
        if not self._complete:
            if 0 in positions:
                self._load_entities(set(keys) if len(positions) == 1 else {key[0] for key in keys})
            elif positions:
                self._load_values(set(keys) - self._values)
            else:
                self._load_all()
        return self._relation.lookup(positions)

    def learn(self, claim: Record) -> None:
        [state] = self._premises.states([claim.entity or ""])
        self.lookup((0,), [state.address])
        before = set(self._rows(state))
        state.push(claim)
        after = set(self._rows(state))
        self._relation.remove(before - after)
        self._relation.add(after - before)

    def _load_entities(self, addresses: set[str]) -> None:
        addresses -= self._entities
        if len(addresses) > _ENTITY_KEYS and self._field is not None:
            self._load_all()
        elif addresses:
            self._entities |= addresses
            self._relation.add({row for state in self._premises.states(addresses) for row in self._rows(state)})

    def _load_values(self, wanted: set[Any]) -> None:
        if len(wanted) > _VALUE_KEYS or (self._field is None and len(self._entity.identity) > 1):
            self._load_all()
            return
        self._values |= wanted
        self._load_entities({address for value in wanted for address in self._maybe_holding(value)})

    def _maybe_holding(self, value: Any) -> Iterable[str]:
        try:
            if self._field is not None:
                return self._premises.frame.maybe_holding(self._field, values.stored_text(value, self._field.field))
            part = FieldDef(self._name, self._entity.identity[0].type)
            return [self._entity.address({self._name: values.stored_text(value, part)})]
        except (LedgerError, OverflowError):
            return []  # No entry holds a value that the field cannot.

    def _load_all(self) -> None:
        frame, read = self._premises.frame, self._read
        if self._field is None:
            rows = {row for state in frame.existing(self._entity) for row in self._rows(state)}
        else:
            rows = {(address, read(text)) for address, text in frame.field_values(self._field)}
        self._relation.add({row for row in rows if row[0] not in self._entities} if self._entities else rows)
        self._complete = True

    def _rows(self, state: EntityState) -> list[Row]:
        if self._field is not None:
            return [(state.address, self._read(text)) for text in state.texts(self._field.name, self._field.multi)]
        if not state.exists:
            return []
        if self._member is None:
            return [(state.address,)]
        text = self._entity.identity_texts(state.address).get(self._name)
        return [] if text is None else [(state.address, self._read(text))]

    def claims(self, row: Row) -> tuple[int, ...]:
        [state] = self._premises.states(row[:1])
        if self._field is None:
            first = state.first_direct_claim()
            return (first.id,) if first else ()
        current = state.current(self._field.name, self._field.multi)
        return tuple(claim.id for text, claims in current.items() if self._read(text) == row[1] for claim in claims)


class FilteredPremises:
    """Another source's rows, less those that `keep` refuses."""

    def __init__(self, source: Premises, keep: Callable[[str, Row], bool]) -> None:
        self._source = source
        self._keep = keep
        self.today = source.today
        self.claims = source.claims

    def relation(self, predicate: str) -> Readable:
        return _Filtered(self._source.relation(predicate), predicate, self._keep)


class _Filtered:
    def __init__(self, relation: Readable, predicate: str, keep: Callable[[str, Row], bool]) -> None:
        self._relation = relation
        self._predicate = predicate
        self._keep = keep

    def lookup(self, positions: Positions, keys: Iterable[Any]) -> Index:
        wanted = set(keys)
        index = self._relation.lookup(positions, wanted)
        return {key: [row for row in index.get(key, ()) if self._keep(self._predicate, row)] for key in wanted}
