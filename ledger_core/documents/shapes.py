"""Whether a schema asks for an array or an object at a path.

Stored patches are replayed through this, so its answers are part of the storage format and may never change.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any
from urllib.parse import unquote

from ledger_core.documents.paths import Path, as_index, find, to_path
from ledger_core.errors import LedgerError

_Place = tuple[Any, Any]
"""A schema, and the root against which its references resolve."""

_IMPLIED = {"properties": dict, "additionalProperties": dict, "items": list, "prefixItems": list}


def shape_at(schemas: Iterable[Any], path: Path, named: Callable[[str], Any]) -> type | None:
    """None where the schemas allow both, or say nothing. `named` gives the schema that has an id."""
    places: list[_Place] = [(schema, schema) for schema in schemas]
    for segment in path:
        places = [(_under(part, segment), root) for part, root in _parts(places, named)]
    shapes = {shape for part, _ in _parts(places, named) for shape in _shapes(part)}
    return shapes.pop() if len(shapes) == 1 else None


def _shapes(schema: dict[str, Any]) -> list[type]:
    if "type" not in schema:
        return [shape for keyword, shape in _IMPLIED.items() if keyword in schema]
    kinds = schema["type"] if isinstance(schema["type"], list) else [schema["type"]]
    return [shape for kind, shape in (("array", list), ("object", dict)) if kind in kinds]


def _parts(places: list[_Place], named: Callable[[str], Any]) -> Iterator[tuple[dict[str, Any], Any]]:
    """The schemas, and those that they take in through $ref, allOf, anyOf and oneOf."""
    waiting, seen = list(places), set()
    for part, root in waiting:
        if isinstance(part, dict) and id(part) not in seen:
            seen.add(id(part))
            yield part, root
            for others in (part.get(keyword) for keyword in ("allOf", "anyOf", "oneOf")):
                waiting += [(other, root) for other in others] if isinstance(others, list) else []
            if isinstance(target := part.get("$ref"), str):
                name, _, pointer = target.partition("#")
                base = named(name) if name else root
                waiting.append((_pointed_at(base, unquote(pointer)), base))


def _pointed_at(schema: Any, pointer: str) -> Any:
    try:
        return find(schema, to_path(pointer))
    except LedgerError:
        return None


def _under(schema: dict[str, Any], segment: str) -> Any:
    if isinstance(properties := schema.get("properties"), dict) and segment in properties:
        return properties[segment]
    index, first = as_index(segment), schema.get("prefixItems")
    if index is not None and isinstance(first, list) and index < len(first):
        return first[index]
    if (index is not None or segment == "-") and "items" in schema:
        return schema["items"]
    return schema.get("additionalProperties")
