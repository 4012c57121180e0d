"""A body as a chain of steps over batches of rows. No code is generated: each step is a closure over slots.

A row starts with the body's constants and its given variables, and each step may add to its end.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import islice
from operator import itemgetter
from typing import Any, Protocol

from ledger_core.errors import ErrorCode, LedgerError, shown
from ledger_core.rules.budget import Budget
from ledger_core.rules.clauses import (
    Aggregate,
    Atom,
    Call,
    Comparison,
    Const,
    Expression,
    Literal,
    Term,
    Var,
    assignment,
    variables,
)
from ledger_core.rules.functions import COMPARISONS, FUNCTIONS, TODAY, Undefined, add
from ledger_core.rules.ordering import ordered
from ledger_core.rules.relations import Readable, Row, key_getter, tuple_getter
from ledger_core.schema.model import Schema

CHUNK = 20_000
_FOLDS: dict[str, Callable[[Any, Any], Any]] = {"count": add, "sum": add, "min": min, "max": max}


class World(Protocol):
    """Where a body's conditions are looked up."""

    budget: Budget
    today: date

    def relation(self, predicate: str) -> Readable: ...
    @property
    def negated(self) -> "World": ...
    @property
    def aggregated(self) -> "World": ...


@dataclass(frozen=True, slots=True)
class Step:
    literal: Literal
    apply: Callable[[list[Row], World], Iterable[Row]]
    known: dict[Term, int]
    """The slots that are filled before it."""


class Plan:
    """`given` are the terms that each seed supplies. One that repeats or is a constant filters the seeds."""

    def __init__(
        self, body: Sequence[Literal], given: Sequence[Term], schema: Schema, also: Iterable[Expression | None] = ()
    ) -> None:
        self._schema = schema
        constants = dict.fromkeys(_constants(*body, *given, *also))
        self._constants = tuple(constant.value for constant in constants)
        self.slots: dict[Term, int] = {constant: slot for slot, constant in enumerate(constants)}
        self._width = len(constants)
        self._seed_test = self._extend(given)
        self.seed = itemgetter(slice(len(constants), self._width))
        self.inner: dict[Aggregate, Plan] = {}
        self.steps = [self._step(literal) for literal in ordered(body, list(variables(*given)), schema)]

    def _extend(self, terms: Sequence[Term], checked: Iterable[int] = ()) -> Callable[[Row], bool] | None:
        """Gives the terms the next slots. Returns the test for those that had one already."""
        pairs = []
        for position, term in enumerate(terms):
            slot = self.slots.setdefault(term, self._width + position)
            if slot != self._width + position and position not in checked:
                pairs.append((slot, self._width + position))
        self._width += len(terms)
        return (lambda row: all(row[one] == row[other] for one, other in pairs)) if pairs else None

    def start(self, seeds: Iterable[Row], world: World) -> Iterator[Row]:
        prefix = tuple(world.today if value is TODAY else value for value in self._constants)
        rows = (prefix + seed for seed in seeds) if prefix else iter(seeds)
        return rows if self._seed_test is None else filter(self._seed_test, rows)

    def run(self, seeds: Iterable[Row], world: World) -> Iterator[list[Row]]:
        """The rows that pass every step, in batches."""
        stack = [self.start(seeds, world)]
        while stack:
            rows = list(islice(stack[-1], CHUNK))
            if not rows:
                stack.pop()
            elif len(stack) > len(self.steps):
                yield rows
            else:
                step = self.steps[len(stack) - 1]
                world.budget.spend(str(step.literal.place))
                stack.append(iter(step.apply(rows, world)))

    def project(self, terms: Sequence[Term]) -> Callable[[Row], Row]:
        return tuple_getter(tuple(self.slots[term] for term in terms))

    def _step(self, literal: Literal) -> Step:
        known = dict(self.slots)
        if isinstance(literal, Atom):
            return Step(literal, self._atom(literal), known)
        apply = self._comparison(literal) if isinstance(literal, Comparison) else self._aggregate(literal)
        return Step(literal, apply, known)

    def _atom(self, atom: Atom) -> Callable[[list[Row], World], Iterable[Row]]:
        name = atom.predicate
        positions = tuple(position for position, arg in enumerate(atom.args) if arg in self.slots)
        key = key_getter(tuple(self.slots[atom.args[position]] for position in positions))

        def absent(rows: list[Row], world: World) -> Iterable[Row]:
            found = world.negated.relation(name).lookup(positions, map(key, rows)).get
            return [row for row in rows if not found(key(row))]

        def present(rows: list[Row], world: World) -> Iterable[Row]:
            found = world.relation(name).lookup(positions, map(key, rows)).get
            return [row for row in rows if found(key(row))]

        if atom.negated or len(positions) == len(atom.args):
            return absent if atom.negated else present
        repeats_agree = self._extend(atom.args, positions)

        def join(rows: list[Row], world: World) -> Iterable[Row]:
            found = world.relation(name).lookup(positions, map(key, rows)).get
            joined = (row + fact for row in rows for fact in found(key(row), ()))
            return joined if repeats_agree is None else filter(repeats_agree, joined)

        return join

    def _comparison(self, literal: Comparison) -> Callable[[list[Row], World], Iterable[Row]]:
        assigned = assignment(literal, {term for term in self.slots if isinstance(term, Var)})
        if assigned is None:
            left, right = self.function(literal.left, literal), self.function(literal.right, literal)
            holds = COMPARISONS[literal.operator]
            return lambda rows, _: [row for row in rows if holds(left(row), right(row))]
        value = self.function(assigned[1], literal)
        self._extend([assigned[0]])

        def assign(rows: list[Row], world: World) -> Iterator[Row]:
            for row in rows:
                result = value(row)
                if type(result) is str and len(result) > 100:
                    world.budget.spend(str(literal.place), characters=len(result))
                yield (*row, result)

        return assign

    def _aggregate(self, literal: Aggregate) -> Callable[[list[Row], World], Iterable[Row]]:
        inner = self.inner[literal] = Plan(literal.body, literal.outer, self._schema, [literal.value])
        group, fold = self.project(literal.outer), _FOLDS[literal.operator]
        value = (lambda _: 1) if literal.value is None else inner.function(literal.value, literal)
        empty = 0 if fold is add else None
        agrees = self._extend([literal.result])

        def aggregate(rows: list[Row], world: World) -> Iterable[Row]:
            results: dict[Row, Any] = dict.fromkeys(map(group, rows), empty)
            try:
                for found in inner.run(list(results), world.aggregated):
                    for row in found:
                        so_far = results[key := inner.seed(row)]
                        results[key] = value(row) if so_far is None else fold(so_far, value(row))
            except Undefined as error:
                raise _failure(literal, error, {}) from None
            extended = ((*row, result) for row in rows if (result := results[group(row)]) is not None)
            return extended if agrees is None else filter(agrees, extended)

        return aggregate

    def function(self, expression: Expression, literal: Literal) -> Callable[[Row], Any]:
        """Computes an expression for a row. A failure names the rule and the binding."""
        compute = self._closure(expression)
        if not isinstance(expression, Call):
            return compute
        named = {
            term.written: slot for term, slot in self.slots.items() if isinstance(term, Var) and not term.anonymous
        }

        def guarded(row: Row) -> Any:
            try:
                return compute(row)
            except Undefined as error:
                raise _failure(literal, error, {name: row[slot] for name, slot in named.items()}) from None

        return guarded

    def _closure(self, expression: Expression) -> Callable[[Row], Any]:
        if not isinstance(expression, Call):
            return itemgetter(self.slots[expression])
        apply, args = FUNCTIONS[expression.name].apply, [self._closure(arg) for arg in expression.args]
        if len(args) == 2:
            left, right = args
            return lambda row: apply(left(row), right(row))
        return lambda row: apply(*[arg(row) for arg in args])


def _constants(*items: Literal | Expression | None) -> Iterator[Const]:
    for item in items:
        if isinstance(item, Const):
            yield item
        elif isinstance(item, Atom | Call):
            yield from _constants(*item.args)
        elif isinstance(item, Comparison):
            yield from _constants(item.left, item.right)


def _failure(literal: Literal, error: Undefined, binding: dict[str, Any]) -> LedgerError:
    values = (f"{name} = {shown(v) if isinstance(v, str) else str(v)[:60]}" for name, v in sorted(binding.items()))
    where = f", where {', '.join(values)}" if binding else ""
    message = f"{literal.place}: {error.args[0]} in {literal.text}{where}."
    return LedgerError(ErrorCode.RULE_FAILED, message, value=binding, remedy=error.args[1])
