"""Editing a schema. An edit has a part that can apply at once, and plan steps for the part that cannot."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ledger_core.schema.changes import SchemaChange
from ledger_core.schema.checks import checked_schema
from ledger_core.schema.model import EntityDef, FieldDef, IdentityDef, Schema

Step = dict[str, Any]
Classify = Callable[[Schema], list[SchemaChange]]
"""How a schema differs from the one in force."""

# In this order every step can use today's names: each rename comes after the steps that name its subject.
_ORDER = ("drop_field", "change_type", "change_cardinality", "change_identity", "rename_field", "rename_entity")


@dataclass(frozen=True, slots=True)
class Edit:
    at_once: Schema
    """The schema with as much of the edit as needs no migration."""
    steps: Sequence[Step] = ()
    obstacles: Sequence[SchemaChange] = ()
    """What would make old entries illegible."""


def add_entity(schema: Schema, entity: EntityDef) -> Edit:
    return Edit(checked_schema([*schema.entities, entity]))


def edit_entity(
    schema: Schema, old: EntityDef, *, name: str, identity: Sequence[str], label: str | None, description: str
) -> Edit:
    """`identity` names identity values and fields of the entity type."""
    at_once = checked_schema(schema.with_entity(replace(old, label=label, description=description)).entities)
    steps: list[Step] = []
    obstacles = []
    if set(identity) != old.identity_named.keys():
        steps.append({"op": "change_identity", "entity": old.name, "to": list(identity)})
        change = f"The identity of {old.name} changes from {', '.join(old.identity_named)} to {', '.join(identity)}."
        obstacles.append(SchemaChange(change, False))
    if name != old.name:
        checked_schema(_renamed(entity, old.name, name) for entity in schema.entities)
        steps.append({"op": "rename_entity", "entity": old.name, "to": name})
        obstacles.append(SchemaChange(f"The entity type {old.name} is renamed {name}.", False))
    return Edit(at_once, steps, obstacles)


def _renamed(entity: EntityDef, old: str, new: str) -> EntityDef:
    fields = tuple(replace(item, target=new) if item.target == old else item for item in entity.fields)
    return replace(entity, name=new if entity.name == old else entity.name, fields=fields)


def remove_entity(schema: Schema, entity: EntityDef, classify: Classify) -> Edit:
    return replace_schema(
        schema, checked_schema(item for item in schema.entities if item.name != entity.name), classify
    )


def add_field(schema: Schema, entity: EntityDef, new: FieldDef) -> Edit:
    return Edit(checked_schema(schema.with_entity(replace(entity, fields=(*entity.fields, new))).entities))


def edit_field(schema: Schema, entity: EntityDef, old: FieldDef, new: FieldDef) -> Edit:
    _with_field(schema, entity, old, new)
    name = entity.predicate(old.name)
    steps = list(_field_steps(name, old, new))
    words = {
        "change_type": f"The type of {name} changes from {old.type_name} to {new.type_name}.",
        "change_cardinality": f"The cardinality of {name} changes from {old.cardinality} to {new.cardinality}.",
        "rename_field": f"{name} is renamed {entity.predicate(new.name)}.",
    }
    at_once = _with_field(schema, entity, old, replace(old, description=new.description))
    return Edit(at_once, steps, [SchemaChange(words[step["op"]], False) for step in steps])


def edit_key(schema: Schema, entity: EntityDef, old: IdentityDef, new: IdentityDef) -> Edit:
    def with_part(part: IdentityDef) -> Schema:
        identity = tuple(part if item.name == old.name else item for item in entity.identity)
        return checked_schema(schema.with_entity(replace(entity, identity=identity)).entities)

    with_part(replace(new, default=None))
    steps = list(_key_steps(name := entity.predicate(old.name), old, new))
    words = {
        "change_type": f"The type of the identity {name} changes from {old.type} to {new.type}.",
        "rename_field": f"The identity {name} is renamed {entity.predicate(new.name)}.",
    }
    obstacles = [SchemaChange(words[step["op"]], False) for step in steps]
    return Edit(with_part(replace(old, description=new.description)), steps, obstacles)


def _key_steps(name: str, old: IdentityDef, new: IdentityDef) -> Iterator[Step]:
    return _field_steps(name, FieldDef(old.name, old.type), FieldDef(new.name, new.type))


def remove_field(schema: Schema, entity: EntityDef, old: FieldDef, classify: Classify) -> Edit:
    return replace_schema(schema, _with_field(schema, entity, old, None), classify)


def _with_field(schema: Schema, entity: EntityDef, old: FieldDef, new: FieldDef | None) -> Schema:
    fields = tuple(filter(None, (new if item.name == old.name else item for item in entity.fields)))
    label = (new.name if new else None) if entity.label == old.name else entity.label
    return checked_schema(schema.with_entity(replace(entity, fields=fields, label=label)).entities)


def replace_schema(old: Schema, new: Schema, classify: Classify) -> Edit:
    """All of it applies at once, or none. The steps take a lost name and a like new one for a rename."""
    if obstacles := [change for change in classify(new) if not change.additive]:
        return Edit(old, in_order(_steps(old, new)), obstacles)
    return Edit(new)


def _steps(old: Schema, new: Schema) -> Iterator[Step]:
    successors = _successors(old, new)
    old_names = {after.name: before for before, after in successors.items()}
    for entity in old.entities:
        if after := successors.get(entity.name):
            fields = tuple(replace(item, target=old_names.get(item.target or "", item.target)) for item in after.fields)
            yield from _entity_steps(entity, replace(after, fields=fields))


def _successors(old: Schema, new: Schema) -> dict[str, EntityDef]:
    before = {entity.name for entity in old.entities}
    found = {entity.name: entity for entity in new.entities if entity.name in before}
    gained = [entity for entity in new.entities if entity.name not in before]
    for entity in (entity for entity in old.entities if entity.name not in found):
        if twin := next((o for o in gained if o.prefix == entity.prefix or _names(o) == _names(entity)), None):
            gained.remove(twin)
            found[entity.name] = twin
    return found


def _names(entity: EntityDef) -> set[str]:
    return {*entity.identity_named, *entity.field_named}


def _entity_steps(old: EntityDef, new: EntityDef) -> Iterator[Step]:
    gained = [item for item in new.fields if item.name not in _names(old)]
    for item in (item for item in old.fields if item.name not in new.identity_named):
        like = (other for other in gained if (other.type_name, other.multi) == (item.type_name, item.multi))
        if after := new.field_named.get(item.name) or next(like, None):
            gained = [other for other in gained if other is not after]
            yield from _field_steps(old.predicate(item.name), item, after)
        else:
            yield {"op": "drop_field", "field": old.predicate(item.name)}
    yield from _identity_steps(old, new)
    if old.name != new.name:
        yield {"op": "rename_entity", "entity": old.name, "to": new.name}


def _identity_steps(old: EntityDef, new: EntityDef) -> Iterator[Step]:
    lost = [part for part in old.identity if part.name not in new.identity_named]
    gained = [part for part in new.identity if part.name not in _names(old)]
    kept = [(part, new.identity_named[part.name]) for part in old.identity if part not in lost]
    renamed = list(zip(lost, gained, strict=False))
    for before, after in kept + renamed:
        yield from _key_steps(old.predicate(before.name), before, after)
    old_name = {after.name: before.name for before, after in renamed}
    wanted = [old_name.get(part.name, part.name) for part in new.identity]
    if set(wanted) != old.identity_named.keys() and set(wanted) <= _names(old):
        yield {"op": "change_identity", "entity": old.name, "to": wanted}


def _field_steps(name: str, old: FieldDef, new: FieldDef) -> Iterator[Step]:
    if old.type_name != new.type_name:
        yield {"op": "change_type", "field": name, "to": new.type_name}
    if old.cardinality != new.cardinality:
        yield {"op": "change_cardinality", "field": name, "to": new.cardinality}
    if old.name != new.name:
        yield {"op": "rename_field", "field": name, "to": new.name}


def in_order(steps: Iterable[Step]) -> list[Step]:
    return sorted(steps, key=_rank)


def _rank(step: Step) -> int:
    return _ORDER.index(step["op"]) if step["op"] in _ORDER else len(_ORDER)


def with_steps(plan: Sequence[Step], steps: Iterable[Step]) -> list[Step]:
    """Adds steps that use today's names. Each replaces an earlier one that does the same to the same subject.

    What was adjusted in the earlier one, such as its replacements, stays.
    """
    merged = list(plan)
    for given in steps:
        earlier = next((other for other in merged if aim(other) == aim(given) and other["op"] == given["op"]), {})
        step = earlier | given
        merged = [other for other in merged if aim(other) != aim(step)]
        later = (place for place, other in enumerate(merged) if _rank(other) > _rank(step))
        merged.insert(next(later, len(merged)), step)
    return merged


def aim(step: Step) -> list[object]:
    """What it does and to what, without the particulars. Replacing and retiring a rule set are one aim."""
    return [step["rule_set"]] if "rule_set" in step else [step.get(key) for key in ("op", "field", "entity")]
