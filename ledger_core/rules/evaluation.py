"""Semi-naive evaluation of a program over a source of premises."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.rules.budget import Budget
from ledger_core.rules.clauses import Atom, Clause
from ledger_core.rules.demand import demand_name, rewritten
from ledger_core.rules.plans import Plan
from ledger_core.rules.premises import Premises
from ledger_core.rules.program import Program
from ledger_core.rules.relations import Index, Positions, Readable, Relation, Row
from ledger_core.rules.strata import Group

News = dict[str, set[Row]]


@dataclass(frozen=True, slots=True)
class _Firing:
    """A clause, planned to start from new rows of one of its conditions, or from nothing."""

    clause: Clause
    plan: Plan
    head: Callable[[Row], Row]


def _firings(program: Program, clauses: Iterable[Clause], group: Group) -> dict[str, list[_Firing]]:
    """By the relation whose new rows set them off. Those under "" fire once, at the start."""
    found: dict[str, list[_Firing]] = {}
    for clause in clauses:
        atoms = [item for item in clause.body if isinstance(item, Atom)]
        triggers: Sequence[Atom | None] = [a for a in atoms if a.predicate in group or a.predicate[0] == "!"]
        for trigger in triggers or [None]:
            rest = [literal for literal in clause.body if literal is not trigger]
            plan = Plan(rest, trigger.args if trigger else (), program.schema, clause.head.args)
            firing = _Firing(clause, plan, plan.project(clause.head.args))
            found.setdefault(trigger.predicate if trigger else "", []).append(firing)
    return found


class Evaluation:
    """Derives a rule's rows when they are first read: all of them, or with `on_demand` only those asked for.

    Conditions under `not` are looked up in `negated`, and those in braces in `aggregated`. Both default to this
    evaluation; support and the recheck before accepting give them other premises.
    """

    def __init__(
        self,
        program: Program,
        premises: Premises,
        budget: Budget,
        *,
        on_demand: bool,
        negated: "Evaluation | None" = None,
        aggregated: "Evaluation | None" = None,
    ) -> None:
        self.program = program
        self.premises = premises
        self.budget = budget
        self.today = premises.today
        self._on_demand = on_demand
        self._negated = negated
        self._aggregated = aggregated
        self._relations: dict[str, Relation] = {}
        self._complete: set[Group] = set()
        self._running: set[Group] = set()

    @property
    def negated(self) -> "Evaluation":
        return self._negated or self

    @property
    def aggregated(self) -> "Evaluation":
        return self._aggregated or self

    def relation(self, predicate: str) -> Readable:
        group = self.program.group_of.get(predicate)
        if group is None:
            return self._relations[predicate] if predicate[0] == "!" else self.premises.relation(predicate)
        if group in self._running or group in self._complete:
            return self._derived(predicate)
        if self._on_demand:
            return _Asked(self, predicate)
        self._derive_all(group)
        return self._derived(predicate)

    def rows(self, predicate: str) -> set[Row]:
        if (group := self.program.group_of[predicate]) not in self._complete:
            self._derive_all(group)
        return self._derived(predicate).rows

    def holds(self, predicate: str, row: Row) -> bool:
        key = row[0] if len(row) == 1 else row
        return bool(self.relation(predicate).lookup(tuple(range(len(row))), [key]).get(key))

    def _derived(self, predicate: str, arity: int | None = None) -> Relation:
        if predicate not in self._relations:
            self._relations[predicate] = Relation(len(self.program.columns[predicate]) if arity is None else arity)
        return self._relations[predicate]

    def _planned(self, key: object, group: Group, clauses: Iterable[Clause]) -> dict[str, list[_Firing]]:
        if key not in self.program.plans:
            self.program.plans[key] = _firings(self.program, clauses, group)
        firings: dict[str, list[_Firing]] = self.program.plans[key]
        return firings

    def _derive_all(self, group: Group) -> None:
        clauses = (clause for name in sorted(group) for clause in self.program.rules[name])
        for name in group:
            self._relations.pop(name, None)
        self._saturate(group, self._planned(group, group, clauses), {"": {()}})
        self._complete.add(group)

    def ask(self, predicate: str, positions: Positions, keys: Iterable[Any]) -> Index:
        group, name = self.program.group_of[predicate], demand_name(predicate, positions)
        asked = self._derived(name, len(positions))
        if seeds := ({(key,) for key in keys} if len(positions) == 1 else set(keys)) - asked.rows:
            firings = self._planned(name, group, rewritten(self.program, predicate, positions))
            for firing in (firing for each in firings.values() for firing in each):
                self._derived(firing.clause.head.predicate, len(firing.clause.head.args))
            asked.add(seeds)
            self._saturate(group, firings, {name: seeds})
        return self._derived(predicate).lookup(positions)

    def _saturate(self, group: Group, firings: dict[str, list[_Firing]], news: News) -> None:
        self._running.add(group)
        try:
            while news:
                latest, news = news, {}
                for name, seeds in latest.items():
                    for firing in firings.get(name, ()):
                        self._fire(firing, seeds, news)
                for name, rows in news.items():
                    self._relations[name].add(rows)
        finally:
            self._running.discard(group)

    def _fire(self, firing: _Firing, seeds: set[Row], news: News) -> None:
        head = firing.clause.head
        known = self._derived(head.predicate, len(head.args)).rows
        for rows in self.run(firing.clause, firing.plan, seeds):
            if fresh := set(map(firing.head, rows)) - known:
                gathered = news.setdefault(head.predicate, set())
                before = len(gathered)
                gathered |= fresh
                self.budget.spend(str(head.place), len(gathered) - before, len(head.args))

    def run(self, clause: Clause, plan: Plan, seeds: Iterable[Row]) -> Iterator[list[Row]]:
        try:
            yield from plan.run(seeds, self)
        except LedgerError as error:
            if error.code in (ErrorCode.RULE_FAILED, ErrorCode.LIMIT_EXCEEDED) and error.message.startswith("Line"):
                error.at(f"The rule {clause.proposes or clause.head.predicate.lstrip('!').partition('[')[0]}")
            raise


class _Asked:
    def __init__(self, evaluation: Evaluation, predicate: str) -> None:
        self._evaluation = evaluation
        self._predicate = predicate

    def lookup(self, positions: Positions, keys: Iterable[Any]) -> Index:
        return self._evaluation.ask(self._predicate, positions, keys)
