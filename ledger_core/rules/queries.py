"""Putting questions to a program over one cut: its rows, its proposals, a proof, or why not."""

from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

from ledger_core.errors import ErrorCode, LedgerError, invalid_argument
from ledger_core.facts.frame import Frame
from ledger_core.rules import values
from ledger_core.rules.budget import Budget
from ledger_core.rules.evaluation import Evaluation
from ledger_core.rules.plans import CHUNK
from ledger_core.rules.premises import LedgerPremises
from ledger_core.rules.program import Program
from ledger_core.rules.proofs import Proof
from ledger_core.rules.prover import Goal, Prover
from ledger_core.rules.relations import Row
from ledger_core.rules.why_not import Attempt, Inquiry
from ledger_core.values.types import VALUE_TYPES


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


class Questions:
    def __init__(self, program: Program, frame: Frame, budget: Budget | None = None) -> None:
        self.program = program
        self.premises = LedgerPremises(frame)
        self._budget = budget

    def evaluation(self, *, on_demand: bool) -> Evaluation:
        return Evaluation(self.program, self.premises, self._budget or Budget(), on_demand=on_demand)

    def rows(self, goal: str) -> list[tuple[Any, ...]]:
        """Sorted, with values as snapshots give them."""
        names = self.program.relations_for(goal)
        rows, kinds = self._derive(names), self.program.columns[names[0]]
        rows.sort()
        publishers = {kind: _Remembered(values.publisher(kind, self.program.schema)).__getitem__ for kind in kinds}
        for start in range(0, len(rows) if kinds else 0, CHUNK):
            some = rows[start : start + CHUNK]
            columns = [map(publishers[kind], map(itemgetter(n), some)) for n, kind in enumerate(kinds)]
            rows[start : start + CHUNK] = zip(*columns, strict=True)
        return rows

    def _derive(self, names: Sequence[str]) -> list[Row]:
        evaluation = self.evaluation(on_demand=False)
        if len(names) == 1:
            return list(evaluation.rows(names[0]))
        return list(dict.fromkeys(row for name in names for row in evaluation.rows(name)))

    def proposals(self) -> dict[Conclusion, float]:
        """In order, each conclusion that is not current yet, with its highest confidence."""
        evaluation, found = self.evaluation(on_demand=False), {}
        for clause in sorted(self.program.proposals, key=lambda clause: clause.confidence or 0.0):
            predicate = self.program.schema.predicate(clause.proposes)
            rows = evaluation.rows(clause.head.predicate)
            current = self.premises.relation(predicate.name).lookup((0, 1), rows)
            read = values.reader(self.program.columns[predicate.name][1])
            for entity, value in rows:
                try:
                    text = values.stored_text(value, predicate.field)
                except LedgerError as error:
                    message = f"{clause.place}: the rule proposes {predicate.name} for {entity}, and {error.message}"
                    raise LedgerError(ErrorCode.RULE_FAILED, message, value=value, remedy=error.remedy) from None
                if not current.get((entity, read(text))):
                    found[Conclusion(entity, predicate.name, text)] = clause.confidence or 0.0
        return dict(sorted(found.items()))

    def prove(self, conclusion: Conclusion) -> tuple[Proof, float] | None:
        return prove(Prover(self.evaluation(on_demand=True)), conclusion)

    def why(self, goal: str, args: Sequence[object]) -> Proof | None:
        return Prover(self.evaluation(on_demand=True)).prove(self._goals(goal, args))

    def why_not(self, goal: str, args: Sequence[object]) -> list[Attempt]:
        inquiry = Inquiry(self.evaluation(on_demand=True), self.premises)
        return [attempt for name, row in self._goals(goal, args) for attempt in inquiry.attempts(name, row)]

    def _goals(self, goal: str, args: Sequence[object]) -> list[Goal]:
        names = self.program.relations_for(goal)
        kinds = self.program.columns[names[0]]
        if len(args) != len(kinds):
            raise invalid_argument(f"{goal} takes {len(kinds)} arguments, not {len(args)}.", "Give a value for each.")
        row = tuple(self._running(arg, kind) for arg, kind in zip(args, kinds, strict=True))
        return [(name, row) for name in names]

    def _running(self, value: object, kind: str | None) -> Any:
        if values.is_ref(kind):
            return self.program.schema.address_of(value)
        return value if kind is None else values.reader(kind)(VALUE_TYPES[kind].encode(value))


class _Remembered(dict[Any, Any]):
    """Equal values convert to one object."""

    def __init__(self, convert: Callable[[Any], Any]) -> None:
        self._convert = convert

    def __missing__(self, value: Any) -> Any:
        converted = self[value] = self._convert(value)
        return converted
