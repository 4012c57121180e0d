"""Which column feeds which field, and what the schema must gain for that."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from ledger_core.errors import shown, suggestion
from ledger_core.ingest.options import ImportOptions
from ledger_core.ingest.problems import Problem, refusal
from ledger_core.ingest.reading import Table
from ledger_core.schema.checks import checked_schema
from ledger_core.schema.model import EXISTS, EntityDef, FieldDef, IdentityDef, Schema
from ledger_core.values.text import snake_case

T = TypeVar("T")

ROW_NUMBER = "row"
"""The identity of an entity type whose file has no key."""


def loosely(name: str) -> str:
    """A header without its case, spacing and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold())) or name


def by_column(given: Mapping[str, T]) -> dict[str, T]:
    return {loosely(column): item for column, item in given.items()}


def field_name(header: str) -> str:
    name = snake_case(unicodedata.normalize("NFC", header))
    return name if name[:1].isalpha() and name != EXISTS else f"column_{name}".rstrip("_")


@dataclass(frozen=True, slots=True)
class Column:
    index: int
    header: str
    name: str


@dataclass(frozen=True)
class Layout:
    schema: Schema
    """The ledger's, with whatever the file needs."""
    entity: EntityDef
    keys: tuple[Column, ...]
    fields: tuple[Column, ...]

    @property
    def mapping(self) -> dict[str, str]:
        return {column.header: column.name for column in (*self.keys, *self.fields)}


def lay_out(table: Table, schema: Schema, options: ImportOptions, remembered: Mapping[str, str]) -> Layout:
    known = schema.find_entity(options.entity)
    members = by_column({name: name for name in (*known.identity_named, *known.field_named)} if known else {})
    chosen = members | by_column(remembered)
    chosen |= {
        column: members.get(loosely(name), field_name(name)) for column, name in by_column(options.mapping).items()
    }
    headers = [header or f"column {index + 1}" for index, header in enumerate(table.header)]
    columns = [
        Column(index, header, chosen.get(loosely(header), field_name(header))) for index, header in enumerate(headers)
    ]
    _refuse_shared_fields(table, columns)
    keys = _keys(table, columns, known, options)
    fields = tuple(column for column in columns if column not in keys)

    types = by_column(options.types)
    identity = tuple(IdentityDef(key.name, types.get(loosely(key.header), "string"), True) for key in keys)
    entity = known or EntityDef(options.entity, identity or (IdentityDef(ROW_NUMBER, "int", True),))
    new = tuple(_field(column, types) for column in fields if column.name not in entity.field_named)
    entity = replace(entity, fields=entity.fields + new)
    _refuse_other_types(table, entity, fields, types)
    return Layout(checked_schema(schema.with_entity(entity).entities), entity, keys, fields)


def _field(column: Column, types: Mapping[str, str]) -> FieldDef:
    kind, _, target = types.get(loosely(column.header), "string").partition(":")
    return FieldDef(column.name, kind, target=target or None)


def _refuse_shared_fields(table: Table, columns: Sequence[Column]) -> None:
    first: dict[str, Column] = {}
    for column in columns:
        if (other := first.setdefault(column.name, column)) is not column:
            message = f"It would feed the field {column.name}, as {shown(other.header)} does."
            raise refusal([Problem(table.name, message, "Rename it, or use --map.", column=column.header)])


def _refuse_other_types(table: Table, entity: EntityDef, columns: Sequence[Column], types: Mapping[str, str]) -> None:
    for column in columns:
        held = entity.field_named[column.name].type_name
        if types.get(loosely(column.header), held) != held:
            message = f"{entity.predicate(column.name)} has the type {held}."
            raise refusal([Problem(table.name, message, "Leave out --type, or migrate.", column=column.header)])


def _keys(
    table: Table, columns: Sequence[Column], known: EntityDef | None, options: ImportOptions
) -> tuple[Column, ...]:
    named = {loosely(column.name): column for column in columns} | {
        loosely(column.header): column for column in columns
    }
    if missing := [key for key in options.keys if loosely(key) not in named]:
        message = f"It has no column {shown(missing[0])} to use as the key."
        raise refusal([Problem(table.name, message, suggestion(missing[0], table.header))])
    keys = tuple(dict.fromkeys(named[loosely(key)] for key in options.keys))
    if known is None:
        return keys
    keys = tuple(dict.fromkeys([*keys, *(column for column in columns if column.name in known.identity_named)]))
    given, needed = {key.name for key in keys}, {part.name for part in known.identity if part.default is None}
    if (keys or needed != {ROW_NUMBER}) and not needed <= given <= known.identity_named.keys():
        message = f"A {known.name} is identified by {', '.join(known.identity_named)}."
        raise refusal(
            [Problem(table.name, message, f"Say which column that is with --map COLUMN={known.identity[0].name}.")]
        )
    return keys
