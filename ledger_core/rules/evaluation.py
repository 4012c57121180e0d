"""Semi-naive evaluation of a program over a source of premises."""

from collections.abc import Iterable, Iterator, KeysView, Mapping
from functools import cached_property
from typing import Any

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.rules.budget import Budget
from ledger_core.rules.clauses import LISTED, REWRITTEN, Aggregate, Clause
from ledger_core.rules.expressions import Failure
from ledger_core.rules.planner import Firing, Planner, Schedule
from ledger_core.rules.plans import Fold, Plan
from ledger_core.rules.premises import LedgerPremises, Premises, Sums
from ledger_core.rules.program import Program
from ledger_core.rules.relations import Index, Positions, Readable, Relation, Row
from ledger_core.rules.strata import Group

News = dict[str, list[Row]]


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
        self.planner = Planner.of(program, premises.sizes)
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
            if predicate[0] == REWRITTEN:
                return self._relations[predicate]
            return self.planner.listed(predicate[1:]) if predicate[0] == LISTED else self.premises.relation(predicate)
        if group in self._running or group in self._complete:
            return self._relations[predicate]
        if not self.program.derivations[predicate]:
            return self.planner.listed(predicate)
        if self._on_demand:
            return _Asked(self, predicate)
        return self._whole(predicate)

    @cached_property
    def sums(self) -> Sums:
        """Evaluations that read a cut as it is share what they find out about aggregates."""
        is_plain = self._negated is None and self._aggregated is None
        return self.premises.sums(self.program) if is_plain and isinstance(self.premises, LedgerPremises) else Sums()

    def folded(self, literal: Aggregate, groups: list[Row], fold: Fold) -> Mapping[Row, Any]:
        known = self.sums.results.setdefault(literal, {})
        if missing := [group for group in groups if group not in known]:
            known |= fold(missing, self)
        return known

    def rows(self, predicate: str) -> KeysView[Row]:
        return self._whole(predicate).rows.keys()

    def holds(self, predicate: str, row: Row) -> bool:
        key = row[0] if len(row) == 1 else row
        return bool(self.relation(predicate).lookup(tuple(range(len(row))), [key]).get(key))

    def _whole(self, predicate: str) -> Relation:
        if (group := self.program.group_of[predicate]) not in self._complete:
            schedule = self.planner.whole(group, self.budget)
            self._relations |= {name: Relation(arity) for name, arity in schedule.arities.items()}
            self._saturate(schedule, [()])
            self._complete.add(group)
        return self._relations[predicate]

    def ask(self, predicate: str, positions: Positions, keys: Iterable[Any]) -> Index:
        schedule, relations = self.planner.on_demand(predicate, positions, self.budget), self._relations
        for name, arity in schedule.arities.items():
            if name not in relations:
                relations[name] = Relation(arity)
        if seeds := relations[schedule.start].add(zip(keys, strict=True) if len(positions) == 1 else keys):
            self._saturate(schedule, seeds)
        return relations[predicate].lookup(positions)

    def _saturate(self, schedule: Schedule, seeds: list[Row]) -> None:
        news, rounds = {schedule.start: seeds}, 0
        self._running.add(schedule.group)
        try:
            while news:
                latest, news = news, {}
                for name, rows in latest.items():
                    for firing in schedule.firings.get(name, ()):
                        self._fire(firing, rows, news)
                if schedule.computes and (rounds := rounds + 1) > self.budget.limits.rounds and news:
                    raise self.budget.too_many_rounds(self.program.derivations[min(schedule.group)][-1])
        except BaseException:
            # What was half derived must not pass for an answer to a later question.
            self._relations.clear()
            self._complete.clear()
            raise
        finally:
            self._running.discard(schedule.group)

    def _fire(self, firing: Firing, seeds: list[Row], news: News) -> None:
        """New rows can be read at once. That is safe, as the next round starts from each of them all the same."""
        head = firing.clause.head
        for rows in self.run(firing.clause, firing.plan, seeds):
            if fresh := self._relations[head.predicate].add(map(firing.head, rows)):
                news.setdefault(head.predicate, []).extend(fresh)
                self.budget.spend(firing.clause, len(fresh), len(head.args))

    def run(self, clause: Clause, plan: Plan, seeds: Iterable[Row]) -> Iterator[list[Row]]:
        try:
            yield from plan.run(seeds, self)
        except Failure as failure:
            raise failure.of(clause) from None
        except RecursionError:
            message = f"{clause}: braces and layers of rules are nested too deeply."
            raise LedgerError(ErrorCode.LIMIT_EXCEEDED, message, remedy="Flatten some of them.") from None


class _Asked:
    def __init__(self, evaluation: Evaluation, predicate: str) -> None:
        self._evaluation = evaluation
        self._predicate = predicate

    def lookup(self, positions: Positions, keys: Iterable[Any]) -> Index:
        return self._evaluation.ask(self._predicate, positions, keys)
