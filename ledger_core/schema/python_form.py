"""A schema written out as Python classes, which load back as the same schema."""

import keyword
import unicodedata
from uuid import uuid4

from ledger_core.schema.model import EntityDef, FieldDef, IdentityDef, Schema
from ledger_core.values.types import decode_canonical

_ANNOTATIONS = {
    "string": "str",
    "int": "int",
    "float": "float",
    "decimal": "Decimal",
    "bool": "bool",
    "date": "date",
    "instant": "datetime",
    "uuid": "UUID",
    "keyword": "Keyword",
    "bytes": "bytes",
    "json": "Any",
    "blob": "Blob",
}
_IMPORTS = {
    "datetime": ("date", "datetime"),
    "decimal": ("Decimal",),
    "typing": ("Any",),
    "uuid": ("UUID",),
    "ledger_core": ("Blob", "Entity", "Field", "Identity", "Keyword"),
}
_PARSERS = {
    "decimal": "Decimal",
    "date": "date.fromisoformat",
    "instant": "datetime.fromisoformat",
    "uuid": "UUID",
    "keyword": "Keyword",
}
_OWN_FACTORY = '''\
def _own_factory() -> str:
    """A ledger records that an identity value is generated, but not by which function."""
    raise NotImplementedError("Name the function that makes this identity value.")'''
# A class of one of these names would hide something that the module uses, or be read as a type of value.
_TAKEN = {*_ANNOTATIONS.values(), "Entity", "Field", "Identity", "ENTITIES", "NotImplementedError", "Optional"}
_TAKEN |= {"annotations", "dict", "frozenset", "list", "set", "type"}


def schema_to_python(schema: Schema) -> str:
    """The text of a module whose list `ENTITIES` is for `SDKStore.from_schema_classes`."""
    variables, blocks = [], []
    for number, entity in enumerate(schema.entities, 1):
        plain = _fits_a_class_statement(entity)
        variables.append(entity.name if _is_free(entity.name) else f"_entity_{number}")
        blocks.append(_class_statement(entity) if plain else f"{variables[-1]} = {_type_call(entity)}")
    if any(_has_own_factory(part) for entity in schema.entities for part in entity.identity):
        blocks.insert(0, _OWN_FACTORY)
    return "\n\n\n".join([_imports(schema), *blocks, f"ENTITIES = [{', '.join(variables)}]"]) + "\n"


def _imports(schema: Schema) -> str:
    used = {"Entity", "Field", "Identity"}
    used |= {_ANNOTATIONS.get(member.type, "") for entity in schema.entities for member in _members(entity)}
    *standard, own = (
        f"from {module} import {', '.join(name for name in names if name in used)}"
        for module, names in _IMPORTS.items()
        if used.intersection(names)
    )
    return "\n\n".join(filter(None, ["from __future__ import annotations", "\n".join(standard), own]))


def _members(entity: EntityDef) -> tuple[IdentityDef | FieldDef, ...]:
    return (*entity.identity, *entity.fields)


def _is_identifier(name: str) -> bool:
    """Python would silently read an identifier in its NFKC form."""
    return name.isidentifier() and not keyword.iskeyword(name) and unicodedata.is_normalized("NFKC", name)


def _is_free(name: str) -> bool:
    return _is_identifier(name) and name not in _TAKEN


def _fits_a_class_statement(entity: EntityDef) -> bool:
    names = {member.name for member in _members(entity)}
    called = {_PARSERS.get(part.type, "").partition(".")[0] for part in entity.identity if part.default is not None}
    return _is_free(entity.name) and all(map(_is_identifier, names)) and not names & called


def _class_statement(entity: EntityDef) -> str:
    lines = [f"class {entity.name}(Entity):"]
    for member in _members(entity):
        target = member.target if isinstance(member, FieldDef) else None
        annotation = _ANNOTATIONS.get(member.type) or (target if _is_annotation(target) else None)
        lines.append(f"    {member.name}: {annotation or 'object'} = {_call(member, typed=annotation is None)}")
    if meta := _meta(entity):
        lines += ["", "    class Meta:", *(f"        {name} = {text}" for name, text in meta.items())]
    return "\n".join(lines)


def _is_annotation(target: str | None) -> bool:
    return target is not None and _is_free(target)


def _type_call(entity: EntityDef) -> str:
    """For names that a class statement cannot spell."""
    members = {member.name: _call(member, typed=True) for member in _members(entity)}
    if meta := _meta(entity):
        members["Meta"] = f'type("Meta", (), dict({_arguments(meta)}))'
    body = "".join(f"    {_quoted(name)}: {text},\n" for name, text in members.items())
    return f"type({_quoted(entity.name)}, (Entity,), {{\n{body}}})"


def _meta(entity: EntityDef) -> dict[str, str]:
    given = {"version": _quoted(entity.version)} if entity.version != "1" else {}
    return given | ({"label": _quoted(entity.label)} if entity.label else {}) | _wording(entity)


def _call(member: IdentityDef | FieldDef, typed: bool) -> str:
    given: dict[str, str] = {}
    if isinstance(member, FieldDef):
        given["cardinality"] = _quoted(member.cardinality)
        if typed:
            given["type"] = _quoted(member.type_name)
        return f"Field({_arguments(given | _wording(member))})"
    if member.primary_key:
        given["primary_key"] = "True"
    if member.default is not None:
        given["default"] = _literal(member.type, member.default)
    if member.generated:
        given["default_factory"] = "_own_factory" if _has_own_factory(member) else '"uuid4"'
    if typed:
        given["type"] = _quoted(member.type)
    return f"Identity({_arguments(given | _wording(member))})"


def _has_own_factory(part: IdentityDef) -> bool:
    return part.generated and part.factory is not uuid4


def _literal(kind: str, canonical: str) -> str:
    if kind in _PARSERS:
        return f"{_PARSERS[kind]}({_quoted(canonical)})"
    return _quoted(canonical) if kind == "string" else repr(decode_canonical(kind, canonical))


def _wording(described: EntityDef | IdentityDef | FieldDef) -> dict[str, str]:
    given = {"description": _quoted(described.description)} if described.description else {}
    return given | ({"tags": f"[{', '.join(map(_quoted, described.tags))}]"} if described.tags else {})


def _arguments(given: dict[str, str]) -> str:
    return ", ".join(f"{name}={text}" for name, text in given.items())


def _quoted(text: str) -> str:
    spelled = repr(text)
    return spelled if '"' in text or "'" in text else f'"{spelled[1:-1]}"'
