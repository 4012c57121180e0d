"""Expressions as closures over the slots of a row."""

from collections.abc import Callable, Mapping
from operator import itemgetter
from typing import Any

from ledger_core.errors import ErrorCode, LedgerError, shown
from ledger_core.rules.clauses import Call, Clause, Expression, Literal, Term, Var
from ledger_core.rules.functions import FUNCTIONS, Undefined
from ledger_core.rules.relations import Row
from ledger_core.rules.values import Number, as_text


class Failure(Exception):
    """A condition has no value for one binding."""

    def __init__(self, literal: Literal, error: Undefined, slots: Mapping[Term, int], row: Row) -> None:
        self.literal = literal
        self.cause: str = error.args[0]
        self.remedy: str = error.args[1]
        named = ((term, slot) for term, slot in slots.items() if isinstance(term, Var) and not term.anonymous)
        self.binding = {var.written: row[slot] for var, slot in named if slot < len(row)}

    def of(self, clause: Clause) -> LedgerError:
        values = ", ".join(f"{name} = {_spelled(value)}" for name, value in sorted(self.binding.items()))
        where = f", where {values}" if values else ""
        message = f"{self.literal.place}, in the rule {clause.name}: {self.cause} in {self.literal.text}{where}."
        return LedgerError(ErrorCode.RULE_FAILED, message, value=self.binding, remedy=self.remedy)


def _spelled(value: Any) -> str:
    if isinstance(value, bool):
        return as_text(value, "bool")
    return shown(value) if isinstance(value, str) else as_text(value, "decimal" if isinstance(value, Number) else None)


def closure(expression: Expression, slots: Mapping[Term, int]) -> Callable[[Row], Any]:
    """It raises `Undefined` where the expression has no value."""
    if not isinstance(expression, Call):
        return itemgetter(slots[expression])
    apply, args = FUNCTIONS[expression.name].apply, [closure(arg, slots) for arg in expression.args]
    if len(args) == 2:
        left, right = args
        return lambda row: apply(left(row), right(row))
    return lambda row: apply(*[arg(row) for arg in args])


def reporting(expression: Expression, slots: Mapping[Term, int], literal: Literal) -> Callable[[Row], Any]:
    """The same, raising a `Failure` that names the binding."""
    compute = closure(expression, slots)
    if not isinstance(expression, Call):
        return compute

    def reported(row: Row) -> Any:
        try:
            return compute(row)
        except Undefined as error:
            raise Failure(literal, error, slots, row) from None

    return reported
