"""Instants. Inside the ledger one is a whole number of microseconds since 1970, in UTC."""

import re
import time
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache

from ledger_core.errors import invalid_value

TimeLike = str | date | datetime

DAY = 86_400_000_000
SECOND = 1_000_000
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_FIRST = (datetime.min.replace(tzinfo=UTC) - _EPOCH) // _MICROSECOND
_LAST = (datetime.max.replace(tzinfo=UTC) - _EPOCH) // _MICROSECOND
_BARE_DATE = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_SPELLINGS = "Write a date as 2024-06-30, or a time as 2024-06-30T12:00:00Z."


def now() -> int:
    return time.time_ns() // 1000


def to_datetime(instant: int) -> datetime:
    return _EPOCH + _MICROSECOND * instant


def from_datetime(moment: datetime) -> int:
    if moment.utcoffset() is None:
        raise invalid_value(
            moment.isoformat(), "a time with an offset", "Add its offset from UTC, such as Z or +01:00."
        )
    instant = (moment - _EPOCH) // _MICROSECOND
    if not _FIRST <= instant <= _LAST:
        raise invalid_value(moment.isoformat(), "a time in the years 1 to 9999 UTC", "Use a nearer time.")
    return instant


@lru_cache(maxsize=1024)
def to_text(instant: int) -> str:
    """The canonical form: 2024-06-30T12:00:00.000000Z."""
    return f"{_second_text(instant // SECOND)}.{instant % SECOND:06}Z"


@lru_cache(maxsize=16)
def _second_text(second: int) -> str:
    return to_datetime(second * SECOND).isoformat()[:-6]


@lru_cache(maxsize=1024)
def from_text(text: str) -> int:
    return _instant(text, 0)


def written(value: object) -> int:
    """The instant of a time given with a write. A bare date is the start of that day."""
    return from_text(value) if type(value) is str else _instant(value, 0)


def read_at(value: object) -> int:
    """The instant of a time given with a read. A bare date is the end of that day."""
    return _instant(value, DAY - 1)


def parse(text: str) -> date | datetime:
    text = text.strip()
    try:
        return date.fromisoformat(text) if _BARE_DATE.fullmatch(text) else datetime.fromisoformat(text)
    except ValueError:
        raise invalid_value(text, "a date or a time", _SPELLINGS) from None


def _instant(value: object, into_day: int) -> int:
    if isinstance(value, str):
        value = parse(value)
    if isinstance(value, datetime):
        return from_datetime(value)
    if isinstance(value, date):
        return (value - _EPOCH.date()).days * DAY + into_day
    raise invalid_value(value, "a date or a time", _SPELLINGS)
