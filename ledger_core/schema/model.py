"""A schema as the ledger uses it, whichever way it was declared."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal
from uuid import UUID

from ledger_core import limits
from ledger_core.errors import ErrorCode, LedgerError, invalid_value, over_limit, shown, suggestion
from ledger_core.values.refs import Ref
from ledger_core.values.text import checked_text, composed, snake_case
from ledger_core.values.types import REF, SPILLED, VALUE_TYPES, Spilled, decode_canonical

Cardinality = Literal["single", "multi"]
EXISTS = "exists"
_ESCAPED = re.compile("%(25|2F)")
_PLAIN_KEY = re.compile("[ -$&-.0-~]{1,200}").fullmatch  # Printable ASCII but % and /, far below the limit.


@dataclass(frozen=True)
class FieldDef:
    name: str
    type: str = "string"
    cardinality: Cardinality = "single"
    target: str | None = None
    """For a reference, the name of the entity type that it points to."""
    description: str = ""
    tags: tuple[str, ...] = ()

    @property
    def multi(self) -> bool:
        return self.cardinality == "multi"

    @property
    def type_name(self) -> str:
        return f"{REF}:{self.target}" if self.target else self.type


@dataclass(frozen=True)
class IdentityDef:
    name: str
    type: str = "string"
    primary_key: bool = False
    default: str | None = None
    """Canonical text. An address leaves out a value equal to it, so adding such a field moves no entity."""
    generated: bool = False
    factory: Callable[[], Any] | None = field(default=None, compare=False)
    description: str = ""
    tags: tuple[str, ...] = ()

    def encode(self, value: object) -> str:
        if self.type in ("string", "keyword") and isinstance(value, str):
            value = composed(checked_text(value))
            if not value and self.default != "":
                raise invalid_value(value, "a key", "Give a value that is not empty.")
        elif self.generated and self.type == "string" and isinstance(value, UUID):
            value = str(value)
        return VALUE_TYPES[self.type].encode(value)


@dataclass(frozen=True)
class EntityDef:
    name: str
    identity: tuple[IdentityDef, ...]
    fields: tuple[FieldDef, ...] = ()
    version: str = "1"
    label: str | None = None
    description: str = ""
    tags: tuple[str, ...] = ()

    @cached_property
    def prefix(self) -> str:
        return snake_case(self.name)

    @cached_property
    def exists(self) -> str:
        """The event type of `create` and `delete`."""
        return self.predicate(EXISTS)

    @cached_property
    def field_named(self) -> dict[str, FieldDef]:
        return {item.name: item for item in self.fields}

    @cached_property
    def identity_named(self) -> dict[str, IdentityDef]:
        """Sorted by name, which is their order in an address."""
        return {item.name: item for item in sorted(self.identity, key=lambda item: item.name)}

    @cached_property
    def label_field(self) -> FieldDef | None:
        """The field by which pages name an entity."""
        names = [self.label] if self.label else ["name", "title", "label"]
        return next((self.field_named[name] for name in names if name in self.field_named), None)

    def predicate(self, name: str) -> str:
        return f"{self.prefix}:{name}"

    @cached_property
    def _plain_key(self) -> str | None:
        """The name of its key, in the usual case of one text with no default. Such addresses are quick to make."""
        [part, *others] = self.identity
        return None if others or part.type != "string" or part.default is not None else part.name

    def address(self, texts: Mapping[str, str]) -> str:
        """The address for canonical identity texts, such as `company/code=A1`."""
        address = self.prefix
        for name, part in self.identity_named.items():
            text = texts.get(name)
            if text is not None and text != part.default:
                address += f"/{name}={text.replace('%', '%25').replace('/', '%2F')}"
        if len(address) > limits.ADDRESS_BYTES // 4 and len(address.encode()) > limits.ADDRESS_BYTES:
            raise over_limit(f"The key of this {self.name}", limits.ADDRESS_BYTES, "bytes")
        return address if "/" in address else address + "/"

    def identity_texts(self, address: str) -> dict[str, str]:
        texts = {part.name: part.default for part in self.identity if part.default is not None}
        for piece in filter(None, address.split("/")[1:]):
            name, _, text = piece.partition("=")
            texts[name] = _ESCAPED.sub(lambda m: chr(int(m[1], 16)), text) if "%" in text else text
        return texts

    def could_have(self, address: str) -> bool:
        """Whether an address of this type has its key. One from before a `Redefinition` may have another."""
        try:
            for name, text in self.identity_texts(address).items():
                decode_canonical(self.identity_named[name].type, text)
        except (KeyError, LedgerError):
            return False
        return True

    def ref_at(self, address: str) -> Ref:
        if self._plain_key and "%" not in address and (key := address.partition("=")[2]):
            return Ref(address, self.name, {self._plain_key: key})
        texts = self.identity_texts(address)
        identity = {
            part.name: VALUE_TYPES[part.type].decode(texts[part.name]) if part.name in texts else None
            for part in self.identity
        }
        return Ref(address, self.name, identity)

    def ref(self, values: Mapping[str, Any]) -> Ref:
        """The address for identity values. A generated one may be left out: older entities have none."""
        key = values.get(name) if (name := self._plain_key) and len(values) == 1 else None
        if type(key) is str and _PLAIN_KEY(key):
            return Ref(f"{self.prefix}/{name}={key}", self.name, {name or "": key})
        texts = {}
        for name, value in values.items():
            part = self.identity_named.get(name)
            if part is None:
                raise LedgerError(
                    ErrorCode.UNKNOWN_FIELD,
                    f"{shown(name)} is not part of the identity of {self.name}.",
                    value=name,
                    remedy=suggestion(name, self.identity_named),
                )
            try:
                texts[name] = part.encode(value)
            except LedgerError as error:
                raise error.at(self.predicate(name)) from None
        if len(texts) < len(self.identity):
            self._require_identity(texts)
        return self.ref_at(self.address(texts))

    def _require_identity(self, given: Mapping[str, str]) -> None:
        needed = [part for part in self.identity if part.default is None]
        missing = [part.name for part in needed if part.name not in given and not part.generated]
        if missing or (needed and all(part.generated for part in self.identity) and not given):
            names = ", ".join(missing or [part.name for part in needed])
            raise LedgerError(
                ErrorCode.INVALID_ARGUMENT,
                f"The identity of this {self.name} is incomplete.",
                expected=names,
                remedy=f"Give a value for {names}.",
            )


@dataclass(frozen=True, slots=True)
class Predicate:
    """A field together with its entity type."""

    name: str
    entity: EntityDef
    field: FieldDef
    multi: bool


@dataclass(frozen=True, slots=True)
class Redefinition:
    """An import gave a key or fields anew, whose every earlier claim had been retracted with an undone import."""

    entry: int
    """The id of the schema version that did so."""
    predicates: frozenset[str]
    before: "Schema"


class Schema:
    redefinition: Redefinition | None = None
    """The latest. Set by the ledger, so that what came before it stays legible."""
    fetch_blob: Callable[[str], bytes]
    """Set by the ledger that holds the schema, so that large bytes values can be read."""

    def __init__(self, entities: Iterable[EntityDef] = ()) -> None:
        self.entities = tuple(entities)
        self._entities: dict[str, EntityDef] = {}
        self.predicates: dict[str, Predicate] = {}
        self.fields_of: dict[str, list[Predicate]] = {}
        self.spelled: dict[tuple[str, str], Predicate] = {}
        """By the name of an entity type together with a field's own name, or with its predicate."""
        self._decoders: dict[str, Callable[[str], Any]] = {}
        for entity in self.entities:
            self._entities[entity.name] = self._entities[entity.prefix] = entity
            own = self.fields_of[entity.name] = []
            for item in entity.fields:
                name = entity.predicate(item.name)
                own.append(predicate := Predicate(name, entity, item, item.multi))
                self.spelled[entity.name, item.name] = self.spelled[entity.name, name] = predicate
                self.predicates[name] = predicate
                if item.type in VALUE_TYPES and item.type != "bytes":
                    self._decoders[name] = VALUE_TYPES[item.type].decode
        holders = ("blob", "bytes", "json")
        self.blob_predicates = frozenset(name for name, p in self.predicates.items() if p.field.type in holders)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Schema) and self.entities == other.entities

    def __hash__(self) -> int:
        return hash(self.entities)

    def find_entity(self, name: str) -> EntityDef | None:
        return self._entities.get(name) or self._entities.get(snake_case(name[: limits.NAME_CHARS + 1]))

    def entity(self, declared: object) -> EntityDef:
        """The entity type for a class or a name."""
        name = declared.__name__ if isinstance(declared, type) else str(declared)
        if (found := self.find_entity(name)) is None:
            raise LedgerError(
                ErrorCode.UNKNOWN_ENTITY,
                f"The schema has no entity type {shown(name)}.",
                value=name,
                remedy=suggestion(name, (entity.name for entity in self.entities)),
            )
        return found

    def entity_at(self, address: str) -> EntityDef:
        prefix = address.partition("/")[0]
        return self._entities.get(prefix) or self.entity(prefix)

    def predicate(self, declared: object, entity: EntityDef | None = None) -> Predicate:
        """The field for a class attribute or `entity:field`; with `entity`, for a bare field name too."""
        name = str(declared)
        if entity is not None and ":" not in name:
            name = entity.predicate(name)
        found = self.predicates.get(name)
        if found is None:
            prefix, _, short = name.partition(":")
            owner = self._entities.get(prefix)
            in_identity = owner is not None and short in owner.identity_named
            raise LedgerError(
                ErrorCode.UNKNOWN_FIELD,
                f"{name} is part of an identity, not a field."
                if in_identity
                else f"The schema has no field {shown(name)}.",
                value=name,
                remedy="Give it to ref()." if in_identity else suggestion(name, self.predicates),
            )
        if entity is not None and found.entity.prefix != entity.prefix:
            raise invalid_value(name, f"a field of {entity.name}", f"Use it with a {found.entity.name}.")
        return found

    def ref_at(self, address: str) -> Ref:
        entity = self.entity_at(address)
        if self.redefinition and not entity.could_have(address):
            return self.redefinition.before.ref_at(address)
        return entity.ref_at(address)

    def reading(self, entry_id: int) -> "Schema":
        """The newest schema that still reads an entry as it was written."""
        if self.redefinition and 0 < entry_id < self.redefinition.entry:
            return self.redefinition.before.reading(entry_id)
        return self

    def is_abandoned(self, entry_id: int, predicate: str) -> bool:
        """Whether an entry's field, or its entity's key, has been defined anew since."""
        last = self.redefinition
        if last is None or entry_id > last.entry:
            return False
        return predicate in last.predicates or last.before.is_abandoned(entry_id, predicate)

    def parse_ref(self, text: str) -> Ref:
        """Like `ref_at`, for an address that came from outside and may be anything."""
        entity = self.entity_at(checked_text(text))
        texts = entity.identity_texts(text)
        if "/" not in text or not texts.keys() <= entity.identity_named.keys():
            example = entity.address({part.name: "…" for part in entity.identity})
            raise invalid_value(text, f"the address of a {entity.name}", f"Write it as {example}.")
        named = entity.identity_named
        return entity.ref({name: decode_canonical(named[name].type, part) for name, part in texts.items()})

    def address_of(self, subject: object) -> str:
        """The address of a ref or a snapshot, or of its text form."""
        if type(subject) is Ref:
            return subject.address
        if isinstance(subject, str):
            return self.parse_ref(subject).address
        if isinstance(address := getattr(subject, "__address__", None), str):
            return address
        raise invalid_value(subject, "a reference to an entity", "Make one with sdk.ref(Type, key=value).")

    def encode(self, predicate: Predicate, value: object) -> str:
        item = predicate.field
        try:
            if predicate.multi and item.type == "json" and isinstance(value, bool):
                remedy = f"Wrap it in an array: in a set, Python could not tell it from {int(value)}."
                raise invalid_value(value, "a value for a multi field of JSON", remedy)
            if item.target is None:
                return VALUE_TYPES[item.type].encode(value)
            if type(value) is Ref and value.entity == item.target:
                return value.address
            target = self.entity(item.target)
            expected = f"a reference to a {target.name}"
            remedy = f"Make one with sdk.ref({target.name}, …)."
            if isinstance(value, str) and not value.startswith(target.prefix + "/"):
                raise invalid_value(value, expected, remedy)
            address = self.address_of(value)
            if not address.startswith(target.prefix + "/"):
                raise invalid_value(value, expected, remedy)
        except LedgerError as error:
            raise error.at(predicate.name) from None
        return address

    def decode(self, predicate: str, text: str) -> Any:
        plain = self._decoders.get(predicate)
        try:
            return plain(text) if plain else self.decode_as(self.predicates[predicate].field.type, text)
        except (KeyError, ValueError, ArithmeticError, LedgerError):
            if self.redefinition is None:
                raise
            return self.redefinition.before.decode(predicate, text)

    def decode_as(self, kind: str, text: str) -> Any:
        if kind == "bytes" and text.startswith(SPILLED):
            return text.content if isinstance(text, Spilled) else self.fetch_blob(text.removeprefix(SPILLED))
        return self.ref_at(text) if kind == REF else VALUE_TYPES[kind].decode(text)

    def with_entity(self, entity: EntityDef) -> "Schema":
        """This schema with one entity type added or replaced."""
        return Schema({**{item.prefix: item for item in self.entities}, entity.prefix: entity}.values())
