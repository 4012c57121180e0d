"""Applying patches: RFC 6902, with an `add` that creates missing parents, and `splice`."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ledger_core import limits
from ledger_core.documents.paths import MISSING, Path, as_index, child, find, to_path, to_pointer
from ledger_core.errors import ErrorCode, LedgerError, invalid_value, over_limit, shown
from ledger_core.values.json import canonical_json

Operation = Mapping[str, Any]
Shape = Callable[[Path], type | None]
"""Says whether a missing parent at a path is to be a list or a dict, if a schema decides that."""

_MEMBERS = {
    "add": ("value",),
    "replace": ("value",),
    "test": ("value",),
    "remove": (),
    "move": ("from",),
    "copy": ("from",),
    "splice": ("index", "remove", "add"),
}


def _failed(message: str, remedy: str = "Read the document again, and correct the operation.") -> LedgerError:
    return LedgerError(ErrorCode.PATCH_FAILED, message, remedy=remedy)


def apply_patch(value: Any, operations: Sequence[Operation], shape: Shape = lambda _: None) -> Any:
    """Changes `value` in place, and gives the result. After a failure, `value` is to be thrown away."""
    if not isinstance(operations, list | tuple):
        raise invalid_value(operations, "a list of operations", "Put the operation in a list.")
    patcher = _Patcher(value, shape)
    for number, operation in enumerate(operations, 1):
        try:
            patcher.apply(operation)
        except LedgerError as error:
            raise error.at(f"Operation {number}") from None
    return patcher.root


class _Patcher:
    def __init__(self, root: Any, shape: Shape) -> None:
        self.root = root
        self._shape = shape
        self._copied = 0

    def apply(self, operation: Operation) -> None:
        name = operation.get("op") if isinstance(operation, Mapping) else None
        if not isinstance(name, str) or name not in _MEMBERS:
            raise _failed(f"{shown(name)} is not an operation.", f"Give op as one of {', '.join(_MEMBERS)}.")
        if lacking := [member for member in ("path", *_MEMBERS[name]) if member not in operation]:
            raise _failed(f"{name} lacks {lacking[0]}.", "Add that member.")
        getattr(self, f"_{name}")(_pointer(operation["path"]), operation)

    def _existing(self, path: Path) -> Any:
        if (found := find(self.root, path)) is MISSING:
            raise _failed(f"There is nothing at {shown(to_pointer(path))}.")
        return found

    def _copy_of(self, value: Any) -> Any:
        """Copies can double a document at each step, so their total is bounded."""
        text = canonical_json(value)
        self._copied += len(text)
        if self._copied > 2 * limits.JSON_CHARS:
            raise over_limit("What the patch adds", 2 * limits.JSON_CHARS, "characters")
        return json.loads(text)

    def _insert(self, path: Path, value: Any, parent: Any) -> None:
        if isinstance(parent, dict):
            parent[path[-1]] = value
            return
        index = len(parent) if isinstance(parent, list) and path[-1] == "-" else as_index(path[-1])
        if not isinstance(parent, list) or index is None or index > len(parent):
            raise _failed(f"Nothing can be added at {shown(to_pointer(path))}.")
        parent.insert(index, value)

    def _put(self, path: Path, value: Any) -> None:
        if path:
            self._insert(path, value, self._existing(path[:-1]))
        else:
            self.root = value

    def _add(self, path: Path, operation: Operation) -> None:
        parent = self.root
        for depth in range(1, len(path)):
            if (found := child(parent, path[depth - 1])) is MISSING:
                is_position = path[depth] == "-" or as_index(path[depth]) is not None
                found = (self._shape(path[:depth]) or (list if is_position else dict))()
                self._insert(path[:depth], found, parent)
            parent = found
        if path:
            self._insert(path, self._copy_of(operation["value"]), parent)
        else:
            self.root = self._copy_of(operation["value"])

    def _remove(self, path: Path, _: Operation) -> Any:
        self._existing(path)
        if not path:
            raise _failed("The whole document cannot be removed.", "Delete the document.")
        parent = find(self.root, path[:-1])
        return parent.pop(path[-1] if isinstance(parent, dict) else int(path[-1]))

    def _replace(self, path: Path, operation: Operation) -> None:
        if path:
            self._remove(path, operation)
        self._put(path, self._copy_of(operation["value"]))

    def _move(self, path: Path, operation: Operation) -> None:
        origin = _pointer(operation["from"])
        self._existing(origin)
        if origin != path:
            if path[: len(origin)] == origin:
                raise _failed(f"{shown(to_pointer(origin))} cannot be moved into itself.")
            self._put(path, self._remove(origin, operation))

    def _copy(self, path: Path, operation: Operation) -> None:
        self._put(path, self._copy_of(self._existing(_pointer(operation["from"]))))

    def _test(self, path: Path, operation: Operation) -> None:
        if canonical_json(found := self._existing(path)) != canonical_json(operation["value"]):
            raise _failed(f"{shown(to_pointer(path))} is {shown(found)}, not {shown(operation['value'])}.")

    def _splice(self, path: Path, operation: Operation) -> None:
        items, index, count, new = self._existing(path), operation["index"], operation["remove"], operation["add"]
        if not isinstance(items, list) or not isinstance(new, list | tuple):
            raise _failed(f"A splice needs an array at {shown(to_pointer(path))}, and one as its add.")
        if type(index) is not int or type(count) is not int or not 0 <= index <= index + count <= len(items):
            raise _failed(f"The index and remove of the splice do not lie within the {len(items)} items.")
        items[index : index + count] = self._copy_of(new)


def _pointer(given: object) -> Path:
    if not isinstance(given, str):
        raise _failed(f"{shown(given)} is not a JSON pointer.", "Write it like /value/items/0.")
    return to_path(given)
