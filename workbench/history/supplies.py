"""Current values with the claims that supply them: who disagrees, and what lacks support."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

from ledger_core import Entry
from ledger_core.facts.reduction import EntityState, last_of_each_source
from ledger_core.log.records import Record
from ledger_core.schema.model import Predicate
from workbench.ledgers.pages import Page

SHOWN_VALUES = 50
SHOWN_CLAIMS = 5


@dataclass(frozen=True, slots=True)
class FieldRow:
    predicate: Predicate
    values: list[list[Entry]]
    """For each current value, the latest claims that supply it, newest first."""
    unshown: int
    dissent: list[Entry]
    """What the sources that disagree say instead, newest first."""

    @property
    def claims(self) -> list[Entry]:
        return [*(claim for claims in self.values for claim in claims), *self.dissent]


def field_rows(page: Page, state: EntityState, predicates: Iterable[Predicate]) -> list[FieldRow]:
    found: list[tuple[Predicate, list[list[Record]], int, list[Record]]] = []
    for predicate in predicates:
        current = state.current(predicate.name, predicate.multi)
        values = [_latest(current[text]) for text in islice(sorted(current), SHOWN_VALUES)]
        rivals = [] if predicate.multi or not current else last_of_each_source(state.standing[predicate.name])
        dissent = [claim for claim in reversed(rivals) if claim.text not in current][:SHOWN_VALUES]
        found.append((predicate, values, len(current) - len(values), dissent))
    records = (claim for _, values, _, dissent in found for claims in (*values, dissent) for claim in claims)
    entries = {entry.id: entry for entry in page.cut.frame.entries(records)}
    return [
        FieldRow(predicate, [[entries[c.id] for c in each] for each in values], rest, [entries[c.id] for c in dissent])
        for predicate, values, rest, dissent in found
    ]


def _latest(claims: list[Record]) -> list[Record]:
    return claims[::-1][:SHOWN_CLAIMS]


def values_without_support(page: Page, states: Iterable[EntityState]) -> dict[tuple[str, str], int]:
    """By address and predicate, a claim of a current value that rests only on accepted claims without support."""
    predicates = page.cut.schema.predicates
    supplies = [
        claims
        for state in states
        for name, standing in state.standing.items()
        if name in predicates and any(claim.decision for claim in standing)
        for claims in state.current(name, predicates[name].multi).values()
        if all(claim.decision for claim in claims)
    ]
    page.check_support(page.cut.frame.entries(claim for claims in supplies for claim in claims))
    lost = (claims[-1] for claims in supplies if all(claim.id in page.lost for claim in claims))
    return {(claim.entity or "", claim.type): claim.id for claim in lost}
