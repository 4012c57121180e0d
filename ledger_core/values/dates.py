"""Dates and times as people and spreadsheets write them."""

import re
import unicodedata
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from decimal import Decimal

ORDERS = ("dmy", "mdy", "ymd")
LAST_SHORT_YEAR = 2029
"""Two digits name one of the hundred years up to this one, as in Excel."""

_SERIAL = re.compile(r"[1-7][0-9]{4}(?:[.,][0-9]+)?")
_DAY_ZERO = datetime.combine(date(1899, 12, 30), time())
_CLOCK = re.compile(
    r"(?:t|,? at |,? )([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,]([0-9]{1,6})0*)?)? ?(?:([ap])\.?m\.?)?"
    r" ?(z|utc|gmt)?([+-][0-9]{2}(?::?[0-9]{2})?)?$"
)
_COMPACT = re.compile(r"([12][0-9]{3})([0-9]{2})([0-9]{2})")
_NUMERIC = re.compile(r"([0-9]{1,4}) ?[-/. 年년] ?([0-9]{1,2}) ?[-/. 月월] ?([0-9]{1,4})[.日일]?")
_FILLER = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=[0-9])(?:st|nd|rd|th|er)\b|\b(?:of|de)\b")
_WORDS = re.compile(r"[0-9]+|[^-0-9/., ]+")
_MONTH_NAMES = (
    "january januar janvier enero gennaio januari janeiro jan janv ene",
    "february februar fevrier febrero febbraio februari fevereiro feb fevr fev",
    "march marz mars marzo maart marco mar mrz mrt",
    "april avril abril aprile apr avr abr",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho jun",
    "july juli juillet julio luglio julho jul juil",
    "august aout agosto augustus aug ago",
    "september septembre septiembre settembre setembro sep sept",
    "october oktober octobre octubre ottobre outubro oct okt",
    "november novembre noviembre novembro nov",
    "december dezember decembre diciembre dicembre dezembro dec dez dic",
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}


def read_date(text: str, year_first: bool = False) -> dict[str, datetime]:
    """By order of day, month and year. A spelling that is clear by itself reads the same in all three.

    Beside a month's name, a year of two digits comes after the day unless `year_first`.
    """
    text = "".join(c for c in unicodedata.normalize("NFKD", text.lower()) if not unicodedata.combining(c))
    text = " ".join(unicodedata.normalize("NFC", text).split())
    if _SERIAL.fullmatch(text):
        seconds = round(Decimal(text.replace(",", ".")) * 86_400)
        return dict.fromkeys(ORDERS, _DAY_ZERO + timedelta(seconds=seconds))
    try:
        day, clock = (text[: found.start()], _clock(found)) if (found := _CLOCK.search(text)) else (text, time())
    except ValueError:
        return {}
    readings = {}
    for order, (year, month, number) in _arrangements(day, year_first).items():
        with suppress(ValueError, OverflowError):
            readings[order] = datetime.combine(date(_year(year), int(month), int(number)), clock)
    return readings


def lacks_century(text: str, moment: datetime) -> bool:
    return str(moment.year) not in text and not _SERIAL.fullmatch(text) and moment.year > LAST_SHORT_YEAR - 100


def has_clock(text: str) -> bool:
    return ":" in text or bool(_SERIAL.fullmatch(text) and not text.isdigit())


def _arrangements(text: str, year_first: bool) -> dict[str, tuple[str, str, str]]:
    if found := _COMPACT.fullmatch(text) or _NUMERIC.fullmatch(text):
        first, second, third = found.groups()
        if len(first) == 4:
            return dict.fromkeys(ORDERS, (first, second, third))
        return {"dmy": (third, second, first), "mdy": (third, first, second), "ymd": (first, second, third)}
    words = _WORDS.findall(_FILLER.sub(" ", text))
    months = [str(_MONTHS[word]) for word in words if word in _MONTHS]
    numbers = [word for word in words if word.isascii() and word.isdigit()]
    if (len(words), len(months), len(numbers)) != (3, 1, 2):
        return {}
    year, day = numbers if len(numbers[0]) == 4 or (year_first and len(numbers[1]) < 4) else reversed(numbers)
    return dict.fromkeys(ORDERS, (year, months[0], day))


def _year(digits: str) -> int:
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    return int(digits) if len(digits) == 4 else LAST_SHORT_YEAR - (LAST_SHORT_YEAR - int(digits)) % 100


def _clock(found: re.Match[str]) -> time:
    hours, minutes, seconds, fraction, half, utc, offset = found.groups()
    if half and not 1 <= int(hours) <= 12:
        raise ValueError(hours)
    hour = int(hours) % 12 + 12 * (half == "p") if half else int(hours)
    zone: tzinfo | None = time.fromisoformat(f"00:00{offset}").tzinfo if offset else UTC if utc else None
    return time(hour, int(minutes), int(seconds or 0), int((fraction or "").ljust(6, "0")), zone)
