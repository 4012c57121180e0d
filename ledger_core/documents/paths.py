"""Places in a JSON value: RFC 6901 pointers, or lists of keys and indexes."""

import re
from collections.abc import Sequence
from typing import Any

from ledger_core import limits
from ledger_core.errors import invalid_value, over_limit

Path = tuple[str, ...]
PathLike = str | Sequence[str | int]

MISSING: Any = object()
_INDEX = re.compile(r"0|[1-9][0-9]{0,17}")


def to_path(given: object) -> Path:
    if isinstance(given, list | tuple):
        path = tuple(map(str, given))
    elif isinstance(given, str) and given[:1] in ("", "/") and not re.search("~(?![01])", given):
        path = tuple(part.replace("~1", "/").replace("~0", "~") for part in given.split("/")[1:])
    else:
        raise invalid_value(given, "a JSON pointer", "Write it like /value/items/0, with ~1 for a / in a key.")
    if len(path) > limits.JSON_DEPTH:
        raise over_limit("The path", limits.JSON_DEPTH, "levels")
    return path


def to_pointer(path: Sequence[object]) -> str:
    return "".join("/" + str(part).replace("~", "~0").replace("/", "~1") for part in path)


def as_index(segment: str) -> int | None:
    return int(segment) if _INDEX.fullmatch(segment) else None


def child(parent: Any, segment: str) -> Any:
    """MISSING if there is none."""
    if isinstance(parent, dict):
        return parent.get(segment, MISSING)
    index = as_index(segment)
    return parent[index] if isinstance(parent, list) and index is not None and index < len(parent) else MISSING


def find(value: Any, path: Path) -> Any:
    for segment in path:
        value = child(value, segment)
    return value
