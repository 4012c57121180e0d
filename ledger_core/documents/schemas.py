"""JSON Schemas, which are documents themselves, and the registry that binds id patterns to them."""

import json
import re
from collections.abc import Callable, Iterator
from functools import cache
from itertools import islice
from typing import Any

from ledger_core.documents.paths import Path, to_pointer
from ledger_core.documents.shapes import shape_at
from ledger_core.documents.validation import LISTED, faults_of
from ledger_core.errors import ErrorCode, LedgerError, shown

SCHEMA_PREFIX = "urn:schema:"
REGISTRY = "urn:schema-registry"
"""Its value maps patterns of ids, in which * stands for any text, to the ids of schemas."""

Read = Callable[[str], dict[str, Any] | None]
_MENTION = re.compile(rf'"({SCHEMA_PREFIX}[^"#\s]+)')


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
    return LedgerError(ErrorCode.INVALID_DOCUMENT, message, value=document, details=faults, remedy=remedy)


class Bindings:
    """The schemas in force for one document. They describe its `value`."""

    def __init__(self, document: str, read: Read) -> None:
        self._document = document
        self._read = cache(read)
        self._registry: dict[str, str] = (read(REGISTRY) or {}).get("value", {})
        own = document == REGISTRY or document.startswith(SCHEMA_PREFIX)
        bound = () if own else (name for pattern, name in self._registry.items() if matches(pattern, document))
        self.schemas = {name: self._schema(name) for name in sorted(bound)}

    def _schema(self, name: str) -> Any:
        return (self._read(name) or {}).get("value") if name.startswith(SCHEMA_PREFIX) else None

    def shape(self, path: Path) -> type | None:
        """Whether the schemas ask for an array or an object at a path of the envelope."""
        return shape_at(self.schemas.values(), path[1:], self._schema) if path[:1] == ("value",) else None

    def check(self, envelope: dict[str, Any] | None) -> None:
        """None is a deletion."""
        document = self._document
        if envelope is None:
            if document in self._registry.values():
                raise _invalid(document, [f"{REGISTRY} binds it."], "Remove that binding first.")
        elif faults := list(islice(self._faults(envelope), LISTED)):
            raise _invalid(document, faults)

    def _faults(self, envelope: dict[str, Any]) -> Iterator[str]:
        is_schema, value = self._document.startswith(SCHEMA_PREFIX), envelope.get("value")
        if "value" not in envelope and (self.schemas or is_schema or self._document == REGISTRY):
            yield "/value: it is missing."
        elif self._document == REGISTRY:
            for pattern, name in value.items() if isinstance(value, dict) else [("", None)]:
                if not isinstance(name, str) or self._schema(name) is None:
                    yield f"{to_pointer(['value', pattern])}: {shown(name)} is not the id of a schema document."
        elif is_schema or self.schemas:
            yield from faults_of(value, list(self.schemas), self._reachable(), is_schema=is_schema)

    def _reachable(self) -> dict[str, Any]:
        """The bound schemas, and those whose ids they mention, directly or not."""
        found, waiting = dict(self.schemas), list(self.schemas.values())
        while waiting:
            for name in set(_MENTION.findall(json.dumps(waiting.pop(), ensure_ascii=False))) - found.keys():
                found[name] = self._schema(name)
                waiting.append(found[name])
        return found
