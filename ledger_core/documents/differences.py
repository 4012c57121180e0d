"""The structural difference between two JSON values, for reading and as a patch."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from itertools import takewhile
from operator import eq
from typing import Any, Literal

from ledger_core.documents.paths import MISSING, Path, to_pointer
from ledger_core.values.json import canonical_json

_ALIGNED_ITEMS = 2_000


@dataclass(frozen=True, slots=True)
class Difference:
    """Paths count array items as they are once the differences before this one have been applied."""

    op: Literal["add", "remove", "replace"]
    path: str
    old: Any = None
    new: Any = None

    def as_operation(self) -> dict[str, Any]:
        return {"op": self.op, "path": self.path} | ({} if self.op == "remove" else {"value": self.new})


@dataclass(frozen=True, slots=True)
class DocumentChange:
    id: str
    old_text: str | None = field(repr=False)
    """The envelope as canonical JSON, if the document was live."""
    new_text: str | None = field(repr=False)

    @property
    def change(self) -> Literal["added", "removed", "changed"]:
        return "added" if self.old_text is None else "removed" if self.new_text is None else "changed"

    @property
    def differences(self) -> tuple[Difference, ...]:
        return tuple(differences(json.loads(self.old_text or "{}"), json.loads(self.new_text or "{}")))


def differences(old: Any, new: Any, path: Path = ()) -> Iterator[Difference]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in sorted(old.keys() | new.keys()):
            if key in old and key in new:
                yield from differences(old[key], new[key], (*path, key))
            else:
                yield Difference(
                    "add" if key in new else "remove", to_pointer((*path, key)), old.get(key), new.get(key)
                )
    elif isinstance(old, list) and isinstance(new, list):
        yield from _array_differences(old, new, path)
    elif canonical_json(old) != canonical_json(new):
        yield Difference("replace", to_pointer(path), old, new)


def reapplied(base: Any, changed: Any, current: Any) -> Any:
    """`current` with what `changed` did to `base`. Objects join member by member, and elsewhere the change wins."""
    if base is changed or (MISSING not in (base, changed) and canonical_json(base) == canonical_json(changed)):
        return current
    if not (isinstance(changed, dict) and isinstance(current, dict) and (base is MISSING or isinstance(base, dict))):
        return changed
    sides = ({} if base is MISSING else base, changed, current)
    members = {key: reapplied(*(side.get(key, MISSING) for side in sides)) for key in current | changed}
    return {key: item for key, item in members.items() if item is not MISSING}


def _array_differences(old: list[Any], new: list[Any], path: Path) -> Iterator[Difference]:
    for old_start, old_end, start, end in _unequal([*map(canonical_json, old)], [*map(canonical_json, new)]):
        paired = min(old_end - old_start, end - start)
        for offset in range(paired):
            yield from differences(old[old_start + offset], new[start + offset], (*path, str(start + offset)))
        for item in old[old_start + paired : old_end]:
            yield Difference("remove", to_pointer((*path, start + paired)), old=item)
        for index in range(start + paired, end):
            yield Difference("add", to_pointer((*path, index)), new=new[index])


def _unequal(old: list[str], new: list[str]) -> list[tuple[int, int, int, int]]:
    """Where each differing stretch starts and ends, in the old array and then in the new."""
    first = _shared_start(old, new)
    last = _shared_start(old[first:][::-1], new[first:][::-1])
    old, new = old[first : len(old) - last], new[first : len(new) - last]
    # Aligning takes quadratic time at worst. A longer stretch is compared position by position.
    if max(len(old), len(new)) > _ALIGNED_ITEMS:
        return [(first, first + len(old), first, first + len(new))]
    steps = SequenceMatcher(None, old, new).get_opcodes()
    return [(first + a, first + b, first + c, first + d) for kind, a, b, c, d in steps if kind != "equal"]


def _shared_start(old: list[str], new: list[str]) -> int:
    return sum(1 for _ in takewhile(bool, map(eq, old, new)))
