"""A body as a chain of steps over batches of rows. No code is generated: each step is a closure over slots.

A row starts with the body's constants and its given terms, and each step may add to its end.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property
from itertools import compress, islice
from operator import itemgetter, not_
from typing import Any, Protocol

from ledger_core.rules.budget import Budget
from ledger_core.rules.checks import binds
from ledger_core.rules.clauses import (
    Aggregate,
    Atom,
    Comparison,
    Expression,
    Literal,
    Term,
    Var,
    assignment,
    calls,
    constants,
    variables,
)
from ledger_core.rules.expressions import Failure, reporting
from ledger_core.rules.functions import COMPARISONS, TODAY, Undefined, add
from ledger_core.rules.ordering import Ordering, known_positions, ready
from ledger_core.rules.relations import Readable, Row, key_getter, membership, tuple_getter

CHUNK = 5_000
_LONG_TEXT = 100
_FOLDS: dict[str, Callable[[Any, Any], Any]] = {"count": add, "sum": add, "min": min, "max": max}


class World(Protocol):
    """Where a body's conditions are looked up."""

    budget: Budget
    today: date

    def relation(self, predicate: str) -> Readable: ...
    def folded(self, literal: Aggregate, groups: list[Row], fold: "Fold") -> Mapping[Row, Any]: ...
    @property
    def negated(self) -> "World": ...
    @property
    def aggregated(self) -> "World": ...


Fold = Callable[[list[Row], World], dict[Row, Any]]
"""Gives an aggregate's result for each of some groups."""


Apply = Callable[[list[Row], World], Iterable[Row]]
Test = Callable[[Row], bool]


@dataclass(frozen=True, slots=True)
class Step:
    literal: Literal
    apply: Apply
    agrees: Test | None = None
    """For a variable that repeats in an atom. It runs on each batch, so that the budget sees the rows it drops."""


class Plan:
    """`given` are the terms that each seed supplies. One that repeats or is a constant filters the seeds.

    An expression without a value fails the plan only for a binding that meets the body's other conditions, so a
    guard works wherever it is written. A `forgiving` plan drops the binding in any case.
    """

    def __init__(
        self,
        body: Sequence[Literal],
        given: Sequence[Term],
        ordering: Ordering,
        also: Iterable[Expression | None] = (),
        *,
        forgiving: bool = False,
    ) -> None:
        self._ordering = ordering
        self._forgiving = forgiving
        fixed = dict.fromkeys(constants(*body, *given, *also))
        self._constants = tuple(constant.value for constant in fixed)
        self._reads_today = any(value is TODAY for value in self._constants)
        self.slots: dict[Term, int] = {constant: slot for slot, constant in enumerate(fixed)}
        self._width = len(fixed)
        self._seed_test = self._extend(given)
        self.seed = itemgetter(slice(len(fixed), self._width))
        self.inner: dict[Aggregate, Plan] = {}
        order = ordering(body, variables(*given))
        self.steps = [self._step(literal, order[index + 1 :]) for index, literal in enumerate(order)]

    @cached_property
    def variables(self) -> list[tuple[Var, int]]:
        """With their slots, by name."""
        return sorted(((t, slot) for t, slot in self.slots.items() if isinstance(t, Var)), key=lambda v: v[0].name)

    @cached_property
    def sort_key(self) -> Callable[[Row], Row]:
        """The same whichever order the steps run in."""
        return tuple_getter(tuple(slot for _, slot in self.variables))

    def project(self, terms: Sequence[Term]) -> Callable[[Row], Row]:
        return tuple_getter(tuple(self.slots[term] for term in terms))

    def start(self, seeds: Iterable[Row], world: World) -> Iterator[Row]:
        prefix = self._constants
        if self._reads_today:
            prefix = tuple(world.today if value is TODAY else value for value in prefix)
        rows = map(prefix.__add__, seeds) if prefix else iter(seeds)
        return rows if self._seed_test is None else filter(self._seed_test, rows)

    def run(self, seeds: Iterable[Row], world: World) -> Iterator[list[Row]]:
        """The rows that pass every step, in batches."""
        return run_steps(self.steps, self.start(seeds, world), world)

    def _extend(self, terms: Sequence[Term], checked: Iterable[int] = ()) -> Test | None:
        """Gives the terms the next slots. Returns the test for those that had one already."""
        pairs = []
        for position, term in enumerate(terms):
            slot = self.slots.setdefault(term, self._width + position)
            if slot != self._width + position and position not in checked:
                pairs.append((slot, self._width + position))
        self._width += len(terms)
        if not pairs:
            return None
        one, other = (key_getter(side) for side in zip(*pairs, strict=True))
        return lambda row: bool(one(row) == other(row))

    def _step(self, literal: Literal, later: Sequence[Literal]) -> Step:
        bound = [term for term in self.slots if isinstance(term, Var)]
        if isinstance(literal, Atom):
            return self._atom(literal, set(bound))
        apply = self._comparison(literal, set(bound)) if isinstance(literal, Comparison) else self._aggregate(literal)
        may_fail = isinstance(literal, Aggregate) or any(calls(literal))
        return Step(literal, self._guarded(apply, bound, later) if may_fail else apply)

    def _guarded(self, apply: Apply, bound: list[Var], later: Sequence[Literal]) -> Apply:
        seed = self.project(bound)
        guards = cache(lambda: Plan(_testable(later, set(bound)), bound, self._ordering))

        def guarded(rows: list[Row], world: World) -> Iterable[Row]:
            try:
                return apply(rows, world)
            except Failure:
                if len(rows) > 1:
                    return [passed for row in rows for passed in guarded([row], world)]
                if not self._forgiving and any(guards().run([seed(rows[0])], world)):
                    raise
                return ()

        return guarded

    def _atom(self, atom: Atom, bound: set[Var]) -> Step:
        name, positions = atom.predicate, known_positions(atom, bound)
        key = key_getter(tuple(self.slots[atom.args[position]] for position in positions))

        def absent(rows: list[Row], world: World) -> Iterable[Row]:
            index = world.negated.relation(name).lookup(positions, map(key, rows))
            return compress(rows, map(not_, membership(index, map(key, rows))))

        def present(rows: list[Row], world: World) -> Iterable[Row]:
            index = world.relation(name).lookup(positions, map(key, rows))
            return compress(rows, membership(index, map(key, rows)))

        def join(rows: list[Row], world: World) -> Iterable[Row]:
            found = world.relation(name).lookup(positions, map(key, rows)).get
            return (row + fact for row in rows for fact in found(key(row), ()))

        if atom.negated or len(positions) == len(atom.args):
            return Step(atom, absent if atom.negated else present)
        return Step(atom, join, self._extend(atom.args, positions))

    def _comparison(self, literal: Comparison, bound: set[Var]) -> Apply:
        assigned = assignment(literal, bound)
        if assigned is None:
            left, right = (reporting(side, self.slots, literal) for side in (literal.left, literal.right))
            holds = COMPARISONS[literal.operator]
            return lambda rows, _: list(compress(rows, map(holds, map(left, rows), map(right, rows))))
        value = reporting(assigned[1], self.slots, literal)
        computed = any(calls(assigned[1]))
        self._extend([assigned[0]])

        def assign(rows: list[Row], world: World) -> list[Row]:
            extended = []
            for row in rows:
                result = value(row)
                if computed and type(result) is str and len(result) > _LONG_TEXT:
                    world.budget.spend(literal.place, characters=len(result))
                extended.append((*row, result))
            return extended

        return assign

    def _aggregate(self, literal: Aggregate) -> Apply:
        inner = self.inner[literal] = Plan(literal.body, literal.outer, self._ordering, [literal.value])
        group, fold = self.project(literal.outer), _FOLDS[literal.operator]
        value = (lambda _: 1) if literal.value is None else reporting(literal.value, inner.slots, literal)
        empty = 0 if fold is add else None
        agrees = self._extend([literal.result])

        def fold_groups(groups: list[Row], world: World) -> dict[Row, Any]:
            results: dict[Row, Any] = dict.fromkeys(groups, empty)
            for found in inner.run(groups, world):
                for row in found:
                    so_far = results[key := inner.seed(row)]
                    try:
                        results[key] = value(row) if so_far is None else fold(so_far, value(row))
                    except Undefined as error:
                        raise Failure(literal, error, inner.slots, row) from None
            return results

        def aggregate(rows: list[Row], world: World) -> Iterable[Row]:
            results = world.aggregated.folded(literal, list(dict.fromkeys(map(group, rows))), fold_groups)
            extended = ((*row, result) for row in rows if (result := results[group(row)]) is not None)
            return extended if agrees is None else filter(agrees, extended)

        return aggregate


def run_steps(steps: Sequence[Step], rows: Iterator[Row], world: World) -> Iterator[list[Row]]:
    """Depth first, so that no more than one batch is held for each step."""
    stack: list[tuple[Iterator[Row], int]] = [(rows, 0)]
    while stack:
        source, done = stack[-1]
        batch = list(islice(source, CHUNK))
        if len(batch) < CHUNK:
            stack.pop()
        else:
            world.budget.spend(steps[done - 1].literal.place if done else "The rules")
        if done and (agrees := steps[done - 1].agrees):
            batch = list(filter(agrees, batch))
        if batch and done == len(steps):
            yield batch
        elif batch:
            stack.append((iter(steps[done].apply(batch, world)), done + 1))


def _testable(body: Sequence[Literal], bound: set[Var]) -> list[Literal]:
    """The conditions that can be tried with these variables and those that they give in turn."""
    found: list[Literal] = []
    while more := [literal for literal in body if literal not in found and ready(literal, bound)]:
        found += more
        for literal in more:
            bound.update(binds(literal, bound))
    return found
