"""Checks of names, arities and bindings."""

from collections.abc import Iterator, Mapping, Sequence

from ledger_core import limits
from ledger_core.errors import suggestion
from ledger_core.rules.clauses import (
    Aggregate,
    Atom,
    Clause,
    Comparison,
    Literal,
    RuleFault,
    Var,
    assignment,
    literals,
    variables,
)
from ledger_core.rules.functions import FUNCTIONS
from ledger_core.schema.model import Schema
from ledger_core.values.wording import counted

Columns = Mapping[str, Sequence[str | None]]

_RESERVED = ("count", "sum", "min", "max", "not", "use", "propose")


def name_faults(clauses: Sequence[Clause], ledger: Columns, schema: Schema) -> Iterator[RuleFault]:
    defined: dict[str, Atom] = {}
    for clause in clauses:
        yield from _head_faults(clause, defined.setdefault(clause.head.predicate, clause.head), ledger, schema)
        if len(defined) > limits.RULE_NAMES:
            message = f"There are over {limits.RULE_NAMES:,} named rules and propose clauses."
            yield RuleFault(clause.place, message, "State what differs as facts of one rule, or split the rule set.")
            return
    arities = {name: len(columns) for name, columns in ledger.items()}
    arities |= {name: len(head.args) for name, head in defined.items() if ":" not in name}
    for atom in (item for clause in clauses for item in literals(clause.body) if isinstance(item, Atom)):
        name = atom.predicate
        if name in arities:
            yield from _arity_faults(atom, name, arities[name])
        elif name in FUNCTIONS:
            yield RuleFault(atom.place, f"{name} is a function, not a condition.", f"Write X = {name}(…).")
        else:
            yield RuleFault(atom.place, f"{name} is not a field or a rule.", suggestion(name.lower(), arities))


def _head_faults(clause: Clause, first: Atom, ledger: Columns, schema: Schema) -> Iterator[RuleFault]:
    head = clause.head
    name = clause.proposes or head.predicate
    if clause.proposes and name not in schema.predicates and name in ledger:
        message = f"{name} is part of what an entity is, so it cannot be proposed."
        yield RuleFault(head.place, message, "Propose a field of an entity that exists.")
    elif clause.proposes and name not in schema.predicates:
        yield RuleFault(
            head.place, f"{name} is not a field, so it cannot be proposed.", suggestion(name, schema.predicates)
        )
    elif clause.proposes:
        yield from _arity_faults(head, name, 2)
    elif ":" in name:
        yield RuleFault(head.place, f"A rule cannot define the field {name}.", "Put propose before it.")
    elif name in FUNCTIONS and FUNCTIONS[name].result == "bool":
        yield RuleFault(head.place, f"{name} is a function.", "Give the rule another name.")
    elif name in _RESERVED:
        yield RuleFault(head.place, f"{name} is a word of the language.", "Give the rule another name.")
    elif first.place.rule_set != head.place.rule_set:
        yield RuleFault(head.place, f"{name} is defined in {first.place.rule_set} too.", "Rename one of them.")
    else:
        yield from _arity_faults(head, name, len(first.args))


def _arity_faults(atom: Atom, name: str, arity: int) -> Iterator[RuleFault]:
    if len(atom.args) != arity:
        message = f"{name} takes {counted(arity, 'argument')}, not {len(atom.args)}."
        yield RuleFault(atom.place, message, "Use _ for one that does not matter.")


def binding_faults(clause: Clause) -> Iterator[RuleFault]:
    first: dict[Var, Var] = {}
    for var in _unbound(clause.body, set(), list(variables(clause.head))):
        first.setdefault(var, var)
    # A stand-in for an expression, or the result of an aggregate, lacks a value only because another variable does.
    results = {item.result for item in literals(clause.body) if isinstance(item, Aggregate)}
    for var in [var for var in first.values() if var.written and var not in results] or first.values():
        remedy = "Use it in a positive condition outside any not and braces, or write _ inside a not."
        yield RuleFault(var.place, f"Nothing gives {var.written or 'this expression'} a value.", remedy)


def _unbound(body: Sequence[Literal], given: set[Var], needed: list[Var]) -> Iterator[Var]:
    bound, size = set(given), -1
    while len(bound) > size:
        size = len(bound)
        for literal in body:
            bound.update(binds(literal, bound))
    yield from (var for var in needed if var not in bound)
    for literal in body:
        yield from (var for var in needs(literal) if var not in bound)
        if isinstance(literal, Aggregate):
            yield from _unbound(literal.body, set(literal.outer), list(variables(literal.value)))


def binds(literal: Literal, bound: set[Var]) -> list[Var]:
    """The variables that a literal gives values to, once `bound` have theirs."""
    if isinstance(literal, Comparison):
        assigned = assignment(literal, bound)
        return [assigned[0]] if assigned else []
    if isinstance(literal, Aggregate):
        return [literal.result] if bound.issuperset(literal.outer) else []
    return [] if literal.negated else list(variables(literal))


def needs(literal: Literal) -> list[Var]:
    """The variables that must have values for a literal to be tested."""
    if isinstance(literal, Atom):
        return [var for var in variables(literal) if var.written != "_"] if literal.negated else []
    return list(literal.outer if isinstance(literal, Aggregate) else variables(literal))
