"""A stretch of valid time laid across a chart."""

from collections.abc import Iterator
from datetime import UTC, datetime
from math import inf

from django.utils import timezone

from ledger_core.values import times

_MOST_TICKS = 7
_MARGIN = 0.06
"""Room after the last instant, so that a value which has only just begun can be seen."""
_SHORTEST = 900 * times.SECOND
_EARLIEST = times.written("0001-01-01")
_STEPS = (*(m * 60 * times.SECOND for m in (1, 5, 15, 60, 180, 360)), *(days * times.DAY for days in (1, 2, 7, 14)))
_MONTHS = (1, 3, 6, *(12 * years for years in (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000)))


class TimeAxis:
    def __init__(self, first: int, last: int) -> None:
        self._first = max(_EARLIEST, min(first, last - _SHORTEST))
        self._last = max(last, self._first + _SHORTEST)
        self._length = (self._last - self._first) * (1 + _MARGIN)

    def place(self, instant: int) -> float:
        """In percent of the width."""
        return max(0.0, min(100.0, 100 * (instant - self._first) / self._length))

    def instant(self, place: float) -> float:
        """What lies at a place. The right edge stands for all later times."""
        return self._first + place * self._length / 100 if place < 100 else inf

    def ticks(self) -> list[tuple[float, str]]:
        """Round times with their places. Dates are those of UTC, as bare valid dates are."""
        least = (self._last - self._first) / _MOST_TICKS
        step = next((step for step in _STEPS if step >= least), None)
        marks = self._every(step) if step else self._months(next(m for m in _MONTHS if m * 30 * times.DAY >= least))
        return [(round(self.place(instant), 2), words) for instant, words in marks]

    def _every(self, step: int) -> Iterator[tuple[int, str]]:
        for instant in range(self._first + -self._first % step, self._last + 1, step):
            moment = times.to_datetime(instant)
            if step >= times.DAY or not 1 < moment.year < 9999:
                yield instant, moment.date().isoformat()
            else:
                yield instant, timezone.localtime(moment).strftime("%m-%d %H:%M")

    def _months(self, step: int) -> Iterator[tuple[int, str]]:
        first, last = times.to_datetime(self._first), times.to_datetime(self._last)
        for count in range(first.year * 12 // step * step, last.year * 12 + last.month, step):
            if count >= 12 and (moment := datetime(count // 12, count % 12 + 1, 1, tzinfo=UTC)) >= first:
                yield times.from_datetime(moment), moment.date().isoformat()[: 4 if step >= 12 else 7]
