"""Finding a fact's shallowest proof by searching backwards from it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ledger_core import limits
from ledger_core.rules.clauses import Aggregate, Atom, Clause, Comparison, Expression, Literal, Term, Var
from ledger_core.rules.evaluation import Evaluation
from ledger_core.rules.plans import Plan
from ledger_core.rules.program import Program
from ledger_core.rules.proofs import Counted, Fact, Premise, Proof, ProofStep, Value
from ledger_core.rules.relations import Row
from ledger_core.rules.typecheck import type_in
from ledger_core.rules.values import as_text

Goal = tuple[str, Row]


def plan_for_head(program: Program, clause: Clause) -> Plan:
    if clause not in program.plans:
        program.plans[clause] = Plan(clause.body, clause.head.args, program.schema)
    plan: Plan = program.plans[clause]
    return plan


@dataclass(frozen=True, slots=True)
class Binding:
    """A clause with values for its variables, or for those that its first steps give."""

    program: Program
    clause: Clause
    plan: Plan
    row: Row

    def knows(self, term: Term) -> bool:
        return self.plan.slots.get(term, len(self.row)) < len(self.row)

    def value(self, expression: Expression, literal: Literal) -> Value:
        kind = type_in(expression, self.program.types[self.clause])
        return Value(kind, as_text(self.plan.function(expression, literal)(self.row), kind))

    def named(self) -> dict[str, Value]:
        own = [t for t in self.plan.slots if isinstance(t, Var) and not t.anonymous and self.knows(t)]
        return {var.written: self.value(var, self.clause.head) for var in sorted(own, key=lambda var: var.name)}

    def fact(self, atom: Atom) -> Fact:
        args = (
            Value(kind, as_text(self.row[self.plan.slots[arg]], kind) if self.knows(arg) else None)
            for arg, kind in zip(atom.args, self.program.columns[atom.predicate], strict=True)
        )
        return Fact(
            self.clause.proposes if self.clause.proposes and atom is self.clause.head else atom.predicate, tuple(args)
        )

    def goal(self, atom: Atom) -> Goal:
        return atom.predicate, self.plan.project(atom.args)(self.row)

    def subgoals(self) -> set[Goal]:
        atoms = (item for item in self.clause.body if isinstance(item, Atom))
        return {self.goal(atom) for atom in atoms if not atom.negated and not atom.reads_ledger}

    def order(self) -> tuple[object, ...]:
        """The same in any process, and whichever order the steps ran in."""
        slots = sorted((term.name, slot) for term, slot in self.plan.slots.items() if isinstance(term, Var))
        return self.clause.place, [self.row[slot] for _, slot in slots]


class Prover:
    def __init__(self, evaluation: Evaluation) -> None:
        self._evaluation = evaluation
        self._ways: dict[Goal, list[tuple[Binding, set[Goal]]]] = {}

    def prove(self, goals: Sequence[Goal]) -> Proof | None:
        """The shallowest proof of any of the goals. Ties go to the earlier clause, then to the smaller values."""
        found = self.shallowest(goals)
        return None if found is None else _Writer(self, *found).proof()

    def aggregated(self) -> "Prover":
        return self if self._evaluation.aggregated is self._evaluation else Prover(self._evaluation.aggregated)

    @property
    def evaluation(self) -> Evaluation:
        return self._evaluation

    def shallowest(self, goals: Sequence[Goal]) -> tuple[Goal, dict[Goal, Binding]] | None:
        """A proof of depth n lies within n levels of its goal, so the search widens only until one is found."""
        seen, frontier, level = set(goals), set(goals), 0
        while frontier:
            self._expand(frontier)
            frontier = {sub for goal in frontier for _, subs in self._ways[goal] for sub in subs} - seen
            level += 1
            if not frontier or level & (level - 1) == 0:
                best: dict[Goal, Binding] = {}
                for depth, layer in enumerate(self._layers(seen), 1):
                    best |= layer
                    proven = next((goal for goal in goals if goal in layer), None)
                    if proven is not None and (depth <= level or not frontier):
                        return proven, best
            seen |= frontier
        return None

    def _expand(self, goals: set[Goal]) -> None:
        program = self._evaluation.program
        wanted = defaultdict(list)
        for goal in goals - self._ways.keys():
            wanted[goal[0]].append(goal[1])
            self._ways[goal] = []
        for predicate, rows in wanted.items():
            for clause in program.rules[predicate]:
                plan = plan_for_head(program, clause)
                for found in self._evaluation.run(clause, plan, rows):
                    self._evaluation.budget.spend(str(clause.place), len(found), len(found[0]))
                    for binding in (Binding(program, clause, plan, row) for row in found):
                        self._ways[predicate, plan.seed(binding.row)].append((binding, binding.subgoals()))

    def _layers(self, goals: set[Goal]) -> Iterator[dict[Goal, Binding]]:
        """The goals whose shallowest proof has depth 1, then 2, and so on, each with its best binding."""
        ways = [(goal, binding, subs) for goal in goals for binding, subs in self._ways[goal]]
        missing = [len(subs) for _, _, subs in ways]
        needed_by = defaultdict(list)
        for index, (_, _, subs) in enumerate(ways):
            for sub in subs:
                needed_by[sub].append(index)
        ready = [index for index, count in enumerate(missing) if not count]
        proven: set[Goal] = set()
        while ready:
            options = defaultdict(list)
            for goal, binding, _ in (ways[index] for index in ready if ways[index][0] not in proven):
                options[goal].append(binding)
            yield {goal: each[0] if len(each) == 1 else min(each, key=Binding.order) for goal, each in options.items()}
            proven.update(options)
            ready = []
            for index in (index for goal in options for index in needed_by[goal]):
                missing[index] -= 1
                if not missing[index]:
                    ready.append(index)


class _Writer:
    """Lays out the chosen bindings as steps, breadth first."""

    def __init__(self, prover: Prover, goal: Goal, best: dict[Goal, Binding]) -> None:
        self._best = best
        self._waiting = [(goal, prover)]
        self._index = {goal: 0}

    def proof(self) -> Proof:
        steps = []
        for goal, prover in self._waiting:
            if goal not in self._best and (found := prover.shallowest([goal])):
                self._best = found[1] | self._best
            binding = self._best[goal]
            clause = binding.clause
            premises = self._premises(clause.body, binding, prover)
            place = (clause.place.rule_set, clause.place.line)
            steps.append(ProofStep(binding.fact(clause.head), clause.text, *place, binding.named(), premises))
        return Proof(tuple(steps))

    def _premises(self, body: Sequence[Literal], binding: Binding, prover: Prover) -> tuple[Premise, ...]:
        written = (item for item in body if not (isinstance(item, Atom) and item.implied))
        return tuple(self._premise(literal, binding, prover) for literal in written)

    def _premise(self, literal: Literal, binding: Binding, prover: Prover) -> Premise:
        if isinstance(literal, Comparison):
            sides = (binding.value(literal.left, literal), binding.value(literal.right, literal))
            return Premise("condition", literal.text, values=sides, operator=literal.operator)
        if isinstance(literal, Aggregate):
            return self._aggregate(literal, binding, prover.aggregated())
        fact = binding.fact(literal)
        if literal.negated:
            return Premise("absence", literal.text, fact)
        goal = binding.goal(literal)
        if literal.reads_ledger:
            return Premise("claim", literal.text, fact, prover.evaluation.premises.claims(*goal))
        if goal not in self._index:
            self._index[goal] = len(self._waiting)
            self._waiting.append((goal, prover))
        return Premise("derived", literal.text, fact, step=self._index[goal])

    def _aggregate(self, literal: Aggregate, binding: Binding, prover: Prover) -> Premise:
        inner, group = binding.plan.inner[literal], binding.plan.project(literal.outer)(binding.row)
        rows = [row for found in prover.evaluation.run(binding.clause, inner, [group]) for row in found]
        each = sorted((Binding(binding.program, binding.clause, inner, row) for row in rows), key=Binding.order)
        counted = tuple(
            Counted(
                item.named(),
                item.value(literal.value, literal) if literal.value else None,
                self._premises(literal.body, item, prover),
            )
            for item in each[: limits.PROOF_COUNTED_ROWS]
        )
        result = (binding.value(literal.result, literal),)
        return Premise(
            "aggregate", literal.text, values=result, operator=literal.operator, counted=counted, count=len(rows)
        )
