"""Rewriting recursive rules for a goal, so that they derive only what bears on it (magic sets).

Each rule gets a first condition that its head is asked for, and each recursive condition gets a rule that asks
for it in turn. Rules of other groups are not rewritten with it: they are asked when a step reads them, which
keeps negation stratified.
"""

from collections.abc import Iterator
from dataclasses import replace

from ledger_core.rules.checks import binds
from ledger_core.rules.clauses import Atom, Clause, Const, variables
from ledger_core.rules.ordering import ordered
from ledger_core.rules.program import Program
from ledger_core.rules.relations import Positions


def demand_name(predicate: str, positions: Positions) -> str:
    return f"!{predicate}{list(positions)}"


def _asked(atom: Atom, positions: Positions) -> Atom:
    args = tuple(atom.args[position] for position in positions)
    return Atom(demand_name(atom.predicate, positions), args, atom.place, "!" + atom.text)


def rewritten(program: Program, predicate: str, positions: Positions) -> Iterator[Clause]:
    group = program.group_of[predicate]
    patterns = [(predicate, positions)]
    for name, known in patterns:
        for clause in program.rules[name]:
            asked = _asked(clause.head, known)
            bound = set(variables(asked))
            order = ordered(clause.body, list(bound), program.schema)
            for index, literal in enumerate(order):
                if isinstance(literal, Atom) and literal.predicate in group:
                    inner = tuple(n for n, arg in enumerate(literal.args) if isinstance(arg, Const) or arg in bound)
                    if (literal.predicate, inner) not in patterns:
                        patterns.append((literal.predicate, inner))
                    yield replace(clause, head=_asked(literal, inner), body=(asked, *order[:index]))
                bound.update(binds(literal, bound))
            yield replace(clause, body=(asked, *order))
