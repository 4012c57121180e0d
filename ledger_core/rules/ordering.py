"""The order in which a body's conditions are tried. It follows from what they say, not from how they were listed."""

from collections.abc import Sequence

from ledger_core.rules.checks import binds, needs
from ledger_core.rules.clauses import (
    Aggregate,
    Atom,
    Call,
    Comparison,
    Const,
    Expression,
    Literal,
    Var,
    assignment,
    literals,
)
from ledger_core.rules.functions import FUNCTIONS
from ledger_core.schema.model import EXISTS, Schema

# What each kind of step is expected to multiply the rows by, or a rank where that says nothing.
_TEST, _PROBE, _ONE_VALUE, _FEW_VALUES, _RULE_BY_KEY, _BY_VALUE, _AGGREGATE, _FALLIBLE = range(8)
_BY_CONSTANT_ALONE, _WHOLE_RULE, _WHOLE_FIELD, _WHOLE_TYPE = range(8, 12)


def ordered(body: Sequence[Literal], given: Sequence[Var], schema: Schema) -> list[Literal]:
    bound = set(given)
    waiting = [literal for literal in body if not _follows_from(literal, body)]
    order = []
    while waiting:
        ready = [literal for literal in waiting if _ready(literal, bound)]
        chosen = min(ready, key=lambda literal: (_cost(literal, bound, schema), _spelling(literal)))
        waiting.remove(chosen)
        order.append(chosen)
        bound.update(binds(chosen, bound))
    return order


def _follows_from(literal: Literal, others: Sequence[Literal]) -> bool:
    """An entity with a current value exists, and finding out otherwise means reading all its fields."""
    if not (isinstance(literal, Atom) and not literal.negated and literal.predicate.endswith(":" + EXISTS)):
        return False
    fields = (item for item in others if isinstance(item, Atom) and item.reads_ledger and not item.negated)
    return any(len(atom.args) == 2 and atom.args[0] == literal.args[0] for atom in fields)


def _ready(literal: Literal, bound: set[Var]) -> bool:
    return bound.issuperset(needs(literal)) or (isinstance(literal, Comparison) and bool(assignment(literal, bound)))


def _spelling(literal: Literal) -> str:
    return "".join(literal.text.split())


def _cost(literal: Literal, bound: set[Var], schema: Schema) -> int:
    if isinstance(literal, Comparison):
        return _FALLIBLE if _fallible(literal) else _TEST
    if isinstance(literal, Aggregate):
        return _FALLIBLE if _fallible(literal) else _AGGREGATE
    known = [isinstance(arg, Const) or arg in bound for arg in literal.args]
    if literal.negated or all(known):
        return _PROBE
    if any(arg in bound for arg in literal.args) or (literal.reads_ledger and known[0]):
        if not literal.reads_ledger:
            return _RULE_BY_KEY
        field = schema.predicates.get(literal.predicate)
        return _BY_VALUE if not known[0] else _FEW_VALUES if field and field.multi else _ONE_VALUE
    if any(known):
        return _BY_CONSTANT_ALONE
    if not literal.reads_ledger:
        return _WHOLE_RULE
    return _WHOLE_FIELD if literal.predicate in schema.predicates else _WHOLE_TYPE


def _fallible(literal: Comparison | Aggregate) -> bool:
    sides: list[Expression | None] = []
    for item in literals([literal]):
        if not isinstance(item, Atom):
            sides += [item.value] if isinstance(item, Aggregate) else [item.left, item.right]
    return any(map(_may_fail, sides))


def _may_fail(item: Expression | None) -> bool:
    if not isinstance(item, Call):
        return False
    constant = all(isinstance(arg, Const) for arg in item.args)
    return (FUNCTIONS[item.name].fallible and not constant) or any(map(_may_fail, item.args))
