"""A clause with values for its variables, and those values in the form that proofs hold."""

from dataclasses import dataclass

from ledger_core.rules.clauses import Aggregate, Atom, Call, Clause, Comparison, Const, Expression, Place, Term
from ledger_core.rules.expressions import closure
from ledger_core.rules.functions import FUNCTIONS
from ledger_core.rules.plans import Plan
from ledger_core.rules.program import Program
from ledger_core.rules.proofs import Fact, Value
from ledger_core.rules.relations import Row
from ledger_core.rules.typecheck import type_in
from ledger_core.rules.values import as_text

Goal = tuple[str, Row]


@dataclass(slots=True)
class Binding:
    """Its row may come from only the first steps of the plan."""

    program: Program
    clause: Clause
    plan: Plan
    row: Row

    def knows(self, term: Term) -> bool:
        return self.plan.slots.get(term, len(self.row)) < len(self.row)

    def value(self, expression: Expression) -> Value:
        kind = type_in(expression, self.program.types[self.clause])
        return Value(kind, as_text(closure(expression, self.plan.slots)(self.row), kind))

    def summed(self, literal: Aggregate) -> Value | None:
        """What a binding inside braces adds to the aggregate. A count takes no value."""
        return None if literal.value is None else self.value(literal.value)

    def compared(self, literal: Comparison) -> tuple[str, tuple[Value, Value]]:
        """The operator and its two sides. A test of text gives its name and its arguments."""
        test, truth = literal.left, literal.right
        if isinstance(test, Call) and FUNCTIONS[test.name].result == "bool" and isinstance(truth, Const):
            name = test.name if truth.value == (literal.operator == "=") else f"not {test.name}"
            return name, (self.value(test.args[0]), self.value(test.args[1]))
        return literal.operator, (self.value(literal.left), self.value(literal.right))

    def named(self) -> dict[str, Value]:
        row, types = self.row, self.program.types[self.clause]
        own = ((var, slot) for var, slot in self.plan.variables if slot < len(row) and not var.anonymous)
        return {var.written: Value(kind := types.get(var), as_text(row[slot], kind)) for var, slot in own}

    def fact(self, atom: Atom) -> Fact:
        row, slots = self.row, self.plan.slots
        args = [
            Value(kind, as_text(row[slot], kind) if (slot := slots.get(arg, len(row))) < len(row) else None)
            for arg, kind in zip(atom.args, self.program.columns[atom.predicate], strict=True)
        ]
        return Fact(self.clause.name if atom is self.clause.head else atom.predicate, tuple(args))

    def goal(self, atom: Atom) -> Goal:
        row, slots = self.row, self.plan.slots
        return atom.predicate, tuple([row[slots[arg]] for arg in atom.args])

    def subgoals(self) -> set[Goal]:
        rules = self.program.rules
        atoms = (item for item in self.clause.body if isinstance(item, Atom))
        return {self.goal(atom) for atom in atoms if atom.predicate in rules and not atom.negated}

    def order(self) -> tuple[Place, Row]:
        """The same in any process, and whichever order the steps ran in."""
        return self.clause.place, self.plan.sort_key(self.row)
