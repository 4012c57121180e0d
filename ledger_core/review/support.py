"""Which accepted claims still follow, under the rule version that each was accepted under.

Support is the least fixpoint that starts from the direct claims, so a cycle cannot keep itself alive.
"""

import json
from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache

from ledger_core.facts.frame import Frame
from ledger_core.log.records import Record
from ledger_core.review.catalogue import Catalogue
from ledger_core.rules import values
from ledger_core.rules.budget import Budget
from ledger_core.rules.clauses import Aggregate
from ledger_core.rules.evaluation import Evaluation
from ledger_core.rules.premises import FilteredPremises, LedgerPremises
from ledger_core.rules.program import Program
from ledger_core.rules.queries import Conclusion, goals_for
from ledger_core.rules.relations import Row

Counts = Callable[[int], bool]
"""Whether an accepted claim, by id, counts in some role."""
Test = Callable[[int, Counts], bool]
"""Whether a claim follows, given which others have support so far."""


@dataclass(frozen=True, slots=True)
class _Accepted:
    conclusion: Conclusion
    run: int


def _least_fixpoint(targets: Iterable[int], test: Test) -> set[int]:
    """Of the targets, and of the claims that their tests ask about, those that come to follow."""
    supported: set[int] = set()
    waiting_for: dict[int, set[int]] = defaultdict(set)
    queue = deque(sorted(targets))
    met, queued = set(queue), set(queue)

    def enqueue(claims: Iterable[int]) -> None:
        queue.extend(fresh := sorted(set(claims) - queued - supported))
        queued.update(fresh)

    while queue:
        queued.remove(claim := queue.popleft())
        lacking: set[int] = set()
        if test(claim, _noting(supported.__contains__, lacking, False)):
            supported.add(claim)
            enqueue(waiting_for.pop(claim, ()))
            continue
        for other in lacking:
            waiting_for[other].add(claim)
        enqueue(lacking - met)
        met |= lacking
    return supported


def _noting(counts: Counts, noted: set[int], answer: bool) -> Counts:
    """The same question, noting each claim for which it has the given answer."""

    def ask(claim: int) -> bool:
        if (result := counts(claim)) == answer:
            noted.add(claim)
        return result

    return ask


class Support:
    def __init__(self, catalogue: Catalogue, frame: Frame) -> None:
        self._catalogue = catalogue
        self._premises = LedgerPremises(frame)
        self._accepted: dict[int, _Accepted] = {}
        self._suppliers: dict[tuple[str, Row], list[int]] = {}
        self._loaded: set[tuple[str, str]] = set()
        self._rests_on = cache(self._find_rests_on)
        self._has_aggregates = cache(lambda run: _has_aggregates(catalogue.program_of(run)))

    def current_accepted(self, among: Iterable[Record] | None = None) -> list[int]:
        """The accepted claims that give a current value, or would if their entity still existed."""
        records = self._premises.frame.window.accepted() if among is None else list(among)
        records = [record for record in records if record.decision is not None]
        self._premises.states({record.entity or "" for record in records})
        for record in records:
            self._load(record.entity or "", record.type)
        return sorted(record.id for record in records if record.id in self._accepted)

    def unsupported(self, among: Iterable[Record] | None = None) -> list[int]:
        claims = self.current_accepted(among)
        supported = _least_fixpoint(claims, self._has_support)
        return [claim for claim in claims if claim not in supported]

    def _load(self, address: str, name: str) -> None:
        predicate = self._premises.schema.predicates.get(name)
        if predicate is None or (address, name) in self._loaded:
            return
        self._loaded.add((address, name))
        [state] = self._premises.states([address])
        read = values.reader(values.type_of(predicate.field))
        for text, claims in state.would_be_current(name, predicate.multi).items():
            accepted = [claim for claim in claims if claim.decision is not None]
            for claim in accepted:
                self._accepted[claim.id] = _Accepted(
                    Conclusion(address, name, text), json.loads(claim.meta or "")["run"]
                )
            if len(accepted) == len(claims):
                self._suppliers[name, (address, read(text))] = [claim.id for claim in claims]

    def _premises_where(self, counts: Counts) -> FilteredPremises:
        """The current values that a direct claim supplies, or an accepted one that counts."""

        def keep(name: str, row: Row) -> bool:
            self._load(row[0], name)
            suppliers = self._suppliers.get((name, row))
            return suppliers is None or any(map(counts, suppliers))

        return FilteredPremises(self._premises, keep)

    def _derivable(self, claim: int, positive: Counts, negative: Counts, *, both_ways: bool) -> bool:
        accepted, budget = self._accepted[claim], Budget()
        program = self._catalogue.program_of(accepted.run)
        goals = [goal for _, each in goals_for(program, accepted.conclusion) for goal in each]
        seen_by_not = Evaluation(program, self._premises_where(negative), budget, on_demand=True)
        ways = [None, seen_by_not] if both_ways and self._has_aggregates(accepted.run) else [None]
        premises = self._premises_where(positive)
        each_way = [
            Evaluation(program, premises, budget, on_demand=True, negated=seen_by_not, aggregated=way) for way in ways
        ]
        return any(all(evaluation.holds(*goal) for evaluation in each_way) for goal in goals)

    def _has_support(self, claim: int, supported: Counts) -> bool:
        """A claim that has support before this one does cannot rest on it, so only the others are examined."""
        hidden = {claim}

        def visible(other: int) -> bool:
            return other not in hidden

        while True:
            seen: set[int] = set()
            follows = self._derivable(claim, supported, _noting(visible, seen, True), both_ways=True)
            resting = {other for other in seen if not supported(other) and self._rests_on(other, claim)}
            if not resting:
                return follows
            hidden |= resting

    def _find_rests_on(self, other: int, claim: int) -> bool:
        """Whether one claim follows with another and not without it. Here a `not` sees direct claims alone."""

        def follows(given: bool) -> bool:
            def test(item: int, supported: Counts) -> bool:
                return given if item == claim else self._derivable(item, supported, lambda _: False, both_ways=False)

            return other in _least_fixpoint([other], test)

        return follows(True) and not follows(False)


def _has_aggregates(program: Program) -> bool:
    return any(isinstance(literal, Aggregate) for clause in program.types for literal in clause.body)
