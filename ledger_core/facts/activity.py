"""How much was recorded when."""

from itertools import pairwise
from typing import NamedTuple

from ledger_core.facts.frame import Frame
from ledger_core.storage import browsing
from ledger_core.values.times import DAY

PERIODS = 40
_SECOND = 1_000_000
_WIDTHS = (
    *(seconds * _SECOND for seconds in (1, 5, 15, 60, 300, 900, 3600, 3 * 3600, 6 * 3600)),
    *(days * DAY for days in (1, 2, 7, 14, 28, 91, 364)),
)


class Period(NamedTuple):
    start: int
    end: int
    seqs: range
    entries: int


def activity(frame: Frame, offset: int = 0) -> list[Period]:
    """Equal periods that cover the log up to a frame's commit. They begin on round times at an offset from UTC."""
    log, last = frame.window.log, frame.window.commit
    if not last.seq or (first := log.commit(1)) is None:
        return []
    needed = (last.time - first.time) // (PERIODS - 1) + 1
    width = next((width for width in _WIDTHS if width >= needed), needed)
    end = last.time - (last.time + offset) % width + width
    edges = [end - width * back for back in range(PERIODS, -1, -1)]
    totals = [min(total, (last.seq, last.last_id + 1 - last.seq)) for total in browsing.totals_at(log, edges)]
    return [
        Period(start, start + width, range(before[0] + 1, after[0] + 1), after[1] - before[1])
        for start, (before, after) in zip(edges, pairwise(totals), strict=False)
    ]
