"""A file's columns laid against the schema, and what the schema must gain for them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from ledger_core.errors import shown, suggestion
from ledger_core.ingest.abandoned import Abandoned
from ledger_core.ingest.naming import ROW_NUMBER, by_column, entity_name, members, name_columns, pair_up
from ledger_core.ingest.options import LEFT_OUT, ImportOptions
from ledger_core.ingest.problems import refused_file
from ledger_core.ingest.reading.headers import Expected
from ledger_core.ingest.reading.tables import Table
from ledger_core.schema.checks import IDENTITY_TYPES, checked_schema
from ledger_core.schema.model import EntityDef, FieldDef, IdentityDef, Schema
from ledger_core.values.numbers import currency_named
from ledger_core.values.spreadsheets import MULTI_SEPARATOR
from ledger_core.values.text import snake_case
from ledger_core.values.types import REF, VALUE_TYPES

T = TypeVar("T")

_ALSO_CALLED = {"text": "string", "str": "string", "integer": "int", "number": "decimal", "boolean": "bool"}


@dataclass(frozen=True)
class Remembered:
    """What a source's earlier deliveries settled."""

    mapping: Mapping[str, str] = field(default_factory=dict)
    separators: Mapping[str, str] = field(default_factory=dict)
    """By field."""
    folded: frozenset[str] = frozenset()
    """The prefixes of the entity types whose keys are lower-cased."""
    currencies: Mapping[str, str] = field(default_factory=dict)
    """By field. No claim stores one, so a field must keep to the first that it was given in."""
    abandoned: Abandoned = field(default_factory=Abandoned)
    """What only undone deliveries used. It counts until the next one is loaded."""
    former: Mapping[str, str] = field(default_factory=dict)
    """Today's name for each that a migration took from a field."""

    def then(self, later: "Remembered") -> "Remembered":
        """The newest spelling of a header comes first, and so wins among those that are alike."""
        mapping = {**later.mapping, **{key: name for key, name in self.mapping.items() if key not in later.mapping}}
        separators, currencies = {**self.separators, **later.separators}, {**self.currencies, **later.currencies}
        former = {**self.former, **later.former}
        return Remembered(mapping, separators, self.folded | later.folded, currencies, later.abandoned, former)


@dataclass(frozen=True, slots=True)
class Column:
    index: int
    header: str
    name: str
    type: str = "string"
    """A value type, or `ref:Entity`."""
    separator: str | None = None
    """Only a multi field has one."""
    style: str | None = None
    """The decimal mark or date order that was given for it."""


@dataclass(frozen=True)
class Layout:
    schema: Schema
    """The ledger's, with whatever the file needs."""
    entity: EntityDef
    keys: tuple[Column, ...]
    fields: tuple[Column, ...]
    settled: Remembered
    """Enough to read the file in the same way again."""


def expected_names(schema: Schema, options: ImportOptions, remembered: Remembered) -> Expected:
    known = schema.find_entity(options.entity)
    keys = [*options.keys, *(known.identity_named if known else ())]
    return Expected(keys, [*options.mapping, *options.types, *options.multi, *remembered.mapping, *members(known)])


def for_columns(names: Mapping[str, str], given: Mapping[str, T]) -> dict[str, T]:
    """Settings by column's label. One may also name its column by the field that it feeds."""
    direct = pair_up(names, given)
    rest = {name: item for name, item in given.items() if name not in direct.values()}
    by_field = by_column([name for name in names.values() if name != LEFT_OUT], rest)
    found = {label: by_field[name] for label, name in names.items() if name in by_field}
    return found | {label: given[name] for label, name in direct.items()}


def _without_overruled(table: Table, schema: Schema, options: ImportOptions, abandoned: Abandoned) -> Schema:
    """The schema less the abandoned key or fields that the options say something about."""
    if (known := schema.find_entity(options.entity)) is None or not (abandoned.key or abandoned.fields):
        return schema
    if abandoned.key and options.keys:
        return abandoned.left_out_of(schema, options.entity)
    names = name_columns(table.name, table.columns.values(), known, {}, options.mapping)
    labels = {*for_columns(names, options.types), *for_columns(names, options.multi)}
    return Abandoned(abandoned.fields & {names[label] for label in labels}).left_out_of(schema, options.entity)


def lay_out(table: Table, schema: Schema, options: ImportOptions, remembered: Remembered) -> Layout:
    schema = _without_overruled(table, schema, options, remembered.abandoned)
    known = schema.find_entity(options.entity)
    reserved = () if known or options.keys else (ROW_NUMBER,)
    labels = table.columns.values()
    names = name_columns(table.name, labels, known, remembered.mapping, options.mapping, reserved, remembered.former)
    entity = known or EntityDef(entity_name(options.entity), ())
    types, multi, styles = (for_columns(names, given) for given in (options.types, options.multi, options.conventions))

    def column(index: int, label: str) -> Column:
        name = names[label]
        held = entity.field_named.get(name)
        several = label in multi or (held and held.multi)
        separator = (multi.get(label) or remembered.separators.get(name, MULTI_SEPARATOR)) if several else None
        kind = _type(table.name, label, types.get(label), schema, entity, name)
        return Column(index, label, name, kind, separator, styles.get(label))

    columns = [column(index, label) for index, label in table.columns.items() if names[label] != LEFT_OUT]
    table.notes += _changed_units(columns, remembered)
    keys = _keys(table, columns, known, options)
    fields = tuple(column for column in columns if column not in keys)
    _refuse_misfits(table.name, entity, keys, fields)
    identity = tuple(IdentityDef(key.name, key.type, True) for key in keys) or (IdentityDef(ROW_NUMBER, "int", True),)
    new = tuple(_field(column) for column in fields if column.name not in entity.field_named)
    table.notes += _renamed_columns(columns, entity, remembered) if known else ()
    entity = replace(entity, identity=entity.identity or identity, fields=entity.fields + new)
    separators = {column.name: column.separator for column in fields if column.separator}
    folded = remembered.folded | ({entity.prefix} if options.fold_keys else set())
    settled = Remembered(names, separators, folded, remembered.currencies)
    return Layout(checked_schema(schema.with_entity(entity).entities), entity, keys, fields, settled)


def _units(header: str) -> set[str]:
    return {sign for sign in header if sign == "%" or currency_named(sign)}


def _changed_units(columns: Sequence[Column], remembered: Remembered) -> Iterator[str]:
    """Headers match without their signs, so `Fee €` feeds the field that `Fee $` fed."""
    earlier = {name: header for header, name in reversed(list(remembered.mapping.items()))}
    for column in columns:
        before = earlier.get(column.name, "")
        if _units(before) and _units(column.header) - _units(before):
            message = f"{shown(column.header)} feeds the field {column.name}, as {shown(before)} did."
            yield f"{message} If its unit has changed, use --map to feed another."


def _renamed_columns(columns: Sequence[Column], known: EntityDef, remembered: Remembered) -> Iterator[str]:
    """A header that was reworded would begin a second field, and leave the first with its old values."""
    lacking = (set(remembered.mapping.values()) & known.field_named.keys()) - {column.name for column in columns}
    new = [shown(column.header) for column in columns if column.name not in members(known)]
    if lacking and new:
        yield (
            f"The ledger had no field for {', '.join(new)}, and the file has no column for "
            f"{', '.join(sorted(lacking))}, whose old values stay. "
            "If a column was renamed, use --map to feed its old field."
        )


def _field(column: Column) -> FieldDef:
    kind, _, target = column.type.partition(":")
    return FieldDef(column.name, kind, "multi" if column.separator else "single", target or None)


def _type(file: str, label: str, given: str | None, schema: Schema, entity: EntityDef, name: str) -> str:
    member = entity.field_named.get(name) or entity.identity_named.get(name)
    held = member.type_name if isinstance(member, FieldDef) else member.type if member else None
    if given is None:
        return held or "string"
    kind, _, target = (part.strip() for part in given.partition(":"))
    kind = _ALSO_CALLED.get(kind.lower(), kind.lower())
    if kind == REF and target:
        found = entity if snake_case(target) == entity.prefix else schema.find_entity(target)
        if found is None:
            message = f"It refers to {shown(target)}, which is no entity type here."
            raise refused_file(file, message, "Check the spelling, or load that type's file first.", None, label)
        kind = f"{REF}:{found.name}"
    elif kind not in VALUE_TYPES or target:
        remedy = suggestion(kind, [*VALUE_TYPES, "ref:Entity"])
        raise refused_file(file, f"{shown(given)} is not a type.", remedy, None, label)
    if held not in (None, kind):
        message = f"{entity.predicate(name)} has the type {held}."
        raise refused_file(file, message, "Leave out --type, or use --map to feed a new field.", None, label)
    return kind


def _refuse_misfits(file: str, entity: EntityDef, keys: Sequence[Column], fields: Sequence[Column]) -> None:
    for key in keys:
        if key.separator or key.type not in IDENTITY_TYPES:
            message = f"A key cannot {'hold several values' if key.separator else f'have the type {key.type}'}."
            raise refused_file(file, message, "Read it as text, or choose another key.", None, key.header)
    for column in fields:
        if column.separator and (held := entity.field_named.get(column.name)) and not held.multi:
            message = f"{entity.predicate(column.name)} holds a single value."
            remedy = "Leave out --multi, or use --map to feed a new field."
            raise refused_file(file, message, remedy, None, column.header)


def _keys(table: Table, columns: Sequence[Column], known: EntityDef | None, given: ImportOptions) -> tuple[Column, ...]:
    asked = for_columns({column.header: column.name for column in columns}, {key: key for key in given.keys})
    if missing := [key for key in given.keys if key not in asked.values()]:
        message = f"It has no column {shown(missing[0])} to use as the key."
        raise refused_file(table.name, message, suggestion(missing[0], table.columns.values()))
    keys = sorted((c for c in columns if c.header in asked), key=lambda c: list(given.keys).index(asked[c.header]))
    if known is None:
        return tuple(keys)
    keys += [column for column in columns if column.name in known.identity_named and column not in keys]
    named, needed = {key.name for key in keys}, [part.name for part in known.identity if part.default is None]
    if (keys or needed != [ROW_NUMBER]) and not set(needed) <= named <= known.identity_named.keys():
        stray = next((key.header for key in keys if key.name not in known.identity_named), "COLUMN")
        lacking = next((name for name in needed if name not in named), None)
        remedy = f"Say which column that is with --map {stray}={lacking}." if lacking else f"Leave out --key {stray}."
        raise refused_file(table.name, f"Each {known.name} is identified by {', '.join(known.identity_named)}.", remedy)
    return tuple(keys)


def check_settings(file: str, layouts: Sequence[Layout], options: ImportOptions) -> list[str]:
    """Refuses a setting that names no column of any file. One that is plainly for other deliveries gives a note."""
    notes, fed = [], {name for layout in layouts for name in layout.settled.mapping.values()}
    settings: dict[str, Mapping[str, str | None]] = {
        "--map": options.mapping,
        "--type": options.types,
        "--multi": options.multi,
        "--decimal or --date-order": options.conventions,
    }
    for option, given in settings.items():
        names, used = {name: name for name in given}, set[str]()
        for layout in layouts:
            labels = layout.settled.mapping
            used.update((by_column(labels, names) if option == "--map" else for_columns(labels, names)).values())
        for name in (name for name in given if name not in used):
            message = f"{option} names {shown(name)}, which is no column."
            harmless = pair_up(fed, [given[name] or ""]) if option == "--map" else None
            if not (harmless or (option != "--map" and pair_up(members(layouts[-1].entity), [name]))):
                raise refused_file(file, message, suggestion(name, layouts[0].settled.mapping))
            notes.append(f"{message} It was not used.")
    return notes
