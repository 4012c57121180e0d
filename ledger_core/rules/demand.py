"""Rewriting rules for a goal, so that they derive only what bears on it (supplementary magic sets).

Each clause gets a first condition that its head is asked for. At each recursive condition the bindings so far are
kept as a relation, which asks for that condition and is joined with the answers. Rules of other groups are not
rewritten with it: they are asked when a step reads them, which keeps negation stratified.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from ledger_core.rules.checks import binds
from ledger_core.rules.clauses import Atom, Clause, Literal, Var, variables
from ledger_core.rules.ordering import Ordering, known_positions
from ledger_core.rules.relations import Positions
from ledger_core.rules.strata import Group

Pattern = tuple[str, Positions]


def demand_name(predicate: str, positions: Positions) -> str:
    return f"!{predicate}{positions}"


def _asked(atom: Atom, positions: Positions) -> Atom:
    args = tuple(atom.args[position] for position in positions)
    return Atom(demand_name(atom.predicate, positions), args, atom.place, atom.text)


def rewritten(
    goal: Pattern, group: Group, clauses_of: Callable[[str], Sequence[Clause]], ordering: Ordering
) -> Iterator[Clause]:
    patterns = [goal]
    for name, known in patterns:
        for number, clause in enumerate(clauses_of(name)):
            yield from _rewritten_clause(clause, number, known, group, ordering, patterns)


def _rewritten_clause(
    clause: Clause, number: int, known: Positions, group: Group, ordering: Ordering, patterns: list[Pattern]
) -> Iterator[Clause]:
    asked = _asked(clause.head, known)
    body: list[Literal] = [asked]
    bound = set(variables(asked))
    # Asking for computed values could go on for ever, even where the rules derive few rows.
    computed: set[Var] = set()
    for index, literal in enumerate(ordering(clause.body, bound)):
        if isinstance(literal, Atom) and literal.predicate in group:
            if len(body) > 1:
                kept = tuple(sorted(bound, key=lambda var: var.name))
                so_far = Atom(f"{asked.predicate}{number}.{index}", kept, literal.place, literal.text)
                yield replace(clause, head=so_far, body=tuple(body))
                body = [so_far]
            inner = known_positions(literal, bound - computed)
            if (literal.predicate, inner) not in patterns:
                patterns.append((literal.predicate, inner))
            yield replace(clause, head=_asked(literal, inner), body=tuple(body))
        given = binds(literal, bound)
        if isinstance(literal, Atom):
            computed.difference_update(given)
        else:
            computed.update(var for var in given if var not in bound)
        bound.update(given)
        body.append(literal)
    yield replace(clause, body=tuple(body))
