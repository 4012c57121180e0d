"""Which rules are recursive together, and whether negation and aggregation stay out of the cycles."""

from collections.abc import Iterator, Mapping, Sequence

from ledger_core import limits
from ledger_core.rules.clauses import Aggregate, Atom, Clause, RuleFault, literals

Group = frozenset[str]


def _reads(clauses: Sequence[Clause]) -> list[str]:
    atoms = (item for clause in clauses for item in literals(clause.body) if isinstance(item, Atom))
    return sorted({atom.predicate for atom in atoms if not atom.reads_ledger})


def recursive_groups(rules: Mapping[str, Sequence[Clause]]) -> list[Group]:
    """The strongly connected components, each after those that it reads (Kosaraju's method)."""
    reads = {name: _reads(clauses) for name, clauses in rules.items()}
    read_by: dict[str, list[str]] = {name: [] for name in rules}
    for name, others in reads.items():
        for other in others:
            read_by[other].append(name)
    seen: set[str] = set()
    finished = [name for start in rules for name in _post_order(start, read_by, seen)]
    seen.clear()
    return [group for start in reversed(finished) if (group := frozenset(_post_order(start, reads, seen)))]


def _post_order(start: str, edges: Mapping[str, list[str]], seen: set[str]) -> Iterator[str]:
    stack = [] if start in seen else [(start, iter(edges[start]))]
    seen.add(start)
    while stack:
        following = next((name for name in stack[-1][1] if name not in seen), None)
        if following is None:
            yield stack.pop()[0]
        else:
            seen.add(following)
            stack.append((following, iter(edges[following])))


def stratum_faults(rules: Mapping[str, Sequence[Clause]], groups: Sequence[Group]) -> Iterator[RuleFault]:
    layer: dict[str, int] = {}
    for group in groups:
        clauses = [clause for name in sorted(group) for clause in rules[name]]
        depth = 1 + max((layer.get(name, 0) for name in _reads(clauses)), default=0)
        layer |= dict.fromkeys(group, depth)
        if depth == limits.RULE_LAYERS + 1:
            message = f"This rule rests on over {limits.RULE_LAYERS} layers of other rules."
            yield RuleFault(clauses[0].place, message, "Merge some of them.")
        for clause in clauses:
            yield from _cycle_faults(clause, group)


def _cycle_faults(clause: Clause, group: Group) -> Iterator[RuleFault]:
    for literal in clause.body:
        through = literal.operator if isinstance(literal, Aggregate) else "not"
        for atom in literals([literal]):
            if isinstance(atom, Atom) and atom.predicate in group and (atom.negated or atom is not literal):
                message = f"{clause.head.predicate} depends on itself through this {through} of {atom.predicate}."
                yield RuleFault(atom.place, message, f"Apply {through} only to a rule outside the recursion.")
