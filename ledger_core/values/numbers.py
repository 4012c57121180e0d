"""Numbers as people write them: grouped, signed in several ways, and with a currency."""

import re
import unicodedata
from decimal import Decimal
from typing import NamedTuple

MARKS = (".", ",")

_PLAIN_CHARACTERS = str.maketrans(
    "０１２３４５６７８９．，＋－−–’‘\xa0\u202f\u2009\u2007", "0123456789.,+---''    ", "\u200e\u200f"
)
_AROUND = re.compile(r"(?P<before>[^0-9]*?)(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?(?:[eE][+-]?[0-9]{1,3})?)(.*)")
_SIGNS = {("", ""): 1, ("+", ""): 1, ("-", ""): -1, ("", "-"): -1, ("(", ")"): -1}
_NOT_SIGNS = re.compile(r"[^-+()]")
_CURRENCY_WORDS = frozenset(
    "AED ARS AUD BGN BRL CAD CHF CLP CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR ISK JPY KES KRW MXN MYR NGN NOK "
    "NZD PHP PKR PLN QAR RON RSD RUB SAR SEK SGD THB TRY TWD UAH USD VND ZAR Fr Ft Kč Rs kr lei zł".split()
)
_SAME_CURRENCY = {"EUR": "€", "GBP": "£", "US$": "USD"}


def _digits(decimal: str, group: str) -> re.Pattern[str]:
    thousands = rf"[1-9][0-9]{{0,2}}(?P<gap>[{group}' ])[0-9]{{3}}(?:(?P=gap)[0-9]{{3}})*"
    lakhs = rf"[1-9][0-9]?(?:[{group}][0-9]{{2}})+[{group}][0-9]{{3}}" if group == "," else "(?!)"
    return re.compile(rf"(?P<whole>[0-9]*|{thousands}|{lakhs})(?:[{decimal}](?P<part>[0-9]+))?(?P<power>[eE].+)?")


_DIGITS = {".": _digits(".", ","), ",": _digits(",", ".")}
_GAPS = str.maketrans("", "", ".,' ")


class WrittenNumber(NamedTuple):
    readings: dict[str, Decimal]
    """By decimal mark. Empty if the text is no number."""
    currency: str = ""


def read_number(text: str) -> WrittenNumber:
    if text.isascii() and text.isdigit():
        return WrittenNumber(dict.fromkeys(MARKS, Decimal(text)))
    if not (found := _AROUND.fullmatch(text.translate(_PLAIN_CHARACTERS))):
        return WrittenNumber({})
    before, digits, after = found.groups()
    if after[:2] in (".-", ",-"):  # A price with no cents, and no minus.
        after = after[2:]
    sign = _SIGNS.get((_NOT_SIGNS.sub("", before), _NOT_SIGNS.sub("", after)))
    words = [word for side in (before, after) if (word := side.strip("-+() "))]
    if sign is None or len(words) > 1 or not all(map(currency_named, words)):
        return WrittenNumber({})
    if words and digits[0] == "." and before[-1:].isalpha():  # The dot of "Rs.50" abbreviates.
        digits = digits[1:]
    readings = {
        mark: Decimal(
            f"{'-' * (sign < 0)}{parts['whole'].translate(_GAPS) or 0}.{parts['part'] or ''}{parts['power'] or ''}"
        )
        for mark, pattern in _DIGITS.items()
        if (parts := pattern.fullmatch(digits))
    }
    return WrittenNumber(readings, currency_named("".join(words)))


def currency_named(word: str) -> str:
    """One spelling for each currency, and empty text for a word that names none."""
    name, country = word.rstrip("."), word[:-1]
    is_sign = (
        word and unicodedata.category(word[-1]) == "Sc" and (not country or (len(country) <= 3 and country.isupper()))
    )
    return _SAME_CURRENCY.get(name, name) if is_sign or name in _CURRENCY_WORDS else ""
