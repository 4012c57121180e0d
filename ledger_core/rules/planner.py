"""A program's plans, made when first needed and shared by all its evaluations."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache

from ledger_core.rules.budget import Budget
from ledger_core.rules.clauses import LISTED, Aggregate, Atom, Clause, Var, calls
from ledger_core.rules.demand import Pattern, demand_name, rewritten
from ledger_core.rules.ordering import Ordering
from ledger_core.rules.plans import Plan
from ledger_core.rules.program import Program
from ledger_core.rules.relations import Positions, Relation, Row
from ledger_core.rules.sizes import Sizes
from ledger_core.rules.strata import Group

START = ""
"""What sets off the clauses that fire once."""


@dataclass(frozen=True, slots=True)
class Firing:
    """A clause, planned to start from new rows of one of its conditions, or from nothing."""

    clause: Clause
    plan: Plan
    head: Callable[[Row], Row]


@dataclass(frozen=True, slots=True)
class Schedule:
    """How to derive a group's rows."""

    group: Group
    start: str
    firings: dict[str, list[Firing]]
    """By the relation whose new rows set them off."""
    arities: dict[str, int]
    computes: bool
    """Whether it makes values that it was not given. Only then can it go on for ever."""


class Planner:
    def __init__(self, program: Program, sizes: Sizes) -> None:
        self._program = program
        self.ordering = Ordering(program, sizes)
        self._schedules: dict[Group | Pattern, Schedule] = {}
        self.for_head = cache(self._for_head)
        self.listed = cache(self._listed)

    @classmethod
    def of(cls, program: Program, sizes: Sizes) -> "Planner":
        if sizes.magnitude not in program.planners:
            program.planners[sizes.magnitude] = cls(program, sizes)
        planner: Planner = program.planners[sizes.magnitude]
        return planner

    def _for_head(self, clause: Clause) -> Plan:
        """Its seeds are rows of the head."""
        return Plan(clause.body, clause.head.args, self.ordering)

    def _listed(self, name: str) -> Relation:
        return Relation(len(self._program.columns[name]), self._program.facts[name])

    def whole(self, group: Group, budget: Budget) -> Schedule:
        if group not in self._schedules:
            clauses = [clause for name in sorted(group) for clause in self._clauses(name)]
            self._schedules[group] = self._schedule(group, START, 0, clauses, budget)
        return self._schedules[group]

    def on_demand(self, name: str, positions: Positions, budget: Budget) -> Schedule:
        if (goal := (name, positions)) not in self._schedules:
            group = self._program.group_of[name]
            clauses = rewritten(goal, group, self._clauses, self.ordering)
            self._schedules[goal] = self._schedule(group, demand_name(*goal), len(positions), clauses, budget)
        return self._schedules[goal]

    def _clauses(self, name: str) -> Sequence[Clause]:
        """With one clause in place of all its inline facts."""
        derivations = self._program.derivations[name]
        if name not in self._program.facts:
            return derivations
        first = next(iter(self._program.facts[name].values()))
        head = replace(first.head, args=tuple(Var(f"'{n}", first.place) for n in range(len(first.head.args))))
        return [replace(first, head=head, body=(replace(head, predicate=LISTED + name),)), *derivations]

    def _schedule(self, group: Group, start: str, arity: int, clauses: Iterable[Clause], budget: Budget) -> Schedule:
        """Long bodies and wide rules make for many plans, so planning too can run out of time or be cancelled."""
        firings: dict[str, list[Firing]] = {}
        arities = {start: arity} | {name: len(self._program.columns[name]) for name in group}
        for clause in clauses:
            head = clause.head
            arities[head.predicate] = len(head.args)
            atoms = [item for item in clause.body if isinstance(item, Atom)]
            triggers: Sequence[Atom | None] = [atom for atom in atoms if atom.predicate in group or atom.rewritten]
            for trigger in triggers or [None]:
                budget.spend(clause)
                rest = [literal for literal in clause.body if literal is not trigger]
                # Part of a body lacks the guards that come later.
                plan = Plan(rest, trigger.args if trigger else (), self.ordering, head.args, forgiving=head.rewritten)
                firing = Firing(clause, plan, plan.project(head.args))
                firings.setdefault(trigger.predicate if trigger else START, []).append(firing)
        bodies = (item for name in group for clause in self._program.derivations[name] for item in clause.body)
        computes = any(isinstance(item, Aggregate) or any(calls(item)) for item in bodies)
        return Schedule(group, start, firings, arities, computes)
