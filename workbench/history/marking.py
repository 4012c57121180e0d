"""Two texts with the parts marked in which they differ."""

import re
from bisect import bisect_left
from difflib import SequenceMatcher
from typing import NamedTuple

_TOKEN = re.compile(r"\w+|\W")
_ALIGNED_TOKENS = 300
"""Aligning takes quadratic time. A longer stretch is marked whole."""
_CONTEXT_CHARS = 60
_MARKED_CHARS = 1_000


class Part(NamedTuple):
    text: str
    marked: bool


def marked(old: str, new: str) -> tuple[list[Part], list[Part]]:
    """Whole words are marked. Long stretches are cut short in the middle, with a count of what is left out."""
    head, before, after, tail = _trimmed(old, new)
    one, other = _TOKEN.findall(before[: 20 * _ALIGNED_TOKENS]), _TOKEN.findall(after[: 20 * _ALIGNED_TOKENS])
    stretches = [(before, after, True)]
    if "".join(one) == before and "".join(other) == after and max(len(one), len(other)) <= _ALIGNED_TOKENS:
        steps = SequenceMatcher(None, one, other, autojunk=False).get_opcodes()
        stretches = [("".join(one[a:b]), "".join(other[c:d]), kind != "equal") for kind, a, b, c, d in steps]
    every = [(head, head, False), *stretches, (tail, tail, False)]
    return _parts([(text, mark) for text, _, mark in every]), _parts([(text, mark) for _, text, mark in every])


def _trimmed(old: str, new: str) -> tuple[str, str, str, str]:
    """The common start, what each has in the middle, and the common end."""
    start = _whole_words(_common_start(old, new))
    end = _whole_words(_common_start(old[start:][::-1], new[start:][::-1]))
    return old[:start], old[start : len(old) - end], new[start : len(new) - end], old[len(old) - end :]


def _common_start(one: str, other: str) -> str:
    return one[: bisect_left(range(len(one)), True, key=lambda at: not other.startswith(one[: at + 1]))]


def _whole_words(text: str) -> int:
    """Its length without its last word, which may go on differently. A very long word is split after all."""
    partial = re.match(r"\w*", text[-_CONTEXT_CHARS:][::-1])
    return len(text) - (partial.end() if partial else 0)


def _parts(stretches: list[tuple[str, bool]]) -> list[Part]:
    return [Part(_shortened(text, _MARKED_CHARS if mark else _CONTEXT_CHARS), mark) for text, mark in stretches if text]


def _shortened(text: str, keep: int) -> str:
    return text if len(text) <= 3 * keep else f"{text[:keep]} [… {len(text) - 2 * keep:,} characters …] {text[-keep:]}"
