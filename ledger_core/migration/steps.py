"""What every step of a plan can be asked, and the steps that only rename or drop."""

from collections.abc import Callable, Iterator
from dataclasses import replace as with_changes

from msgspec.structs import replace

from ledger_core.log.records import ADD, REMOVE, SET, Record
from ledger_core.migration.findings import MigrationReport
from ledger_core.schema.checks import checked_schema
from ledger_core.schema.model import EntityDef, FieldDef, IdentityDef, Schema

Histories = Callable[[EntityDef], Iterator[tuple[str, list[Record]]]]
"""Gives each entity of a type with all its claims and retractions, as the earlier steps leave them."""


class Step:
    """Takes names, addresses and claims from the schema `before` to the schema `after`. By default, unchanged."""

    def __init__(self, number: int, before: Schema) -> None:
        self.number = number
        self.before = self.after = before
        self.merged: set[str] = set()
        """The new addresses that stand for several old ones."""

    def survey(self, histories: Histories, instant: int, report: MigrationReport) -> None:
        """Looks at the history before any claim is mapped."""

    def entity(self, name: str) -> str:
        return name

    def predicate(self, name: str) -> str | None:
        """Also for identity parts and `exists`. None if it is dropped."""
        return name

    def address(self, address: str) -> str:
        return address

    def claim(self, claim: Record) -> Record | None:
        """The same object if nothing changes, and None if it is dropped."""
        name, entity = self.predicate(claim.type), self.address(claim.entity or "")
        target = claim.target and self.address(claim.target)
        if (name, entity, target) == (claim.type, claim.entity, claim.target):
            return claim
        return None if name is None else replace(claim, type=name, entity=entity, target=target)

    def _with(self, entity: EntityDef) -> None:
        self.after = checked_schema(self.before.with_entity(entity).entities)


def member_of(schema: Schema, field: object) -> tuple[EntityDef, FieldDef | IdentityDef]:
    prefix, _, name = str(field).partition(":")
    entity = schema.entity(prefix)
    return entity, entity.identity_named.get(name) or schema.predicate(entity.predicate(name)).field


def with_member(entity: EntityDef, old: FieldDef | IdentityDef, new: FieldDef | IdentityDef | None) -> EntityDef:
    identity = tuple(new if part is old and isinstance(new, IdentityDef) else part for part in entity.identity)
    fields = (new if item is old else item for item in entity.fields)
    is_label = entity.label_field is old
    label = (new and new.name) if is_label and (entity.label or (new and new.name != old.name)) else entity.label
    return with_changes(
        entity, identity=identity, fields=tuple(f for f in fields if isinstance(f, FieldDef)), label=label or None
    )


def without_value(claim: Record) -> Record | None:
    """For a claim whose value the plan does away with. A `set` still supersedes what came before it."""
    if claim.kind in (ADD, REMOVE):
        return None
    return replace(claim, kind=REMOVE, value=None, target=None, decision=None) if claim.kind == SET else claim


class RenameEntity(Step):
    def __init__(self, number: int, before: Schema, entity: object, to: str) -> None:
        super().__init__(number, before)
        self._old = before.entity(entity)
        self._new = with_changes(self._old, name=to)

        def retargeted(item: EntityDef) -> EntityDef:
            fields = (with_changes(f, target=to) if f.target == self._old.name else f for f in item.fields)
            return with_changes(item, name=self.entity(item.name), fields=tuple(fields))

        self.after = checked_schema(map(retargeted, before.entities))

    def entity(self, name: str) -> str:
        return self._new.name if name == self._old.name else name

    def _reprefixed(self, text: str, mark: str) -> str:
        prefix, _, rest = text.partition(mark)
        return self._new.prefix + mark + rest if prefix == self._old.prefix else text

    def predicate(self, name: str) -> str:
        return self._reprefixed(name, ":")

    def address(self, address: str) -> str:
        return self._reprefixed(address, "/")


class RenameField(Step):
    def __init__(self, number: int, before: Schema, field: object, to: str) -> None:
        super().__init__(number, before)
        self._entity, self._member = member_of(before, field)
        self._to = to.removeprefix(self._entity.prefix + ":")
        self._old = self._entity.predicate(self._member.name)
        self._new = with_member(self._entity, self._member, with_changes(self._member, name=self._to))
        self._with(self._new)

    def predicate(self, name: str) -> str:
        return self._entity.predicate(self._to) if name == self._old else name

    def address(self, address: str) -> str:
        if isinstance(self._member, FieldDef) or not address.startswith(self._entity.prefix + "/"):
            return address
        texts = self._entity.identity_texts(address)
        return self._new.address(
            {self._to if name == self._member.name else name: text for name, text in texts.items()}
        )


class DropField(Step):
    def __init__(self, number: int, before: Schema, field: object) -> None:
        super().__init__(number, before)
        self._dropped = before.predicate(field)
        self._with(with_member(self._dropped.entity, self._dropped.field, None))

    def predicate(self, name: str) -> str | None:
        return None if name == self._dropped.name else name
