"""The order in which a body's conditions are tried. It follows from what they say and from sizes alone."""

from collections.abc import Iterable, Sequence
from enum import IntEnum, auto
from functools import cache

from ledger_core.rules.checks import binds, needs
from ledger_core.rules.clauses import Aggregate, Atom, Comparison, Const, Literal, Var, assignment, calls, variables
from ledger_core.rules.functions import FUNCTIONS, TODAY
from ledger_core.rules.program import Program
from ledger_core.rules.relations import Positions
from ledger_core.rules.sizes import MANY, Sizes
from ledger_core.schema.model import EXISTS

_VALUES_OF_A_MULTI_FIELD = 3
_ROUNDS_OF_A_RECURSION = 4
_HUB_ALLOWANCE = 8
"""Added to a look-up by value, because a sample misses the few values that very many entities hold."""


class _Rank(IntEnum):
    """Sizes are read only to choose among joins of one rank."""

    TEST = auto()
    REWRITTEN = auto()
    PROBE = auto()
    ONE_ROW = auto()
    RULE_PROBE = auto()
    JOIN = auto()
    AGGREGATE = auto()
    FALLIBLE = auto()
    SCAN = auto()


class Ordering:
    def __init__(self, program: Program, sizes: Sizes) -> None:
        self._program = program
        self._schema = program.schema
        self._entries = cache(sizes.entries)
        self._holding = cache(lambda name, value: sizes.holding(program.schema.predicates[name], value))
        self._sharing = cache(lambda name: sizes.sharing(program.schema.predicates[name]))
        self._rows_of_rule = cache(self._estimate_rule)

    def __call__(self, body: Sequence[Literal], given: Iterable[Var]) -> list[Literal]:
        bound = set(given)
        waiting = sorted((literal for literal in body if not _follows_from(literal, body)), key=_spelling)
        order = []
        while waiting:
            chosen = self._next([literal for literal in waiting if ready(literal, bound)], bound)
            waiting.remove(chosen)
            order.append(chosen)
            bound.update(binds(chosen, bound))
        return order

    def _next(self, options: list[Literal], bound: set[Var]) -> Literal:
        ranks = [self._rank(literal, bound) for literal in options]
        lowest = min(ranks)
        best = [literal for literal, rank in zip(options, ranks, strict=True) if rank == lowest]
        if len(best) > 1 and lowest in (_Rank.JOIN, _Rank.SCAN):
            return min(best, key=lambda literal: self._rows(literal, bound))
        return best[0]

    def _rank(self, literal: Literal, bound: set[Var]) -> _Rank:
        if not isinstance(literal, Atom):
            if any(FUNCTIONS[call.name].fallible and any(variables(call)) for call in calls(literal)):
                return _Rank.FALLIBLE
            return _Rank.AGGREGATE if isinstance(literal, Aggregate) else _Rank.TEST
        if literal.rewritten:
            return _Rank.REWRITTEN
        known = known_positions(literal, bound)
        if literal.negated or len(known) == len(literal.args):
            return _Rank.PROBE if literal.reads_ledger else _Rank.RULE_PROBE
        if literal.reads_ledger and self._at_most_one(literal.predicate, known):
            return _Rank.ONE_ROW
        joins = any(arg in bound for arg in literal.args) or (literal.reads_ledger and known == (0,))
        return _Rank.JOIN if joins else _Rank.SCAN

    def _at_most_one(self, name: str, known: Positions) -> bool:
        if field := self._schema.predicates.get(name):
            return known == (0,) and not field.multi
        return known == (0,) or (known == (1,) and len(self._schema.entity(name.partition(":")[0]).identity) == 1)

    def _rows(self, literal: Literal, bound: set[Var]) -> float:
        """How many rows a step is expected to make of one."""
        if not isinstance(literal, Atom) or self._rank(literal, bound) < _Rank.JOIN:
            return 1
        name, known = literal.predicate, known_positions(literal, bound)
        if not literal.reads_ledger:
            return self._rows_of_rule(name, known)
        if name not in self._schema.predicates:
            return 2 * MANY
        if not known:
            return self._entries(name)
        if known == (0,):
            return _VALUES_OF_A_MULTI_FIELD
        value = literal.args[1]
        if isinstance(value, Const) and value.value is not TODAY:
            return float(self._holding(name, value.value))
        return float(self._sharing(name)) + _HUB_ALLOWANCE

    def _estimate_rule(self, name: str, known: Positions) -> float:
        group, listed = self._program.group_of[name], len(self._program.facts.get(name, ()))
        total, recursive = float(min(listed, 1) if known else listed), False
        for clause in self._program.derivations[name]:
            if any(isinstance(item, Atom) and item.predicate in group for item in clause.body):
                recursive = True
                continue
            bound, rows = set(variables(*(clause.head.args[position] for position in known))), 1.0
            for literal in self(clause.body, bound):
                rows *= self._rows(literal, bound)
                bound.update(binds(literal, bound))
            total += rows
        return (total or MANY) * _ROUNDS_OF_A_RECURSION if recursive else total


def known_positions(atom: Atom, bound: set[Var]) -> Positions:
    return tuple(position for position, arg in enumerate(atom.args) if isinstance(arg, Const) or arg in bound)


def ready(literal: Literal, bound: set[Var]) -> bool:
    return bound.issuperset(needs(literal)) or (isinstance(literal, Comparison) and bool(assignment(literal, bound)))


def _follows_from(literal: Literal, others: Sequence[Literal]) -> bool:
    """An entity with a current value exists."""
    if not (isinstance(literal, Atom) and literal.reads_ledger and literal.predicate.endswith(":" + EXISTS)):
        return False
    fields = (item for item in others if isinstance(item, Atom) and item.reads_ledger and not item.negated)
    return not literal.negated and any(len(atom.args) == 2 and atom.args[0] == literal.args[0] for atom in fields)


def _spelling(literal: Literal) -> str:
    return "".join(literal.text.split())
