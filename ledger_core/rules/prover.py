"""Finding a fact's shallowest proof by searching backwards from it."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence

from ledger_core import limits
from ledger_core.rules.bindings import Binding, Goal
from ledger_core.rules.clauses import Aggregate, Atom, Comparison, Literal, literals
from ledger_core.rules.evaluation import Evaluation
from ledger_core.rules.proofs import Counted, Premise, Proof, ProofStep
from ledger_core.rules.relations import Row

__all__ = ["Goal", "Prover", "counted_by"]


class Prover:
    def __init__(self, evaluation: Evaluation) -> None:
        self._evaluation = evaluation
        self._ways: dict[Goal, list[tuple[Binding, set[Goal]]]] = {}
        self._aggregated: Prover | None = None

    def prove(self, goals: Sequence[Goal]) -> Proof | None:
        """The shallowest proof of any of the goals. Ties go to the earlier clause, then to the smaller values."""
        found = self.shallowest(goals)
        return None if found is None else _Writer(self, *found).proof()

    def aggregated(self) -> "Prover":
        if self._evaluation.aggregated is self._evaluation:
            return self
        self._aggregated = self._aggregated or Prover(self._evaluation.aggregated)
        return self._aggregated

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
        ways: dict[Goal, list[tuple[Binding, set[Goal]]]] = {}
        for goal in goals.difference(self._ways):
            wanted[goal[0]].append(goal[1])
            ways[goal] = []
        for predicate, rows in wanted.items():
            listed = program.facts.get(predicate, {})
            stated = [(listed[row], [row]) for row in rows if row in listed]
            for clause, seeds in (*stated, *((clause, rows) for clause in program.derivations[predicate])):
                plan = self._evaluation.planner.for_head(clause)
                for found in self._evaluation.run(clause, plan, seeds):
                    self._evaluation.budget.spend(clause, len(found), len(found[0]))
                    for binding in (Binding(program, clause, plan, row) for row in found):
                        ways[predicate, plan.seed(binding.row)].append((binding, binding.subgoals()))
        self._ways |= ways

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
            operator, sides = binding.compared(literal)
            return Premise("condition", literal.text, values=sides, operator=operator)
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
        """Evidence with no derived row has no step of this proof in it, and so serves the next proof too."""
        known, key = prover.evaluation.sums.evidence, (literal, binding.plan.project(literal.outer)(binding.row))
        if (premise := known.get(key)) is None:
            premise = self._counted(literal, binding, prover)
            if all(item.reads_ledger or item.negated for item in literals(literal.body) if isinstance(item, Atom)):
                known[key] = premise
        return premise

    def _counted(self, literal: Aggregate, binding: Binding, prover: Prover) -> Premise:
        count, first = counted_by(literal, binding, prover.evaluation, limits.PROOF_COUNTED_ROWS)
        counted = tuple(
            Counted(item.named(), item.summed(literal), self._premises(literal.body, item, prover)) for item in first
        )
        result = (binding.value(literal.result),)
        return Premise(
            "aggregate", literal.text, values=result, operator=literal.operator, counted=counted, count=count
        )


def counted_by(literal: Aggregate, binding: Binding, evaluation: Evaluation, most: int) -> tuple[int, list[Binding]]:
    """How many bindings an aggregate takes in, and the first of them."""
    inner, group = binding.plan.inner[literal], binding.plan.project(literal.outer)(binding.row)
    count, first = 0, list[Row]()
    for found in evaluation.run(binding.clause, inner, [group]):
        count, first = count + len(found), heapq.nsmallest(most, first + found, key=inner.sort_key)
    return count, [Binding(binding.program, binding.clause, inner, row) for row in first]
