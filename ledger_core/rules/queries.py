"""Putting questions to a program over one cut: its rows, its proposals, a proof, or why not."""

import gc
import heapq
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, compress, groupby
from operator import itemgetter, not_
from typing import Any, NamedTuple

from ledger_core.errors import ErrorCode, LedgerError, invalid_argument
from ledger_core.facts.frame import Frame
from ledger_core.rules import values
from ledger_core.rules.arguments import Signature, running_value, signature_of
from ledger_core.rules.budget import Budget
from ledger_core.rules.clauses import Clause
from ledger_core.rules.evaluation import Evaluation
from ledger_core.rules.plans import CHUNK
from ledger_core.rules.premises import LedgerPremises
from ledger_core.rules.program import Program
from ledger_core.rules.proofs import Fact, Proof
from ledger_core.rules.prover import Goal, Prover
from ledger_core.rules.relations import Row, membership
from ledger_core.rules.why_not import Attempt, Inquiry


class Conclusion(NamedTuple):
    """A proposed fact, in canonical text."""

    entity: str
    predicate: str
    value: str


def goals_for(program: Program, conclusion: Conclusion) -> list[tuple[float, list[Goal]]]:
    """The ways in which a conclusion could be proposed, grouped by confidence, highest first."""
    ways: dict[float, list[Goal]] = {}
    for clause in program.proposals:
        if clause.proposes == conclusion.predicate:
            value = values.reader(program.columns[conclusion.predicate][1])(conclusion.value)
            ways.setdefault(clause.confidence or 0.0, []).append((clause.head.predicate, (conclusion.entity, value)))
    return sorted(ways.items(), reverse=True)


def prove(prover: Prover, conclusion: Conclusion) -> tuple[Proof, float] | None:
    """The shallowest proof among those of the highest confidence."""
    for confidence, goals in goals_for(prover.evaluation.program, conclusion):
        if proof := prover.prove(goals):
            return proof, confidence
    return None


class Sample(NamedTuple):
    goal: Signature
    total: int
    rows: list[tuple[Any, ...]]
    """The first ones."""
    facts: list[Fact]
    """The same in canonical text, which is exact also for a number without a decimal form."""


class Questions:
    """Without a budget, each question gets one of its own."""

    def __init__(
        self, program: Program, frame: Frame, budget: Budget | None = None, premises: LedgerPremises | None = None
    ) -> None:
        self.program = program
        self.premises = premises or LedgerPremises(frame)
        self._budget = budget
        self._whole: Evaluation | None = None

    def evaluation(self, *, on_demand: bool) -> Evaluation:
        return Evaluation(self.program, self.premises, self._budget or Budget(), on_demand=on_demand)

    def _derive(self, name: str) -> Collection[Row]:
        self._whole = self._whole or self.evaluation(on_demand=False)
        return self._whole.rows(name)

    def _storable(self, name: str) -> Collection[Row]:
        """A number that its field cannot hold must not be given out rounded to fit."""
        rows, clause = self._derive(name), self.program.rules[name][0]
        if clause.proposes and self.program.columns[name][1] in values.NUMBERS:
            for row in rows:
                self._conclusion(clause, *row)
        return rows

    def _unsorted(self, goal: str) -> Collection[Row]:
        first, *others = map(self._storable, self.program.relations_for(goal))
        return dict.fromkeys(chain(first, *others)) if others else first

    def rows(self, goal: str) -> list[tuple[Any, ...]]:
        """Sorted, with values as snapshots give them."""
        rows = sorted(self._unsorted(goal))
        self._whole = None
        return self._published(goal, rows)

    def sample(self, goal: str, size: int) -> Sample:
        rows, signature = self._unsorted(goal), signature_of(self.program, goal)
        first, kinds = heapq.nsmallest(size, rows), [item.type for item in signature.parameters]
        facts = [Fact.of(goal, row, kinds) for row in first]
        return Sample(signature, len(rows), self._published(goal, first), facts)

    def _published(self, goal: str, rows: list[Row]) -> list[tuple[Any, ...]]:
        """In place, so that a large result is not held twice."""
        kinds = self.program.columns[self.program.relations_for(goal)[0]]
        publishers = {kind: _Remembered(values.publisher(kind, self.program.schema)).__getitem__ for kind in kinds}
        with _collector_paused():
            for start in range(0, len(rows) if kinds else 0, CHUNK):
                some = rows[start : start + CHUNK]
                columns = [map(publishers[kind], map(itemgetter(n), some)) for n, kind in enumerate(kinds)]
                rows[start : start + CHUNK] = zip(*columns, strict=True)
        return rows

    def proposals(self) -> dict[Conclusion, float]:
        """In order, each conclusion that is not current yet, with its highest confidence."""
        found: dict[Conclusion, float] = {}
        for clause in sorted(self.program.proposals, key=lambda clause: clause.confidence or 0.0):
            found |= dict.fromkeys(self._new(clause, self._derive(clause.head.predicate)), clause.confidence or 0.0)
        return dict(sorted(found.items()))

    def proposal(self, goal: str, args: Sequence[object]) -> Conclusion | None:
        """None for a named rule's row, and for a value that is current already."""
        name, row = self._goals(goal, args)[0]
        clause = self.program.rules[name][0]
        return next(self._new(clause, [row]), None) if clause.proposes else None

    def _new(self, clause: Clause, rows: Collection[Row]) -> Iterator[Conclusion]:
        current = membership(self.premises.relation(clause.name).lookup((0, 1), rows), rows)
        return (self._conclusion(clause, *row) for row in compress(rows, map(not_, current)))

    def _conclusion(self, clause: Clause, entity: str, value: Any) -> Conclusion:
        predicate = self.program.schema.predicates[clause.name]
        try:
            return Conclusion(entity, predicate.name, values.stored_text(value, predicate.field))
        except LedgerError as error:
            message = f"{clause}: the value for {entity} cannot be stored. {error.message}"
            raise LedgerError(ErrorCode.RULE_FAILED, message, value=value, remedy=error.remedy) from None

    def prove(self, conclusion: Conclusion) -> tuple[Proof, float] | None:
        return prove(Prover(self.evaluation(on_demand=True)), conclusion)

    def why(self, goal: str, args: Sequence[object]) -> Proof | None:
        """For a proposed field, the shallowest proof among those of the highest confidence."""
        prover, goals = Prover(self.evaluation(on_demand=True)), self._goals(goal, args)

        def doubt(item: Goal) -> float:
            return -(self.program.rules[item[0]][0].confidence or 0.0)

        proofs = (prover.prove(list(tied)) for _, tied in groupby(sorted(goals, key=doubt), key=doubt))
        return next(filter(None, proofs), None)

    def why_not(self, goal: str, args: Sequence[object]) -> list[Attempt]:
        inquiry = Inquiry(self.evaluation(on_demand=True), self.premises)
        return [attempt for name, row in self._goals(goal, args) for attempt in inquiry.attempts(name, row)]

    def _goals(self, goal: str, args: Sequence[object]) -> list[Goal]:
        names, schema = self.program.relations_for(goal), self.program.schema
        kinds = self.program.columns[names[0]]
        if len(args) != len(kinds):
            raise invalid_argument(f"{goal} takes {len(kinds)} arguments, not {len(args)}.", "Give a value for each.")
        row = tuple(running_value(arg, kind, schema) for arg, kind in zip(args, kinds, strict=True))
        return [(name, row) for name in names]


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Rows of refs hold no cycle, but the collector would go through all of them again each time that they grow."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class _Remembered(dict[Any, Any]):
    """Equal values convert to one object."""

    def __init__(self, convert: Callable[[Any], Any]) -> None:
        self._convert = convert

    def __missing__(self, value: Any) -> Any:
        converted = self[value] = self._convert(value)
        return converted
