"""Two texts compared line by line."""

from difflib import SequenceMatcher
from typing import NamedTuple


class Line(NamedTuple):
    change: str
    """added, removed, or empty."""
    old: int | None
    new: int | None
    text: str


def differences(before: str, after: str) -> list[Line]:
    """Every line of both, in the order of a unified diff."""
    old, new = (text.removesuffix("\n").split("\n") if text else [] for text in (before, after))
    lines = []
    for kind, old_from, old_to, new_from, new_to in SequenceMatcher(None, old, new).get_opcodes():
        if kind == "equal":
            lines += [Line("", n + 1, n - old_from + new_from + 1, old[n]) for n in range(old_from, old_to)]
        else:
            lines += [Line("removed", n + 1, None, old[n]) for n in range(old_from, old_to)]
            lines += [Line("added", None, n + 1, new[n]) for n in range(new_from, new_to)]
    return lines
