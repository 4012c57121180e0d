"""The ledger's current values as relations, read no further than the rules ask."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any, Protocol

from ledger_core.errors import LedgerError
from ledger_core.facts.frame import Frame
from ledger_core.facts.reduction import EntityState
from ledger_core.log.records import Record
from ledger_core.rules import values
from ledger_core.rules.clauses import Aggregate
from ledger_core.rules.program import Program
from ledger_core.rules.proofs import Premise
from ledger_core.rules.relations import Index, Positions, Readable, Relation, Row
from ledger_core.rules.scanning import Scanner
from ledger_core.rules.sizes import Sizes
from ledger_core.schema.model import EXISTS, EntityDef, FieldDef
from ledger_core.values import times

_FEW_KEYS = 200
_ENTRIES_PER_KEY = 40
"""Reducing one entity costs about as much as scanning this many entries."""


class Premises(Protocol):
    @property
    def today(self) -> date: ...

    @property
    def sizes(self) -> Sizes: ...

    def relation(self, predicate: str) -> Readable: ...

    def claims(self, predicate: str, row: Row) -> tuple[int, ...]:
        """The ids of the claims that supply a row."""


@dataclass
class Sums:
    """What is known of one program's aggregates, by their groups."""

    results: dict[Aggregate, dict[Row, Any]] = field(default_factory=dict)
    evidence: dict[tuple[Aggregate, Row], Premise] = field(default_factory=dict)


class LedgerPremises:
    """It remembers what it read, so share one among the evaluations of a cut."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self.schema = frame.schema
        self.today = times.to_datetime(frame.instant).date()
        self.sizes = Sizes(frame)
        self._relations: dict[str, _LedgerRelation] = {}
        self._states: dict[str, EntityState] = {}
        self._sums: dict[int, tuple[Program, Sums]] = {}

    def sums(self, program: Program) -> Sums:
        return self._sums.setdefault(id(program), (program, Sums()))[1]

    @cached_property
    def scanner(self) -> Scanner:
        return Scanner(self.frame)

    def relation(self, predicate: str) -> "_LedgerRelation":
        if predicate not in self._relations:
            self._relations[predicate] = _LedgerRelation(self, predicate)
        return self._relations[predicate]

    def states(self, addresses: Iterable[str]) -> list[EntityState]:
        wanted = list(addresses)
        if missing := {address for address in wanted if address not in self._states}:
            self._states |= {state.address: state for state in self.frame.states(missing)}
        return [self._states[address] for address in wanted]

    def claims(self, predicate: str, row: Row) -> tuple[int, ...]:
        return self.relation(predicate).claims(row)

    def learn(self, claim: Record) -> None:
        """Takes in an accepted claim of the commit that is being written."""
        [state] = self.states([claim.entity or ""])
        later = state.followed_by(claim)
        self.relation(claim.type).replace(state, later)
        self._states[state.address] = later
        self._sums = {key: kept for key, kept in self._sums.items() if claim.type not in kept[0].aggregated_reads}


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
        self._weigh_at = _FEW_KEYS

    def lookup(self, positions: Positions, keys: Iterable[Any]) -> Index:
        if not self._complete:
            if 0 in positions:
                self._load_entities(set(keys) if len(positions) == 1 else {key[0] for key in keys})
            elif positions:
                self._load_values(set(keys) - self._values)
            else:
                self._load_all()
        return self._relation.lookup(positions)

    def replace(self, state: EntityState, later: EntityState) -> None:
        self._load_entities({state.address})
        before, after = set(self._rows(state)), set(self._rows(later))
        self._relation.remove(before - after)
        self._relation.add(after)

    def _load_entities(self, addresses: set[str]) -> None:
        addresses = addresses - self._entities
        if not addresses:
            return
        if not self._complete and self._scan_is_cheaper(len(addresses)):
            self._load_all()
        if not self._complete:
            self._relation.add(row for state in self._premises.states(addresses) for row in self._rows(state))
        self._entities |= addresses

    def _load_values(self, wanted: set[Any]) -> None:
        if not wanted:
            return
        frame, name = self._premises.frame, self._entity.predicate(self._name)
        if self._scan_is_cheaper(len(wanted)) or (found := holders(frame, self._entity, name, wanted)) is None:
            self._load_all()
        else:
            self._load_entities(found)
            self._values |= wanted

    def _scan_is_cheaper(self, more: int) -> bool:
        """It counts the keys of earlier look-ups too, and asks again each time that they have doubled."""
        keys = len(self._entities) + len(self._values) + more
        if keys < self._weigh_at:
            return False
        self._weigh_at, left = 2 * keys, keys * _ENTRIES_PER_KEY
        fields = [self._entity.predicate(item.name) for item in self._entity.fields]
        for name in [self._field.name] if self._field else [self._entity.exists, *fields]:
            left -= self._premises.sizes.entries(name, left)
        return left > 0

    def _load_all(self) -> None:
        scanner, read = self._premises.scanner, self._read
        rows: Iterable[Row]
        if self._field is None:
            rows = (row for address in scanner.existing(self._entity) for row in self._identity_rows(address))
        else:
            found = scanner.field(self._field)
            rows = found if read is str else ((address, read(text)) for address, text in found)
        # What was read before may since have learned of an acceptance.
        self._relation.add((row for row in rows if row[0] not in self._entities) if self._entities else rows)
        self._complete = True

    def _rows(self, state: EntityState) -> list[Row]:
        if self._field is not None:
            return [(state.address, self._read(text)) for text in state.texts(self._field.name, self._field.multi)]
        return self._identity_rows(state.address) if state.exists else []

    def _identity_rows(self, address: str) -> list[Row]:
        if self._member is None:
            return [(address,)]
        text = self._entity.identity_texts(address).get(self._name)
        return [] if text is None else [(address, self._read(text))]

    def claims(self, row: Row) -> tuple[int, ...]:
        [state] = self._premises.states(row[:1])
        if self._field is None:
            first = state.first_direct_claim()
            return (first.id,) if first else ()
        current = state.current(self._field.name, self._field.multi)
        return tuple(claim.id for text, claims in current.items() if self._read(text) == row[1] for claim in claims)


def holders(frame: Frame, entity: EntityDef, predicate: str, wanted: Iterable[Any]) -> set[str] | None:
    """The entities that may hold one of the values. None for part of a composite identity, which has no index."""
    declared = frame.schema.predicates.get(predicate)
    if declared is None and len(entity.identity) > 1:
        return None
    item = declared.field if declared else FieldDef(entity.identity[0].name, entity.identity[0].type)
    found: set[str] = set()
    for value in wanted:
        try:
            text = values.stored_text(value, item)
            if declared is None:
                found.add(entity.address({item.name: text}))
        except (LedgerError, OverflowError):
            continue  # No entry holds a value that the field cannot.
        if declared is not None:
            found |= frame.maybe_holding(declared, text)
    return found


class FilteredPremises:
    """Another source's rows, less those that `keep` refuses."""

    def __init__(self, source: Premises, keep: Callable[[str, Row], bool]) -> None:
        self._source = source
        self._keep = keep
        self.today = source.today
        self.sizes = source.sizes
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
