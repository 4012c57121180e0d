"""Inferring the type of every variable and column, and reading quoted text as the type that is expected."""

from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any
from uuid import UUID

from ledger_core.errors import LedgerError, shown, suggestion
from ledger_core.rules.clauses import (
    PROPOSED,
    Aggregate,
    Atom,
    Call,
    Clause,
    Comparison,
    Const,
    Expression,
    Literal,
    Place,
    RuleFault,
    Var,
    literals,
)
from ledger_core.rules.functions import FUNCTIONS, TODAY
from ledger_core.rules.values import NUMBERS, as_text, is_ref
from ledger_core.schema.model import Schema
from ledger_core.values import times

Type = str | None
"""None where nothing decides it, as for a rule that can never hold."""
Environment = dict[Var, Type]

_ORDERED = (*NUMBERS, "string", "date", "instant")
_SAME_TYPE = "Use a value of that type."
_EXAMPLES = dict.fromkeys(NUMBERS, "250, without quotes") | {
    "string": '"250", in quotes',
    "date": '"2024-06-30", in quotes',
    "instant": '"2024-06-30T12:00:00Z", in quotes',
    "bool": "true or false, without quotes",
}
_ACCEPTED = {"number": NUMBERS, "time": ("date", "instant"), "time or string": ("date", "instant", "string")}


def _wider(one: Type, other: Type) -> Type:
    if one in NUMBERS and other in NUMBERS:
        return max(one, other, key=NUMBERS.index)
    return one or other


def _agree(one: Type, other: Type) -> bool:
    return one is None or other is None or one == other or (one in NUMBERS and other in NUMBERS)


def _spoken(kind: Type) -> str:
    if kind in NUMBERS:
        return "a number"
    if is_ref(kind):
        name = str(kind).partition(":")[2]
        return f"{'an' if name[0] in 'AEIO' else 'a'} {name}"
    return {"string": "text", "instant": "an instant", "json": "JSON", "bytes": "bytes"}.get(kind or "", f"a {kind}")


def _named(item: Expression) -> str:
    if isinstance(item, Const) and item.value is TODAY:
        return "today"
    if isinstance(item, Const):
        return shown(item.value) if item.type == "string" else as_text(item.value, item.type)
    return (item.written if isinstance(item, Var) else "") or "this"


def _conversion(item: Expression, found: Type, wanted: Type) -> str:
    if is_ref(found) or is_ref(wanted):
        return "Read its key or a field first."
    if {found, wanted} == {"date", "instant"} or (wanted == "date" and isinstance(item, Var) and found == "string"):
        return "Use date(…) to get a date."
    if wanted in NUMBERS and found in _ACCEPTED["time"]:
        return "Use days_between(…) or year(…) to get a number."
    return f"Write it like {_EXAMPLES[wanted]}." if wanted in _EXAMPLES and not isinstance(item, Var) else _SAME_TYPE


class Typing:
    def __init__(self, clauses: Sequence[Clause], ledger: dict[str, list[Type]], schema: Schema) -> None:
        self._schema = schema
        self.columns = dict(ledger)
        for clause in clauses:
            own: list[Type] = ledger[clause.proposes] if clause.proposes else [None] * len(clause.head.args)
            self.columns[clause.head.predicate] = own
        self._infer([clause for clause in clauses if not clause.proposes])
        self.faults: list[RuleFault] = []
        self.clauses: dict[Clause, Environment] = {}
        for clause in clauses:
            self._types = self._environment(clause)
            typed = replace(clause, head=self._atom(clause.head), body=tuple(map(self._literal, clause.body)))
            self.clauses[typed] = self._types

    def _infer(self, clauses: Sequence[Clause]) -> None:
        """A clause is looked at again only when a rule that it reads has changed its types."""
        readers = defaultdict(list)
        for clause in clauses:
            for atom in (item for item in literals(clause.body) if isinstance(item, Atom)):
                readers[atom.predicate].append(clause)
        queue, queued = deque(clauses), set(clauses)
        while queue:
            queued.remove(clause := queue.popleft())
            if self._widen_head(clause):
                again = [other for other in dict.fromkeys(readers[clause.head.predicate]) if other not in queued]
                queue.extend(again)
                queued.update(again)

    def _widen_head(self, clause: Clause) -> bool:
        types, old = self._environment(clause), self.columns[clause.head.predicate]
        new = [_wider(kind, type_in(arg, types)) for kind, arg in zip(old, clause.head.args, strict=True)]
        self.columns[clause.head.predicate] = new
        return new != old

    def _environment(self, clause: Clause) -> Environment:
        types: Environment = {}
        before = None
        while types != before:
            before = dict(types)
            # Atoms go first, so that X = "2024-01-01" does not make a date into text.
            for literal in sorted(literals(clause.body), key=lambda item: not isinstance(item, Atom)):
                for term, kind in self._implied(literal, types):
                    if isinstance(term, Var):
                        types[term] = _wider(types.get(term), kind)
        return types

    def _implied(self, literal: Literal, types: Environment) -> list[tuple[Expression, Type]]:
        if isinstance(literal, Atom):
            return [] if literal.negated else list(zip(literal.args, self.columns[literal.predicate], strict=True))
        if isinstance(literal, Aggregate):
            return [(literal.result, "int" if literal.value is None else type_in(literal.value, types))]
        sides = [(literal.left, type_in(literal.right, types)), (literal.right, type_in(literal.left, types))]
        return sides if literal.operator == "=" else []

    def _literal(self, literal: Literal) -> Literal:
        if isinstance(literal, Atom):
            return self._atom(literal)
        if isinstance(literal, Comparison):
            return self._comparison(literal)
        value = literal.value and self._expression(literal.value)
        kind = "int" if value is None else type_in(value, self._types)
        if kind is not None and kind not in (NUMBERS if literal.operator == "sum" else _ORDERED):
            self._fault(literal.place, f"{literal.operator} cannot take {_spoken(kind)}.", "Use a number.")
        self._expect(literal.result, kind, f"The {literal.operator}")
        return replace(literal, value=value, body=tuple(map(self._literal, literal.body)))

    def _atom(self, atom: Atom) -> Atom:
        name = atom.predicate.lstrip(PROPOSED).partition("#")[0]
        columns = enumerate(zip(atom.args, self.columns[atom.predicate], strict=True), 1)
        return replace(
            atom, args=tuple(self._expect(arg, kind, f"Argument {n} of {name}") for n, (arg, kind) in columns)
        )

    def _comparison(self, literal: Comparison) -> Comparison:
        left, right = self._expression(literal.left), self._expression(literal.right)
        if isinstance(left, Const) and not (isinstance(right, Const) and right.type == "string"):
            left = self._expect(left, kind := type_in(right, self._types), "The other side")
        else:
            right = self._expect(right, kind := type_in(left, self._types), "The other side")
        if literal.operator not in ("=", "!=") and kind is not None and kind not in _ORDERED:
            self._fault(literal.place, f"{literal.operator} cannot compare {_spoken(kind)}.", "Use = or !=.")
        return replace(literal, left=left, right=right)

    def _expression(self, item: Expression) -> Expression:
        if not isinstance(item, Call):
            return item
        function = FUNCTIONS.get(item.name)
        if function is None:
            known = suggestion(item.name, filter(str.isidentifier, FUNCTIONS))
            remedy = known if item.args else f'Put text in quotes ("{item.name}"); a variable starts with a capital.'
            self._fault(item.place, f"{item.name} is not a function.", remedy)
            return item
        wanted = function.parameters + function.parameters[-1:] * (len(item.args) if function.variadic else 0)
        if not len(function.parameters) <= len(item.args) <= len(wanted):
            remedy = f"Write {item.name}({', '.join(function.parameters)})."
            self._fault(item.place, f"{item.name} has the wrong number of arguments.", remedy)
        args = []
        for arg, parameter in zip(map(self._expression, item.args), wanted, strict=False):
            accepted = _ACCEPTED.get(parameter, (parameter,))
            fits = type_in(arg, self._types) in accepted
            args.append(arg if fits else self._expect(arg, accepted[0], f"The argument of {item.name}"))
        return replace(item, args=tuple(args))

    def _expect(self, item: Any, wanted: Type, what: str) -> Any:
        found = type_in(item, self._types)
        if _agree(found, wanted):
            return item
        try:
            if isinstance(item, Const) and found == "string" and (value := self._read(item.value, wanted)):
                return Const(value, str(wanted), item.place)
        except (LedgerError, ValueError):
            pass
        message = f"{what} is {_spoken(wanted)}, but {_named(item)} is {_spoken(found)}."
        self._fault(item.place, message, _conversion(item, found, wanted))
        return item

    def _read(self, text: str, wanted: Type) -> Any:
        if wanted == "date":
            return date.fromisoformat(text)
        if wanted == "instant":
            return times.to_datetime(times.written(text))
        if is_ref(wanted):
            ref = self._schema.parse_ref(text)
            return ref.address if wanted == f"ref:{ref.entity}" else None
        return UUID(text) if wanted == "uuid" else None

    def _fault(self, place: Place, message: str, remedy: str) -> None:
        self.faults.append(RuleFault(place, message, remedy))


def type_in(item: Expression, types: Environment) -> Type:
    if isinstance(item, Var):
        return types.get(item)
    if isinstance(item, Const):
        return item.type
    function = FUNCTIONS.get(item.name)
    if function is None or function.result != "number":
        return function.result if function else None
    kinds = [kind for arg in item.args if (kind := type_in(arg, types)) in NUMBERS]
    return max(kinds, key=NUMBERS.index, default="int")
