"""The differences between two schemas, and whether old entries stay legible across each."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ledger_core.schema.model import EntityDef, FieldDef, IdentityDef, Schema

InUse = Callable[[EntityDef, FieldDef | None], bool]
"""Whether the log has entries of a field or, given None, of an entity type."""


@dataclass(frozen=True, slots=True)
class SchemaChange:
    description: str
    additive: bool

    def __str__(self) -> str:
        return self.description


def schema_changes(old: Schema, new: Schema, in_use: InUse) -> list[SchemaChange]:
    before = {entity.name: entity for entity in old.entities}
    after = {entity.name: entity for entity in new.entities}
    gained = [entity for name, entity in after.items() if name not in before]
    changes: list[SchemaChange] = []
    for name, entity in before.items():
        if name in after:
            changes += _entity_changes(entity, after[name], in_use)
        elif twin := next((other for other in gained if _same_members(entity, other)), None):
            gained.remove(twin)
            changes.append(SchemaChange(f"The entity type {name} is renamed {twin.name}.", False))
        else:
            changes.append(_loss(f"The entity type {name}", in_use(entity, None)))
    return changes + [SchemaChange(f"The entity type {entity.name} is new.", True) for entity in gained]


def _same_members(one: EntityDef, other: EntityDef) -> bool:
    return one.prefix == other.prefix or (
        one.field_named.keys() == other.field_named.keys() and one.identity_named.keys() == other.identity_named.keys()
    )


def _loss(what: str, used: bool) -> SchemaChange:
    return SchemaChange(f"{what} is gone, {'but it has' if used else 'and it has no'} entries.", not used)


def _entity_changes(old: EntityDef, new: EntityDef, in_use: InUse) -> Iterator[SchemaChange]:
    yield from _identity_changes(old, new)
    gained = [item for item in new.fields if item.name not in old.field_named]
    for item in old.fields:
        name = old.predicate(item.name)
        if item.name in new.field_named:
            yield from _field_changes(name, item, new.field_named[item.name])
        elif twin := next((o for o in gained if (o.type_name, o.multi) == (item.type_name, item.multi)), None):
            gained.remove(twin)
            yield SchemaChange(f"{name} is gone and {new.predicate(twin.name)} is new: a rename.", False)
        else:
            yield _loss(name, in_use(old, item))
    for item in gained:
        yield SchemaChange(f"{new.predicate(item.name)} is new.", True)
    if old.version != new.version:
        yield SchemaChange(f"The version of {old.name} goes from {old.version} to {new.version}.", True)
    if old.label != new.label:
        yield SchemaChange(f"The label of {old.name} is now {new.label or 'its default'}.", True)
    yield from _wording_changes(old.name, old, new)


def _identity_changes(old: EntityDef, new: EntityDef) -> Iterator[SchemaChange]:
    for name, part in old.identity_named.items():
        other = new.identity_named.get(name)
        if other is None:
            yield SchemaChange(f"The identity of {old.name} loses {name}.", False)
            continue
        for aspect in ("type", "primary_key", "default"):
            if (was := getattr(part, aspect)) != (now := getattr(other, aspect)):
                what = f"The {aspect} of the identity {old.predicate(name)}"
                yield SchemaChange(f"{what} changes from {was} to {now}.", False)
        if part.generated != other.generated:
            verb = "gains" if other.generated else "loses"
            yield SchemaChange(f"The identity {old.predicate(name)} {verb} its factory.", other.generated)
        yield from _wording_changes(old.predicate(name), part, other)
    for name, part in new.identity_named.items():
        if name not in old.identity_named:
            filled = part.default is not None or part.generated
            yield SchemaChange(
                f"The identity of {old.name} gains {name}, {'with' if filled else 'without'} a default.",
                filled and name not in old.field_named,
            )


def _field_changes(name: str, old: FieldDef, new: FieldDef) -> Iterator[SchemaChange]:
    if old.type_name != new.type_name:
        yield SchemaChange(f"The type of {name} changes from {old.type_name} to {new.type_name}.", False)
    if old.cardinality != new.cardinality:
        yield SchemaChange(f"The cardinality of {name} changes from {old.cardinality} to {new.cardinality}.", False)
    yield from _wording_changes(name, old, new)


def _wording_changes(
    name: str, old: EntityDef | FieldDef | IdentityDef, new: EntityDef | FieldDef | IdentityDef
) -> Iterator[SchemaChange]:
    if (old.description, old.tags) != (new.description, new.tags):
        yield SchemaChange(f"The description or tags of {name} change.", True)
