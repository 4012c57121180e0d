"""JSON Schemas, which are documents themselves, and the registry that binds id patterns to them."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from ledger_core.documents.paths import Path, as_index, find, to_path, to_pointer
from ledger_core.errors import ErrorCode, LedgerError, shown

SCHEMA_PREFIX = "urn:schema:"
REGISTRY = "urn:schema-registry"
"""Its value maps patterns of ids, in which * stands for any text, to the ids of schemas."""

Read = Callable[[str], dict[str, Any] | None]
_LISTED = 20


def matches(pattern: str, document: str) -> bool:
    first, *rest = pattern.split("*")
    if not rest:
        return pattern == document
    position = len(first) if document.startswith(first) else -1
    for part in rest[:-1]:
        if position >= 0 and (position := document.find(part, position)) >= 0:
            position += len(part)
    return position >= 0 and document[position:].endswith(rest[-1])


def _invalid(document: str, faults: list[str], remedy: str = "Correct it at those paths.") -> LedgerError:
    message = f"{document} is not valid. Nothing was written."
    return LedgerError(ErrorCode.INVALID_DOCUMENT, message, value=document, details=faults[:_LISTED], remedy=remedy)


class Bindings:
    """The schemas in force for one document. They describe its `value`."""

    def __init__(self, document: str, read: Read) -> None:
        self._document = document
        self._read = read
        self._registry: dict[str, str] = (read(REGISTRY) or {}).get("value", {})
        own = document == REGISTRY or document.startswith(SCHEMA_PREFIX)
        bound = () if own else (name for pattern, name in self._registry.items() if matches(pattern, document))
        self.schemas = {name: self._schema(name) for name in sorted(bound)}

    def _schema(self, name: str) -> Any:
        return (self._read(name) or {}).get("value") if name.startswith(SCHEMA_PREFIX) else None

    def shape(self, path: Path) -> type | None:
        """Whether the schemas ask for an array or an object at a path of the envelope."""
        places = [(schema, schema) for schema in self.schemas.values()] if path[:1] == ("value",) else []
        for segment in path[1:]:
            places = [(_under(part, segment), root) for place in places for part, root in self._parts(*place)]
        kinds = {str(part.get("type")) for place in places for part, _ in self._parts(*place)}
        return next(
            (shape for kind in sorted(kinds) for word, shape in (("array", list), ("object", dict)) if word in kind),
            None,
        )

    def _parts(self, schema: Any, root: Any) -> Iterator[tuple[dict[str, Any], Any]]:
        """A schema, and those that it takes in through $ref and allOf."""
        waiting, seen = [(schema, root)], set()
        for part, its_root in waiting:
            if isinstance(part, dict):
                yield part, its_root
                waiting += [(other, its_root) for other in part.get("allOf", ())]
                if isinstance(target := part.get("$ref"), str) and target not in seen:
                    seen.add(target)
                    name, _, pointer = target.partition("#")
                    base = self._schema(name) if name else its_root
                    waiting.append((find(base, to_path(pointer)) if pointer[:1] in ("", "/") else None, base))

    def check(self, envelope: dict[str, Any] | None) -> None:
        """None is a deletion."""
        document = self._document
        if envelope is None:
            if document in self._registry.values():
                raise _invalid(document, [f"{REGISTRY} binds it."], "Remove that binding first.")
        elif faults := list(self._faults(envelope)):
            raise _invalid(document, faults)

    def _faults(self, envelope: dict[str, Any]) -> Iterator[str]:
        is_schema, value = self._document.startswith(SCHEMA_PREFIX), envelope.get("value")
        if "value" not in envelope and (self.schemas or is_schema or self._document == REGISTRY):
            yield "/value: it is missing."
        elif self._document == REGISTRY:
            for pattern, name in value.items() if isinstance(value, dict) else [("", None)]:
                if not isinstance(name, str) or self._schema(name) is None:
                    yield f"{to_pointer(['value', pattern])}: {shown(name)} is not the id of a schema document."
        elif is_schema:
            yield from self._violations("JSON Schema", None, value)
        for name, schema in self.schemas.items() if "value" in envelope else ():
            yield from self._violations(name, schema, value)

    def _violations(self, name: str, schema: Any, value: Any) -> Iterator[str]:
        """With a schema of None, the value is itself checked as a schema."""
        # These take a tenth of a second to import, and most ledgers have no schemas.
        from jsonschema import Draft202012Validator, validators
        from referencing import Registry, Resource
        from referencing.exceptions import NoSuchResource, Unresolvable
        from referencing.jsonschema import DRAFT202012

        def retrieve(uri: str) -> Resource[Any]:
            """Only this ledger's schemas: nothing is ever fetched."""
            if (found := self._schema(uri)) is None:
                raise NoSuchResource(uri)
            return Resource.from_contents(found, default_specification=DRAFT202012)

        declared = value if schema is None else schema
        named = isinstance(declared, dict) and isinstance(declared.get("$schema"), str)
        draft = validators.validator_for(declared, default=Draft202012Validator) if named else Draft202012Validator
        registry: Any = Registry(retrieve=retrieve)  # type: ignore[call-arg]
        formats = draft.FORMAT_CHECKER if schema is None else None
        validator = draft(draft.META_SCHEMA if schema is None else schema, registry=registry, format_checker=formats)
        try:
            for error in validator.iter_errors(value):
                yield f"{to_pointer(['value', *error.absolute_path])}: {error.message[:300]} ({name})."
        except Unresolvable as error:
            yield f"{name} refers to {shown(error.ref)}, which is no schema of this ledger."
        except (RecursionError, re.error):
            yield f"{name} refers to itself without end, or has a bad pattern."


def _under(schema: dict[str, Any], segment: str) -> Any:
    if segment in schema.get("properties", {}):
        return schema["properties"][segment]
    index, first = as_index(segment), schema.get("prefixItems", [])
    if (index is not None or segment == "-") and (first or "items" in schema):
        return first[index] if index is not None and index < len(first) else schema.get("items")
    return schema.get("additionalProperties")
