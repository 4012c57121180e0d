"""What a program can be asked about, and the values of such a question."""

import re
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

from ledger_core.errors import ErrorCode, LedgerError, invalid_value, shown
from ledger_core.facts.frame import Frame
from ledger_core.facts.search import search
from ledger_core.rules import values
from ledger_core.rules.clauses import Var
from ledger_core.rules.program import Program
from ledger_core.schema.model import EntityDef, Schema
from ledger_core.values.conversions import from_text
from ledger_core.values.refs import Ref
from ledger_core.values.types import SPILLED, VALUE_TYPES

_OFFERED = 5
_QUOTIENT = re.compile(r"-?[0-9]{1,500}/[1-9][0-9]{0,500}")
_SPILLED = re.compile(SPILLED + "[0-9a-f]{64}")


@dataclass(frozen=True, slots=True)
class Parameter:
    name: str
    type: str | None
    """None where the rule can never hold."""


@dataclass(frozen=True, slots=True)
class Signature:
    """A named rule, or a field that is proposed."""

    name: str
    parameters: tuple[Parameter, ...]
    proposed: bool


def signatures(program: Program) -> list[Signature]:
    """Proposed fields first. A rule's parameters take the names of its first clause's variables."""
    found: dict[str, Signature] = {}
    for name, clauses in program.rules.items():
        first = (program.derivations[name] or clauses)[0]
        if first.proposes:
            field = program.schema.predicates[first.proposes]
            names = [field.entity.name, field.field.name.replace("_", " ").capitalize()]
        else:
            names = [
                arg.written if isinstance(arg, Var) and not arg.anonymous else f"Argument {position}"
                for position, arg in enumerate(first.head.args, 1)
            ]
        parameters = tuple(map(Parameter, names, program.columns[name]))
        found.setdefault(first.name, Signature(first.name, parameters, bool(first.proposes)))
    return sorted(found.values(), key=lambda item: (not item.proposed, item.name))


def signature_of(program: Program, goal: str) -> Signature:
    program.relations_for(goal)
    return next(item for item in signatures(program) if item.name == goal)


def running_value(value: object, kind: str | None, schema: Schema) -> Any:
    """From a value as the library takes it to one as rules hold it."""
    if kind is None:
        return value
    if values.is_ref(kind):
        entity, address = schema.entity(kind.partition(":")[2]), schema.address_of(value)
        if not address.startswith(entity.prefix + "/"):
            raise invalid_value(value, f"a reference to a {entity.name}", f"Make one with sdk.ref({entity.name}, …).")
        return address
    if kind in values.NUMBERS and (type(value) is int or isinstance(value, Fraction)):
        return value  # What rules compute need not fit any field.
    exact = kind == "float" and isinstance(value, Decimal)
    return values.reader(kind)(VALUE_TYPES["decimal" if exact else kind].encode(value))


def from_words(text: str, kind: str | None, frame: Frame) -> object:
    """A value as a person types it or a proof spells it. An entity goes by its address, key or words of its name."""
    if kind in values.NUMBERS and _QUOTIENT.fullmatch(text.strip()):
        return Fraction(text)
    if kind == "bytes" and _SPILLED.fullmatch(text):
        return frame.schema.decode_as(kind, text)
    if kind is None or not values.is_ref(kind):
        return from_text("decimal" if kind == "float" else kind or "string", text)
    entity, text = frame.schema.entity(kind.partition(":")[2]), text.strip()
    if text.startswith(entity.prefix + "/"):
        return frame.schema.parse_ref(text)
    keyed = _by_key(entity, text)
    if keyed is not None and frame.window.of_entity(keyed.address):
        return keyed
    hits = search(frame, text, _OFFERED, entity)
    named = [hit for hit in hits if hit.name.label.casefold() == text.casefold()] or hits
    if len(named) == 1:
        return named[0].ref
    if named:
        remedy = f"Give the key of one: {', '.join(f'{hit.ref.key} ({hit.name.label})' for hit in named)}."
        raise LedgerError(ErrorCode.NOT_UNIQUE, f"More than one {entity.name} matches {shown(text)}.", remedy=remedy)
    remedy = "Give its key or its name."
    raise LedgerError(ErrorCode.NOT_FOUND, f"No {entity.name} matches {shown(text)}.", value=text, remedy=remedy)


def _by_key(entity: EntityDef, text: str) -> Ref | None:
    try:
        return entity.ref({entity.identity[0].name: from_text(entity.identity[0].type, text)})
    except LedgerError:
        return None
