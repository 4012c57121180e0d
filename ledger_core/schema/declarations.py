"""Schemas declared as Python classes."""

import inspect
import re
import sys
import types
import typing
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from typing import Any, ClassVar
from uuid import UUID, uuid4

from ledger_core.errors import LedgerError
from ledger_core.schema.checks import IDENTITY_TYPES, checked_schema, invalid_schema
from ledger_core.schema.model import Cardinality, EntityDef, FieldDef, IdentityDef, Schema
from ledger_core.values.refs import Blob
from ledger_core.values.text import snake_case
from ledger_core.values.types import REF, Keyword

_TYPE_OF: dict[object, str] = {
    str: "string",
    int: "int",
    float: "float",
    Decimal: "decimal",
    bool: "bool",
    date: "date",
    datetime: "instant",
    UUID: "uuid",
    Keyword: "keyword",
    bytes: "bytes",
    dict: "json",
    list: "json",
    Any: "json",
    Blob: "blob",
}
_TYPE_NAMED = {getattr(python_type, "__name__", ""): name for python_type, name in _TYPE_OF.items()}
_SET_TYPES = ("set", "frozenset", "list")


@dataclass(repr=False)
class _Member:
    """A class attribute that stands for a field. As text it is that field's predicate."""

    definition: FieldDef | IdentityDef
    type: str | None
    default: object = None
    predicate: str = ""

    def __repr__(self) -> str:
        return self.predicate

    def __hash__(self) -> int:
        return hash(self.predicate)


def Identity(
    *,
    primary_key: bool = False,
    default: object = None,
    default_factory: Callable[[], Any] | str | None = None,
    type: str | None = None,
    description: str = "",
    tags: Iterable[str] = (),
) -> Any:
    """Declares part of an entity's address. `default_factory` is a function, or "uuid4"."""
    factory = uuid4 if default_factory == "uuid4" else default_factory
    if factory is not None and not callable(factory):
        raise invalid_schema(['default_factory must be a function or "uuid4".'])
    part = IdentityDef("", "", primary_key, None, factory is not None, factory, description, tuple(tags))
    return _Member(part, type, default)


def Field(
    *, cardinality: Cardinality = "single", type: str | None = None, description: str = "", tags: Iterable[str] = ()
) -> Any:
    """Declares a field. Its type is that of the annotation, unless `type` names one."""
    return _Member(FieldDef("", "", cardinality, None, description, tuple(tags)), type)


class Entity:
    """The base of schema classes. An inner class `Meta` may give version, label, description and tags."""

    __members__: ClassVar[dict[str, tuple[_Member, object]]] = {}

    def __init_subclass__(cls) -> None:
        annotations = _annotations(cls)
        own = {name: item for name, item in vars(cls).items() if isinstance(item, _Member)}
        cls.__members__ = {}
        for base in reversed(cls.__mro__[1:]):
            cls.__members__ |= vars(base).get("__members__", {})
        cls.__members__ |= {name: (member, annotations.get(name)) for name, member in own.items()}
        for name, (member, _) in cls.__members__.items():
            setattr(cls, name, replace(member, predicate=f"{snake_case(cls.__name__)}:{name}"))
        declared = (name for name, kind in annotations.items() if "ClassVar" not in str(kind) and name[0] != "_")
        if bare := [name for name in declared if name not in own]:
            raise invalid_schema([f"{cls.__name__}.{name} needs = Field() or = Identity()." for name in bare])


def _annotations(cls: type) -> dict[str, object]:
    if sys.version_info >= (3, 14):
        import annotationlib

        return dict(annotationlib.get_annotations(cls, format=annotationlib.Format.FORWARDREF))
    return dict(inspect.get_annotations(cls))


def schema_from_classes(classes: Iterable[type[Entity]]) -> Schema:
    return checked_schema(_entity(declared) for declared in classes)


def _entity(declared: type[Entity]) -> EntityDef:
    if not (isinstance(declared, type) and issubclass(declared, Entity)):
        raise invalid_schema([f"{declared!r} is not a subclass of Entity."])
    identity, fields = [], []
    for name, (member, annotation) in declared.__members__.items():
        place = f"{declared.__name__}.{name}"
        multi = isinstance(member.definition, FieldDef) and member.definition.multi
        kind, _, target = (member.type or _type_of(place, annotation, multi)).partition(":")
        if isinstance(member.definition, FieldDef):
            fields.append(replace(member.definition, name=name, type=kind, target=target or None))
        else:
            identity.append(_identity(place, replace(member.definition, name=name, type=kind), member.default))
    meta = getattr(declared, "Meta", None)
    return EntityDef(
        declared.__name__,
        tuple(identity),
        tuple(fields),
        version=str(getattr(meta, "version", 1)),
        label=getattr(meta, "label", None),
        description=getattr(meta, "description", ""),
        tags=tuple(getattr(meta, "tags", ())),
    )


def _identity(place: str, part: IdentityDef, default: object) -> IdentityDef:
    if default is None or part.type not in IDENTITY_TYPES:
        return part
    try:
        return replace(part, default=replace(part, default="").encode(default))
    except LedgerError as error:
        raise invalid_schema([f"The default of {place}: {error}"]) from None


def _type_of(place: str, annotation: object, multi: bool) -> str:
    if isinstance(annotation, typing.ForwardRef):
        annotation = annotation.__forward_arg__
    if isinstance(annotation, str):
        return _type_named(annotation, multi)
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    present = [argument for argument in arguments if argument is not type(None)]
    if origin in (typing.Union, types.UnionType) and len(present) == 1:
        return _type_of(place, present[0], multi)
    if multi and arguments and getattr(origin, "__name__", "") in _SET_TYPES:
        return _type_of(place, arguments[0], multi=False)
    if isinstance(annotation, type) and issubclass(annotation, Entity):
        return f"{REF}:{annotation.__name__}"
    if (found := _TYPE_OF.get(origin or annotation)) is None:
        raise invalid_schema([f"{place} needs an annotation among {', '.join(_TYPE_NAMED)}, or an entity type."])
    return found


def _type_named(text: str, multi: bool) -> str:
    """Reads an annotation that is still text, without evaluating it."""
    text = re.sub(r"\s|['\"]|\w+\.", "", text).removesuffix("|None").removeprefix("None|")
    outer, _, inner = text.removesuffix("]").partition("[")
    if inner and (outer == "Optional" or (multi and outer in _SET_TYPES)):
        return _type_named(inner, multi and outer == "Optional")
    return _TYPE_NAMED.get(outer) or f"{REF}:{outer}"
