"""The overview's chart of how much was recorded when."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.utils import timezone

from ledger_core.facts.activity import activity
from ledger_core.values import times
from workbench.ledgers.pages import Page

_FEWEST_PERIODS = 14
_LOWEST = 3.0
"""In percent, so that a single entry can be seen beside a large import."""
_UNITS = (("day", 86_400), ("hour", 3_600), ("minute", 60), ("second", 1))


@dataclass(frozen=True, slots=True)
class Column:
    """Its measures are percentages of the chart."""

    x: float
    height: float
    start: datetime
    commits: int
    entries: int
    url: str

    @property
    def y(self) -> float:
        return round(100 - self.height, 2)


@dataclass(frozen=True, slots=True)
class ActivityChart:
    columns: list[Column]
    """Only for the periods in which something was recorded."""
    width: float
    start: datetime
    end: datetime
    period: str
    peak: int

    @property
    def precision(self) -> str:
        return "seconds" if self.end - self.start < timedelta(hours=1) else "minutes"


def activity_chart(page: Page) -> ActivityChart | None:
    offset = timezone.localtime(page.cut.time).utcoffset() or timedelta()
    if not (periods := activity(page.cut.frame, offset // timedelta(microseconds=1))):
        return None
    first = next(number for number, period in enumerate(periods) if period.seqs)
    periods = periods[min(first, len(periods) - _FEWEST_PERIODS) :]
    peak, step = max(period.entries for period in periods), 100 / len(periods)
    columns = [
        Column(
            round(number * step, 2),
            round(max(_LOWEST, 100 * period.entries / max(peak, 1)), 2),
            times.to_datetime(period.start),
            len(period.seqs),
            period.entries,
            page.url("history:log", before=period.seqs.stop),
        )
        for number, period in enumerate(periods)
        if period.seqs
    ]
    start, end = times.to_datetime(periods[0].start), times.to_datetime(periods[-1].end)
    return ActivityChart(columns, round(step * 0.8, 2), start, end, _in_words((end - start) / len(periods)), peak)


def _in_words(length: timedelta) -> str:
    seconds = max(1, round(length.total_seconds()))
    unit, count = next((unit, seconds // size) for unit, size in _UNITS if seconds >= size)
    return unit if count == 1 else f"{count} {unit}s"
