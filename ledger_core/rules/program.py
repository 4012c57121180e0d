"""Rule text, checked against a schema and ready to run."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import Any

from ledger_core import limits
from ledger_core.errors import ErrorCode, LedgerError, shown, suggestion
from ledger_core.rules import checks, strata
from ledger_core.rules.clauses import Aggregate, Atom, Clause, Const, RuleFault, constants, invalid_rules, literals
from ledger_core.rules.functions import TODAY
from ledger_core.rules.relations import Row
from ledger_core.rules.syntax import parse
from ledger_core.rules.typecheck import Environment, Type, Typing
from ledger_core.rules.values import NUMBERS, stored_text, type_of
from ledger_core.schema.model import EXISTS, Schema

Library = Callable[[str], str]
"""Gives the text of a rule set that another one uses."""


@dataclass(frozen=True)
class Program:
    schema: Schema
    rules: dict[str, list[Clause]]
    proposals: tuple[Clause, ...]
    columns: dict[str, list[Type]]
    types: dict[Clause, Environment]
    group_of: dict[str, strata.Group]
    planners: dict[int, Any] = field(default_factory=dict, repr=False)
    """By the magnitude of the ledger that they planned for."""

    @cached_property
    def facts(self) -> dict[str, dict[Row, Clause]]:
        """For each rule that has inline facts: their rows, each with the first clause that states it."""
        found: dict[str, dict[Row, Clause]] = {}
        for clause in filter(_is_fact, self.types):
            row = tuple(constant.value for constant in constants(clause.head))
            found.setdefault(clause.head.predicate, {}).setdefault(row, clause)
        return found

    @cached_property
    def derivations(self) -> dict[str, list[Clause]]:
        """Each rule's other clauses."""
        return {name: [clause for clause in clauses if not _is_fact(clause)] for name, clauses in self.rules.items()}

    @property
    def goals(self) -> list[str]:
        return sorted({clauses[0].proposes or name for name, clauses in self.rules.items()})

    @property
    def reads(self) -> frozenset[str]:
        """The predicates of the ledger that its rules read."""
        atoms = (item for clause in self.types for item in literals(clause.body) if isinstance(item, Atom))
        return frozenset(atom.predicate for atom in atoms if atom.reads_ledger)

    @cached_property
    def aggregated_reads(self) -> frozenset[str]:
        """The predicates that its aggregates read, directly or through rules."""
        bodies = [item.body for clause in self.types for item in clause.body if isinstance(item, Aggregate)]
        found: set[str] = set()
        while bodies:
            for name in {item.predicate for item in literals(bodies.pop()) if isinstance(item, Atom)} - found:
                found.add(name)
                bodies += [clause.body for clause in self.rules.get(name, ())]
        return frozenset(found)

    def relations_for(self, goal: str) -> list[str]:
        """A named rule's relation, or that of each `propose` clause for a field."""
        names = [clause.head.predicate for clause in self.proposals if clause.proposes == goal]
        if names or goal in self.rules:
            return names or [goal]
        message = f"The rules define no {shown(goal)}."
        raise LedgerError(ErrorCode.NOT_FOUND, message, value=goal, remedy=suggestion(str(goal), self.goals))


def _is_fact(clause: Clause) -> bool:
    return not clause.body and all(constant.value is not TODAY for constant in constants(clause.head))


def ledger_columns(schema: Schema) -> dict[str, list[Type]]:
    """Every predicate that rules can read, with the types of its arguments."""
    columns: dict[str, list[Type]] = {}
    for entity in schema.entities:
        subject = f"ref:{entity.name}"
        columns[entity.exists] = [subject]
        for part in entity.identity:
            columns[entity.predicate(part.name)] = [subject, type_of(part)]
        for item in entity.fields:
            columns[entity.predicate(item.name)] = [subject, type_of(item)]
    return columns


def compile_rules(text: str, schema: Schema, name: str = "", library: Library | None = None) -> Program:
    clauses, ledger = with_used(text, name, library), ledger_columns(schema)
    _refuse(checks.name_faults(clauses, ledger, schema))
    typing = Typing([_about_existing(clause) for clause in clauses], ledger, schema)
    rules: dict[str, list[Clause]] = {}
    for clause in typing.clauses:
        rules.setdefault(clause.head.predicate, []).append(clause)
    groups = strata.recursive_groups(rules)
    unbound = [fault for clause in clauses for fault in checks.binding_faults(clause)]
    _refuse([*unbound, *typing.faults, *strata.stratum_faults(rules, groups)])
    proposals = tuple(clause for clause in typing.clauses if clause.proposes)
    group_of = {member: group for group in groups for member in group}
    return Program(schema, rules, proposals, typing.columns, typing.clauses, group_of)


def check_proposed_constants(program: Program) -> None:
    """Not a part of compiling, since a text that is already in a log must go on replaying as it did."""
    _refuse(_unstorable_constants(program))


def _unstorable_constants(program: Program) -> Iterator[RuleFault]:
    for clause in program.proposals:
        value, declared = clause.head.args[1], program.schema.predicates[clause.name].field
        if isinstance(value, Const) and declared.type in NUMBERS:
            try:
                stored_text(value.value, declared)
            except LedgerError as error:
                yield RuleFault(value.place, f"{clause.name} cannot hold this value. {error.message}", error.remedy)


def _refuse(faults: Iterable[RuleFault]) -> None:
    if found := list(islice(faults, limits.RULE_FAULTS)):
        raise invalid_rules(found)


def _about_existing(clause: Clause) -> Clause:
    if clause.proposes is None:
        return clause
    name, head = f"{clause.proposes.partition(':')[0]}:{EXISTS}", clause.head
    exists = Atom(name, head.args[:1], head.place, f"{name}(…)", implied=True)
    return replace(clause, body=(*clause.body, exists))


def with_used(text: str, name: str, library: Library | None) -> Sequence[Clause]:
    """The text's clauses, after the named rules of every rule set that it uses, directly or not."""
    source = parse(text, name)
    clauses, waiting, seen = list(source.clauses), list(source.uses.items()), {name}
    for used, place in waiting:
        if used not in seen:
            seen.add(used)
            try:
                if library is None:
                    raise LedgerError(ErrorCode.NOT_FOUND, "No rule set can be used here.", remedy="Paste it in.")
                other = parse(library(used), used)
            except LedgerError as error:
                raise invalid_rules([RuleFault(place, error.message, error.remedy)]) from None
            clauses[:0] = [clause for clause in other.clauses if not clause.proposes]
            waiting.extend(other.uses.items())
    return clauses
