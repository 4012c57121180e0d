"""The values of fields, and entities' addresses, as JSON."""

from base64 import b64encode
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from ledger_core import LedgerError, Ref
from ledger_core.errors import invalid_argument, invalid_value
from ledger_core.schema.model import EntityDef, Schema
from ledger_core.values import times
from ledger_core.values.conversions import from_text
from ledger_core.values.exports import json_value
from ledger_core.values.spreadsheets import plain_text
from ledger_core.values.text import checked_text
from ledger_core.values.types import REF
from workbench.api.numbers import Fraction, as_double, tagged, untagged
from workbench.api.shapes import Given

_FORMS = {
    "int": "a whole number, bare or in a string",
    "float": "a number",
    "decimal": "a number, best in a string",
    "bool": "true or false",
    "json": "any JSON but null",
    REF: 'an address such as company/code=A1, or {"type": …, "identity": {…}}',
}


class Identified(Given):
    """An entity by its type and identity values, for a client that does not know its address."""

    type: str
    identity: dict[str, Any]


def shown_value(kind: str | None, value: Any) -> Any:
    """A multi field's values come as a sorted list."""
    if isinstance(value, frozenset):
        return [shown_value(kind, item) for item in sorted(value, key=plain_text)]
    if kind == "json":
        return tagged(value)
    if isinstance(value, Ref):
        return value.address
    if isinstance(value, datetime):
        return times.to_text(times.from_datetime(value))
    return b64encode(value).decode() if isinstance(value, bytes) else json_value(value)


def shown_identity(entity: EntityDef, ref: Ref) -> dict[str, Any]:
    return {part.name: shown_value(part.type, ref.identity[part.name]) for part in entity.identity}


def given_value(schema: Schema, kind: str, given: Any) -> Any:
    """What the library takes for a value of a type. A reference's type may be written `ref:Entity`."""
    match kind.partition(":")[0], given:
        case "json", _ if given is not None:
            return untagged(given)
        case "ref", str() if "/" in given:
            return schema.parse_ref(given)
        case "ref", {"type": str(name), "identity": dict(identity)} if len(given) == 2:
            return given_ref(schema, Identified(type=checked_text(name), identity=identity))
        case "bool", bool():
            return given
        case "int" | "decimal" | "float", Fraction() | int() if not isinstance(given, bool):
            text = given.text if isinstance(given, Fraction) else str(given)
            return as_double(text) if kind == "float" else from_text(kind, text)
        case plain, str() if plain not in ("bool", "float", REF):
            return from_text(kind, given)
    form = _FORMS.get(kind.partition(":")[0], "a string")
    raise invalid_value(given, f"a value of type {kind}", f"Give {form}.")


def given_ref(schema: Schema, given: str | Identified) -> Ref:
    if isinstance(given, str):
        return schema.parse_ref(given)
    entity = schema.entity(given.type)
    if missing := [part.name for part in entity.identity if part.generated and part.name not in given.identity]:
        remedy = "Make that value yourself, so that a repeated request names the same entity."
        raise invalid_argument(f"The identity of this {entity.name} lacks {missing[0]}.", remedy)
    return entity.ref(_identity(schema, entity, given.identity))


def _identity(schema: Schema, entity: EntityDef, given: Mapping[str, Any]) -> dict[str, Any]:
    values = dict(given)
    for part in (part for part in entity.identity if part.name in given):
        try:
            values[part.name] = given_value(schema, part.type, given[part.name])
        except LedgerError as error:
            raise error.at(entity.predicate(part.name)) from None
    return values
