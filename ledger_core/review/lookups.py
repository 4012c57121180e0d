"""The look-ups that rules make in the ledger, as numbers, and which of them answer differently in two cuts.

A look-up names a predicate and maybe an entity, a value or both. Its number is a hash: two that collide cost
only a needless recheck.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from hashlib import blake2b
from typing import Any

from ledger_core.facts.frame import Frame
from ledger_core.facts.reduction import EntityState
from ledger_core.log.records import Record
from ledger_core.log.streams import batches
from ledger_core.progress import Progress, unobserved
from ledger_core.rules import values
from ledger_core.rules.program import ledger_columns
from ledger_core.rules.relations import Positions
from ledger_core.schema.model import Schema
from ledger_core.values import times

AT_A_TIME = 1_000
"""Entities read between two reports of progress."""


@lru_cache(maxsize=65_536)
def _number(predicate: str, entity: str = "", value: str | None = None) -> int:
    spelled = f"{predicate}\x00{entity}" if value is None else f"{predicate}\x00{entity}\x00{value}"
    return int.from_bytes(blake2b(spelled.encode(errors="surrogatepass"), digest_size=8).digest(), signed=True)


TODAY_LOOKUP = _number("today")


class Lookups:
    def __init__(self, schema: Schema) -> None:
        self._kinds = {name: columns[-1] for name, columns in ledger_columns(schema).items()}

    def made(self, predicate: str, positions: Positions, keys: Iterable[Any]) -> Iterator[int]:
        """Of a rule's request for the rows that have these keys at these positions."""
        kind = self._kinds.get(predicate)
        for key in keys:
            given = dict(zip(positions, (key,) if len(positions) == 1 else key, strict=True))
            yield _number(predicate, given.get(0, ""), values.as_text(given[1], kind) if 1 in given else None)

    def finding(self, predicate: str, entity: str, text: str | None) -> set[int]:
        """Those that would find one row. The row of an entity's existence has no text."""
        found = {_number(predicate), _number(predicate, entity)}
        if text is not None:
            kind = self._kinds.get(predicate)
            value = values.as_text(values.reader(kind)(text), kind)
            found |= {_number(predicate, "", value), _number(predicate, entity, value)}
        return found

    def finding_claim(self, claim: Record) -> set[int]:
        return self.finding(claim.type, claim.entity or "", claim.text)


@dataclass
class Changes:
    lookups: set[int] = field(default_factory=set)
    """Those whose answer differs, if only in the accepted claims that supply it."""
    came: set[int] = field(default_factory=set)
    """The accepted claims that are current in the second cut alone."""
    went: set[int] = field(default_factory=set)


def touched(one: Frame, other: Frame) -> set[str]:
    """The entities that may differ between two cuts of the same view."""
    earlier, later = sorted((one.window, other.window), key=lambda window: window.commit.seq)
    found = earlier.drafted_entities() | later.drafted_entities()
    if earlier.commit.seq != later.commit.seq:
        found |= later.index.written_between(earlier.commit.last_id, later.commit.last_id)
    if one.instant != other.instant:
        found |= later.index.starting_or_lapsing(*sorted((one.instant, other.instant)))
    return found


def changes_between(before: Frame, after: Frame, addresses: Iterable[str], progress: Progress = unobserved) -> Changes:
    schema, changes, wanted = after.schema, Changes(), sorted(addresses)
    lookups = Lookups(schema)
    if before.instant // times.DAY != after.instant // times.DAY:
        changes.lookups.add(TODAY_LOOKUP)
    for old, new in _side_by_side(before, after, wanted, progress):
        (rows_then, accepted_then), (rows_now, accepted_now) = _as_rules_see(old, schema), _as_rules_see(new, schema)
        for predicate, text, _ in rows_then ^ rows_now:
            changes.lookups |= lookups.finding(predicate, new.address, text)
        changes.came |= accepted_now - accepted_then
        changes.went |= accepted_then - accepted_now
    return changes


def _side_by_side(
    before: Frame, after: Frame, addresses: list[str], progress: Progress
) -> Iterator[tuple[EntityState, EntityState]]:
    for number, some in enumerate(batches(addresses, AT_A_TIME)):
        progress("Finding what changed", number * AT_A_TIME, len(addresses))
        yield from zip(before.states(some), after.states(some), strict=True)


_Supplied = tuple[str, str | None, tuple[int, ...]]
"""A predicate, a value, and the accepted claims that supply it, if no direct one does."""


def _as_rules_see(state: EntityState, schema: Schema) -> tuple[set[_Supplied], set[int]]:
    """An entity's rows, and its current accepted claims."""
    entity, accepted = schema.entity_at(state.address), set[int]()
    rows: set[_Supplied] = {(entity.exists, None, ())}
    rows |= {(entity.predicate(name), text, ()) for name, text in entity.identity_texts(state.address).items()}
    for name in state.standing.keys() & schema.predicates.keys():
        for text, claims in state.would_be_current(name, schema.predicates[name].multi).items():
            ids = tuple(claim.id for claim in claims if claim.decision is not None)
            accepted.update(ids)
            rows.add((name, text, ids if len(ids) == len(claims) else ()))
    return rows if state.exists else set(), accepted
