"""Telling the header from the titles above it, and naming its columns."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache

from ledger_core.ingest.problems import refused_file
from ledger_core.ingest.reading.grids import Row
from ledger_core.values.text import composed

SAMPLE_ROWS = 100
_DATA = re.compile(r"[-+(]?[0-9][-0-9.,/: ]*\)?")
_YEAR = re.compile(r"(19|20)[0-9]{2}")
_LONGEST_HEADER = 300


@lru_cache(4_096)
def loosely(name: str) -> str:
    """A header without its case, spacing and punctuation."""
    return "".join(filter(str.isalnum, composed(name, "NFKC").casefold())) or name


class Expected:
    """The names that a header is likely to hold: those in the options, the schema and earlier deliveries."""

    def __init__(self, keys: Iterable[str] = (), others: Iterable[str] = ()) -> None:
        self._keys = set(map(loosely, keys))
        self._names = self._keys | set(map(loosely, others))

    def _among(self, cells: Sequence[str]) -> set[str]:
        return self._names.intersection(loosely(cell[:_LONGEST_HEADER]) for cell in cells if self._names)

    def matches(self, cells: Sequence[str]) -> int:
        return len(self._among(cells))

    def is_header(self, cells: Sequence[str]) -> bool:
        return len(found := self._among(cells)) > 1 or bool(found & self._keys)


def value_in(header: Sequence[str]) -> str | None:
    """A number or a date, which suggests a file without a header. Years are usual names for columns."""
    return next((cell for cell in header if _DATA.fullmatch(cell) and not _YEAR.fullmatch(cell)), None)


def _filled(row: Row) -> int:
    return len(row[1]) - row[1].count("")


def find_header(name: str, sample: Sequence[Row], expected: Expected) -> Row:
    named = max(sample, key=lambda row: (expected.matches(row[1]), _filled(row) > 1))
    shaped = sample[_title_rows(sample)]
    if expected.is_header(named[1]) and expected.matches(named[1]) > expected.matches(shaped[1]):
        return named
    number, cells = shaped
    if shaped is not sample[0] and not expected.matches(cells) and any(map(_DATA.fullmatch, cells)):
        message = f"The header could be row {sample[0][0]} or row {number}."
        raise refused_file(name, message, "Say which with --header-row.")
    return shaped


def _title_rows(sample: Sequence[Row]) -> int:
    """How many rows at the top are too narrow to be the header."""
    counts = sorted(map(_filled, sample))
    usual = counts[len(counts) * 3 // 4]
    start = 0
    for index in range(1, min(len(sample), 20)):
        after_gap = sample[index][0] > sample[index - 1][0] + 1
        if after_gap and max(map(_filled, sample[:index])) < _filled(sample[index]):
            labelled = not any(map(_DATA.fullmatch, sample[index][1]))
            start = index if labelled and index + 1 < len(sample) else start
    for index in range(start, len(sample) - 1):
        filled, first = _filled(sample[index]), next(filter(None, sample[index][1]))
        remark = first.startswith("#") or first.endswith(":")
        lacks_corner = filled == usual - 1 and not sample[index][1][0]
        if filled >= usual or lacks_corner or (filled * 2 > usual and not (remark and filled <= 2)):
            return index
    return start


def labels(header: Sequence[str]) -> list[str]:
    """A different name for each column: an unnamed one is `column 3`, and a repeated one `Name 2`."""
    names = [" ".join(cell[:_LONGEST_HEADER].split()) or f"column {place}" for place, cell in enumerate(header, 1)]
    taken, seen, result = set(names), Counter[str](), []
    for name in names:
        seen[name] += 1
        label = name
        if seen[name] > 1:
            while (label := f"{name} {seen[name]}") in taken:
                seen[name] += 1
            taken.add(label)
        result.append(label)
    return result
