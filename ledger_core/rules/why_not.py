"""Why an expected fact does not follow: for each clause, how far it matched and what stopped it."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ledger_core.rules.bindings import Binding
from ledger_core.rules.clauses import Aggregate, Atom, Call, Clause, Comparison, Literal, Term, Var, variables
from ledger_core.rules.evaluation import Evaluation
from ledger_core.rules.expressions import Failure
from ledger_core.rules.functions import Undefined
from ledger_core.rules.hindsight import Hindsight, LostClaim
from ledger_core.rules.plans import Plan, run_steps
from ledger_core.rules.premises import LedgerPremises
from ledger_core.rules.proofs import Counted, Fact, Premise, Value
from ledger_core.rules.prover import counted_by
from ledger_core.rules.relations import Positions, Row, key_getter
from ledger_core.rules.values import as_text

__all__ = ["Attempt", "Inquiry", "LostClaim"]

_SHOWN = 5
_COUNTED = 20
_SEARCHED = 100
"""Of the bindings that reach a failing condition, how many are searched for a lost claim."""
_DEPTH = 3
_ATTEMPTS_BELOW = 50

Phrase = tuple[str | Value | Fact, ...]


@dataclass(frozen=True, slots=True)
class Attempt:
    rule: str
    rule_set: str
    line: int
    matched: tuple[str, ...] = ()
    failed: str | None = None
    """The condition that nothing passed. None if the clause does give the fact."""
    untried: tuple[str, ...] = ()
    named: tuple[tuple[str, Value], ...] = ()
    phrase: Phrase = ()
    """The finding in pieces, so that a page can name entities its own way."""
    totals: tuple[Premise, ...] = ()
    """The aggregates among the matched conditions, with what they counted."""
    lost: tuple[LostClaim, ...] = ()
    deeper: tuple["Attempt", ...] = ()
    """If the condition is a rule, why that does not hold either. If it weighs an aggregate of nothing, why nothing."""

    @property
    def bindings(self) -> dict[str, Value]:
        """One of the bindings that got furthest."""
        return dict(self.named)

    @property
    def finding(self) -> str:
        return "".join(map(str, self.phrase))

    def __str__(self) -> str:
        if self.failed is None:
            return f"Line {self.line} gives it."
        fates = "".join(f" Claim {claim.id} would do, but it is {claim.fate}." for claim in self.lost)
        below = "".join("\n  " + str(attempt).replace("\n", "\n  ") for attempt in self.deeper)
        return f"Line {self.line} fails at {self.failed}: {self.finding}{fates}{below}"


class Inquiry:
    def __init__(self, evaluation: Evaluation, premises: LedgerPremises) -> None:
        self._evaluation = evaluation
        self._program = evaluation.program
        self._hindsight = Hindsight(evaluation, premises)
        self._left = _ATTEMPTS_BELOW

    def attempts(self, predicate: str, row: Row) -> Iterator[Attempt]:
        """One for each clause, and one for all the inline facts together."""
        return self._attempts(predicate, tuple(range(len(row))), row, ())

    def _attempts(self, name: str, positions: Positions, row: Row, above: tuple[object, ...]) -> Iterator[Attempt]:
        if listed := self._program.facts.get(name):
            yield self._listed(name, listed, row if len(positions) == len(self._program.columns[name]) else None)
        for clause in self._program.derivations[name]:
            given = [clause.head.args[position] for position in positions]
            attempt = self._attempt(clause, clause.body, given, row, (*above, (name, positions, row)))
            if attempt.failed and not attempt.lost and not above:
                attempt = replace(attempt, lost=tuple(self._hindsight.reviving(clause, row)[:_SHOWN]))
            yield attempt

    def _listed(self, name: str, listed: dict[Row, Clause], row: Row | None) -> Attempt:
        if row is not None and row in listed:
            return _start(listed[row])
        first = next(iter(listed.values()))
        facts = f"the {len(listed):,} facts" if len(listed) > 1 else "the fact"
        return replace(_start(first), failed=first.head.text, phrase=(f"it is not among {facts} stated for {name}.",))

    def _attempt(
        self, clause: Clause, body: Sequence[Literal], given: Sequence[Term], wanted: Row, above: tuple[object, ...]
    ) -> Attempt:
        """`body` is the clause's own, or what one of its braces holds."""
        evaluation = self._evaluation
        plan = Plan(body, given, evaluation.planner.ordering, forgiving=True)
        rows = list(plan.start([wanted], evaluation))
        if not rows:
            return replace(_start(clause), failed=clause.head.text, phrase=("its head concludes other values.",))
        order = [step.literal for step in plan.steps]
        for done, step in enumerate(plan.steps):
            passed: list[Row] = []
            for found in run_steps([step], iter(rows), evaluation):
                evaluation.budget.spend(clause, len(found), len(found[0]))
                passed += found
            if not passed:
                near = [Binding(self._program, clause, plan, row) for row in heapq.nsmallest(_SEARCHED, rows)]
                binding, lost = self._nearest(step.literal, near)
                return replace(
                    self._so_far(binding, order[:done]),
                    failed=step.literal.text,
                    untried=_written(order[done + 1 :]),
                    phrase=self._finding(step.literal, binding),
                    lost=lost,
                    deeper=(
                        *self._deeper(step.literal, binding, above),
                        *self._empty(order[: done + 1], binding, above),
                    ),
                )
            rows = passed
        return self._so_far(Binding(self._program, clause, plan, min(rows)), order)

    def _so_far(self, binding: Binding, matched: list[Literal]) -> Attempt:
        totals = tuple(self._total(literal, binding) for literal in matched if isinstance(literal, Aggregate))
        named = tuple(binding.named().items())
        return replace(_start(binding.clause), matched=_written(matched), named=named, totals=totals)

    def _total(self, literal: Aggregate, binding: Binding) -> Premise:
        count, first = counted_by(literal, binding, self._evaluation.aggregated, _COUNTED)
        counted = tuple(Counted(item.named(), item.summed(literal), ()) for item in first)
        result = (binding.value(literal.result),)
        return Premise(
            "aggregate", literal.text, values=result, operator=literal.operator, counted=counted, count=count
        )

    def _nearest(self, literal: Literal, near: list[Binding]) -> tuple[Binding, tuple[LostClaim, ...]]:
        """A binding for which the condition once held, if there is one, with the claims that it held by."""
        if not isinstance(literal, Atom) or literal.negated or not literal.reads_ledger:
            return near[0], ()
        positions = _known(literal, near[0])
        by_key = {_key(literal, binding, positions): binding for binding in reversed(near)}
        lost = self._hindsight.matching(literal.predicate, positions, list(by_key))
        if not lost:
            return near[0], ()
        return by_key[lost[0][0]], tuple(claim for key, claim in lost if key == lost[0][0])[:_SHOWN]

    def _deeper(self, literal: Literal, binding: Binding, above: tuple[object, ...]) -> tuple[Attempt, ...]:
        if not isinstance(literal, Atom) or literal.negated or literal.reads_ledger:
            return ()
        positions = _known(literal, binding)
        row = binding.plan.project([literal.args[position] for position in positions])(binding.row)
        self._left -= len(self._program.derivations[literal.predicate])
        if len(above) > _DEPTH or self._left < 0 or (literal.predicate, positions, row) in above:
            return ()
        return tuple(self._attempts(literal.predicate, positions, row, above))

    def _empty(self, tried: list[Literal], binding: Binding, above: tuple[object, ...]) -> Iterator[Attempt]:
        """How far the braces got, for each aggregate that took in nothing and whose result the last condition uses."""
        used = set(variables(tried[-1]))
        for literal in tried:
            if isinstance(literal, Aggregate) and literal.result in used:
                group = binding.plan.project(literal.outer)(binding.row)
                inside = self._attempt(binding.clause, literal.body, literal.outer, group, above)
                if inside.failed:
                    yield replace(inside, rule=literal.text, line=literal.place.line)

    def _finding(self, literal: Literal, binding: Binding) -> Phrase:
        try:
            if isinstance(literal, Comparison):
                return self._comparison(literal, binding)
            if isinstance(literal, Aggregate):
                return self._aggregate(literal, binding)
        except Undefined as error:
            return (f"{error.args[0]}.",)
        except Failure as failure:
            return (f"{failure.cause}.",)
        fact, known = binding.fact(literal), _known(literal, binding)
        if literal.negated:
            return ("there is ", *self._found(literal, binding, known, self._evaluation.negated), ".")
        if not literal.reads_ledger:
            return (fact, " does not follow.")
        instead = self._found(literal, binding, (0,), self._evaluation) if 0 in known else ()
        return ("there is no ", fact, *((", only ", *instead) if instead else ()), ".")

    def _comparison(self, literal: Comparison, binding: Binding) -> Phrase:
        for side in (literal.left, literal.right):
            if isinstance(side, Call):
                binding.value(side)  # An assignment fails only where this raises.
        operator, (left, right) = binding.compared(literal)
        return (left, f" {operator} ", right, " is false.")

    def _aggregate(self, literal: Aggregate, binding: Binding) -> Phrase:
        free = replace(literal, result=Var("'", literal.place))
        plan = Plan([free], literal.outer, self._evaluation.planner.ordering)
        rows = next(plan.run([binding.plan.project(literal.outer)(binding.row)], self._evaluation), None)
        if rows is None:
            return ("nothing matches in the braces.",)
        expected = binding.value(literal.result)
        actual = Value(expected.type, as_text(rows[0][-1], expected.type))
        return (f"the {literal.operator} is ", actual, ", not ", expected, ".")

    def _found(self, atom: Atom, binding: Binding, positions: Positions, evaluation: Evaluation) -> Phrase:
        key = _key(atom, binding, positions)
        rows = evaluation.relation(atom.predicate).lookup(positions, [key]).get(key, ())
        kinds = self._program.columns[atom.predicate]
        facts = [Fact.of(atom.predicate, row, kinds) for row in heapq.nsmallest(_SHOWN, rows)]
        more = [f" and {len(rows) - _SHOWN:,} more"] if len(rows) > _SHOWN else []
        pieces: list[str | Fact] = [piece for fact in facts for piece in (", ", fact)]
        return (*pieces[1:], *more)


def _start(clause: Clause) -> Attempt:
    return Attempt(clause.text, clause.place.rule_set, clause.place.line)


def _written(body: list[Literal]) -> tuple[str, ...]:
    return tuple(item.text for item in body if not (isinstance(item, Atom) and item.implied))


def _known(atom: Atom, binding: Binding) -> Positions:
    return tuple(position for position, arg in enumerate(atom.args) if binding.knows(arg))


def _key(atom: Atom, binding: Binding, positions: Positions) -> object:
    return key_getter(tuple(binding.plan.slots[atom.args[position]] for position in positions))(binding.row)
