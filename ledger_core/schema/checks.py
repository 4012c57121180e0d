"""What makes a schema well formed."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from ledger_core import limits
from ledger_core.errors import ErrorCode, LedgerError, shown, suggestion
from ledger_core.schema.model import EXISTS, EntityDef, FieldDef, IdentityDef, Schema
from ledger_core.values.types import REF, VALUE_TYPES, decode_canonical

IDENTITY_TYPES = frozenset(VALUE_TYPES) - {"json", "blob", "float"}
_NAME = re.compile(r"[^\W\d_]\w*")


def checked_schema(entities: Iterable[EntityDef]) -> Schema:
    schema = Schema(entities)
    if faults := list(_faults(schema)):
        raise invalid_schema(faults)
    return schema


def invalid_schema(faults: list[str]) -> LedgerError:
    return LedgerError(
        ErrorCode.INVALID_SCHEMA, "The schema is not valid.", details=faults, remedy="Correct its declaration."
    )


def _faults(schema: Schema) -> Iterator[str]:
    for prefix in _repeated(entity.prefix for entity in schema.entities):
        yield f"Two entity types are both called {prefix} in predicates. Rename one."
    for entity in schema.entities:
        if not _is_name(entity.name):
            yield f"{shown(entity.name)} cannot name an entity type. Start with a letter and use no spaces."
        if not entity.identity:
            yield f"{entity.name} has no identity. Give it at least one Identity()."
        if entity.label and entity.label not in entity.field_named:
            yield f"The label of {entity.name} is no field of it. {suggestion(entity.label, entity.field_named)}"
        names = [part.name for part in entity.identity] + [item.name for item in entity.fields]
        for name in _repeated(names):
            yield f"{entity.predicate(name)} is declared twice."
        for name in names:
            if not _is_name(name) or name != name.lower() or name == EXISTS:
                yield f"{shown(name)} cannot name a field of {entity.name}. Use lower snake case, not {EXISTS}."
        for part in entity.identity:
            yield from _identity_faults(entity.predicate(part.name), part)
        for item in entity.fields:
            yield from _field_faults(entity.predicate(item.name), item, schema)


def _identity_faults(name: str, part: IdentityDef) -> Iterator[str]:
    if part.type not in IDENTITY_TYPES:
        yield f"{name} cannot have the type {shown(part.type)}. {suggestion(part.type, IDENTITY_TYPES)}"
    elif part.default is not None and part.generated:
        yield f"{name} has both a default and a factory. Keep one."
    elif part.default is not None:
        try:
            decode_canonical(part.type, part.default)
        except LedgerError as error:
            yield f"The default of {name}: {error}"


def _field_faults(name: str, item: FieldDef, schema: Schema) -> Iterator[str]:
    if item.cardinality not in ("single", "multi"):
        yield f'The cardinality of {name} must be "single" or "multi".'
    if item.type == REF:
        if item.target not in (known := [entity.name for entity in schema.entities]):
            yield f"{name} refers to the unknown type {shown(item.target)}. {suggestion(str(item.target), known)}"
    elif item.type not in VALUE_TYPES or item.target:
        written = ":".join(filter(None, [item.type, item.target]))
        yield f"{name} has the unknown type {shown(written)}. {suggestion(item.type, VALUE_TYPES)}"


def _is_name(name: str) -> bool:
    return len(name) <= limits.NAME_CHARS and bool(_NAME.fullmatch(name))


def _repeated(names: Iterable[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]
