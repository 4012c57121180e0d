"""Schemas declared and stored as JSON, and the digest of their structure."""

import json
from hashlib import sha256
from typing import Any, Literal
from uuid import uuid4

import msgspec
from msgspec import UNSET, Struct, UnsetType

from ledger_core.schema.checks import checked_schema, invalid_schema
from ledger_core.schema.model import Cardinality, EntityDef, FieldDef, IdentityDef, Schema
from ledger_core.values.json import canonical_json
from ledger_core.values.json_text import distinct_members


class _Described(Struct, omit_defaults=True, forbid_unknown_fields=True, kw_only=True):
    name: str
    description: str = ""
    tags: tuple[str, ...] = ()


# A type and a cardinality may be left out, but are always written.
class _Identity(_Described, kw_only=True):
    type: str | UnsetType = UNSET
    primary_key: bool = False
    default: str | int | bool | None = None
    default_factory: Literal["uuid4", "custom"] | None = None


class _Field(_Described, kw_only=True):
    type: str | UnsetType = UNSET
    cardinality: Cardinality | UnsetType = UNSET


class _Entity(_Described, kw_only=True):
    identity: list[_Identity]
    fields: list[_Field] = []
    version: str | int = "1"
    label: str | None = None


class _Schema(Struct, forbid_unknown_fields=True):
    entities: list[_Entity]


def schema_from_json(declared: object) -> Schema:
    """Takes the JSON text, or the value that it parses to."""
    try:
        text = declared if isinstance(declared, str | bytes) else canonical_json(declared)
        parsed = msgspec.json.decode(text, type=_Schema)
        json.loads(text, object_pairs_hook=distinct_members)  # Of a repeated key, msgspec would keep the last.
    except (msgspec.MsgspecError, UnicodeError) as error:
        raise invalid_schema([str(error)]) from None
    return checked_schema(
        EntityDef(
            entity.name,
            tuple(map(_identity_def, entity.identity)),
            tuple(map(_field_def, entity.fields)),
            str(entity.version),
            entity.label,
            entity.description,
            entity.tags,
        )
        for entity in parsed.entities
    )


def _identity_def(part: _Identity) -> IdentityDef:
    default = part.default if isinstance(part.default, str | None) else canonical_json(part.default)
    factory = uuid4 if part.default_factory == "uuid4" else None
    generated = part.default_factory is not None
    kind = "string" if part.type is UNSET else part.type
    return IdentityDef(part.name, kind, part.primary_key, default, generated, factory, part.description, part.tags)


def _field_def(item: _Field) -> FieldDef:
    kind, _, target = ("string" if item.type is UNSET else item.type).partition(":")
    return FieldDef(item.name, kind, item.cardinality or "single", target or None, item.description, item.tags)


def schema_to_json(schema: Schema) -> dict[str, Any]:
    entities = [
        _Entity(
            name=entity.name,
            identity=[_identity_json(part) for part in entity.identity],
            fields=[_field_json(item) for item in entity.fields],
            version=entity.version,
            label=entity.label,
            description=entity.description,
            tags=entity.tags,
        )
        for entity in schema.entities
    ]
    return dict(msgspec.json.decode(msgspec.json.encode(_Schema(entities))))


def _identity_json(part: IdentityDef) -> _Identity:
    return _Identity(
        name=part.name,
        type=part.type,
        primary_key=part.primary_key,
        default=part.default,
        default_factory=("uuid4" if part.factory is uuid4 else "custom") if part.generated else None,
        description=part.description,
        tags=part.tags,
    )


def _field_json(item: FieldDef) -> _Field:
    return _Field(
        name=item.name, type=item.type_name, cardinality=item.cardinality, description=item.description, tags=item.tags
    )


def schema_digest(schema: Schema) -> str:
    """A hash of what decides how entries are read. Order, labels, descriptions and tags are left out."""
    structure = {
        entity.name: {
            "version": entity.version,
            "identity": {part.name: [part.type, part.primary_key, part.default] for part in entity.identity},
            "fields": {item.name: [item.type_name, item.cardinality] for item in entity.fields},
        }
        for entity in schema.entities
    }
    return sha256(canonical_json(structure).encode()).hexdigest()
