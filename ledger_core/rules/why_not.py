"""Why an expected fact does not follow: for each clause, how far it matched and what stopped it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from ledger_core.facts.reduction import standing_claims
from ledger_core.facts.views import EVERYTHING
from ledger_core.log.records import ADD, CREATE, SET, Record
from ledger_core.rules.clauses import Atom, Clause, Comparison, variables
from ledger_core.rules.evaluation import Evaluation
from ledger_core.rules.plans import CHUNK, Step
from ledger_core.rules.premises import LedgerPremises
from ledger_core.rules.proofs import Fact, Value
from ledger_core.rules.prover import Binding, plan_for_head
from ledger_core.rules.relations import Row, key_getter
from ledger_core.rules.values import as_text, reader

_SHOWN = 5
_DEPTH = 3


@dataclass(frozen=True, slots=True)
class LostClaim:
    """A claim that would have satisfied a condition."""

    id: int
    fate: str
    """retracted, ended, superseded, not valid at this time, or left out by the view."""


@dataclass(frozen=True, slots=True)
class Attempt:
    rule: str
    rule_set: str
    line: int
    matched: tuple[str, ...]
    failed: str | None
    """The condition that nothing passed. None if the clause does give the fact."""
    bindings: dict[str, Value]
    """One of the bindings that got furthest."""
    finding: str = ""
    lost: tuple[LostClaim, ...] = ()
    deeper: tuple["Attempt", ...] = ()
    """If the condition is a rule, why that does not hold either."""

    def __str__(self) -> str:
        if self.failed is None:
            return f"Line {self.line} gives it."
        fates = "".join(f" Claim {claim.id} would do, but it is {claim.fate}." for claim in self.lost)
        below = "".join("\n  " + str(attempt).replace("\n", "\n  ") for attempt in self.deeper)
        return f"Line {self.line} fails at {self.failed}: {self.finding}{fates}{below}"


class Inquiry:
    def __init__(self, evaluation: Evaluation, premises: LedgerPremises) -> None:
        self._evaluation = evaluation
        self._premises = premises

    def attempts(self, predicate: str, row: Row, depth: int = _DEPTH) -> Iterator[Attempt]:
        return (self._attempt(clause, row, depth) for clause in self._evaluation.program.rules[predicate])

    def _attempt(self, clause: Clause, wanted: Row, depth: int) -> Attempt:
        evaluation = self._evaluation
        plan = plan_for_head(evaluation.program, clause)
        where = (clause.text, clause.place.rule_set, clause.place.line)
        rows = list(plan.start([wanted], evaluation))
        if not rows:
            return Attempt(*where, (), clause.head.text, {}, "its head concludes other values.")
        matched: list[str] = []
        for step in plan.steps:
            passed = [
                row
                for start in range(0, len(rows), CHUNK)
                for row in step.apply(rows[start : start + CHUNK], evaluation)
            ]
            evaluation.budget.spend(str(step.literal.place), len(passed))
            if not passed:
                near = [Binding(evaluation.program, clause, plan, row) for row in sorted(rows)[:_SHOWN]]
                findings = [(binding, *self._finding(step, binding, depth)) for binding in near]
                binding, finding, lost, deeper = next((item for item in findings if item[2]), findings[0])
                return Attempt(*where, tuple(matched), step.literal.text, binding.named(), finding, lost, deeper)
            matched.append(step.literal.text)
            rows = passed
        return Attempt(*where, tuple(matched), None, Binding(evaluation.program, clause, plan, min(rows)).named())

    def _finding(
        self, step: Step, binding: Binding, depth: int
    ) -> tuple[str, tuple[LostClaim, ...], tuple[Attempt, ...]]:
        literal = step.literal
        if isinstance(literal, Comparison):
            left, right = binding.value(literal.left, literal), binding.value(literal.right, literal)
            return f"{left} {literal.operator} {right} is false.", (), ()
        if not isinstance(literal, Atom):
            expected = binding.knows(literal.result) and binding.value(literal.result, literal)
            return (
                f"the {literal.operator} is not {expected}." if expected else "nothing matches in the braces.",
                (),
                (),
            )
        fact = binding.fact(literal)
        known = tuple(position for position, arg in enumerate(literal.args) if binding.knows(arg))
        if literal.negated:
            return f"there is {self._found(literal, binding, known)}.", (), ()
        if not literal.reads_ledger:
            ground = depth > 0 and all(binding.knows(var) for var in variables(literal))
            deeper = tuple(self.attempts(*binding.goal(literal), depth - 1)) if ground else ()
            return f"{fact} does not follow.", (), deeper
        instead = self._found(literal, binding, (0,)) if 0 in known else ""
        return f"there is no {fact}{f', only {instead}' if instead else ''}.", self._lost(fact), ()

    def _found(self, atom: Atom, binding: Binding, positions: tuple[int, ...]) -> str:
        key = key_getter(tuple(binding.plan.slots[atom.args[position]] for position in positions))(binding.row)
        rows = self._evaluation.relation(atom.predicate).lookup(positions, [key]).get(key, ())
        kinds = self._evaluation.program.columns[atom.predicate]
        facts = (
            Fact(atom.predicate, tuple(Value(k, as_text(v, k)) for v, k in zip(row, kinds, strict=True)))
            for row in sorted(rows)
        )
        return ", ".join(map(str, islice(facts, _SHOWN)))

    def _lost(self, fact: Fact) -> tuple[LostClaim, ...]:
        frame, address = self._premises.frame, fact.args[0].text
        predicate = frame.schema.predicates.get(fact.predicate)
        wanted = fact.args[1] if predicate else Value(None, None)
        if address is not None:
            addresses = [address]
        else:
            addresses = sorted(frame.maybe_holding(predicate, wanted.text)) if predicate and wanted.text else []
        read = reader(wanted.type)
        lost = [
            LostClaim(claim.id, self._fate(claim, records))
            for records in frame.window.of_entities(addresses[:_SHOWN]).values()
            for claim in sorted(records, key=lambda record: record.id)[::-1]
            if claim.kind in (SET, ADD, CREATE)
            and (predicate is None or claim.type == predicate.name)
            and (wanted.text is None or read(claim.text or "") == read(wanted.text))
        ]
        return tuple(lost[:_SHOWN])

    def _fate(self, claim: Record, records: list[Record]) -> str:
        frame = self._premises.frame
        if any(record.retracts == claim.id for record in records):
            return "retracted"
        if not standing_claims([claim], frame.instant, EVERYTHING):
            return "not valid at this time"
        if not frame.view.admits(claim):
            return "left out by the view"
        return "superseded" if claim in standing_claims(records, frame.instant, frame.view) else "ended"
