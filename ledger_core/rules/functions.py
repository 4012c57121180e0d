"""The arithmetic and the functions that rules can call."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Context, Decimal, Inexact
from fractions import Fraction
from math import floor
from typing import Any

from ledger_core import limits
from ledger_core.rules.values import Number

TODAY = object()
"""Stands for the date of the cut's valid instant."""

_EXACT = Context(prec=4 * limits.DECIMAL_DIGITS, traps=[Inexact])
_TOO_LARGE = 10**limits.DECIMAL_DIGITS


class Undefined(Exception):
    """A function has no value for its arguments. The arguments of this error are the cause and the remedy."""


@dataclass(frozen=True, slots=True)
class Function:
    parameters: tuple[str, ...]
    """Each is `number`, `time` (a date or an instant), `time or string`, or a type."""
    result: str
    """A type, or `number` for the widest of the arguments' types."""
    apply: Callable[..., Any]
    variadic: bool = False
    fallible: bool = False
    """Whether ordinary data can make it fail. Such a call waits until the body's other conditions have held."""


def _too_large() -> Undefined:
    return Undefined(f"a number grew past {limits.DECIMAL_DIGITS} digits", "Bound the recursion, or round.")


def _from_fraction(value: Fraction) -> Number:
    if value.denominator > _TOO_LARGE or abs(value) >= _TOO_LARGE:
        raise _too_large()
    try:
        return _EXACT.divide(value.numerator, value.denominator)
    except Inexact:
        return value


def _exact(plain: Callable[[Any, Any], Any], decimal: Callable[[Any, Any], Decimal]) -> Callable[..., Number]:
    def apply(left: Number, right: Number) -> Number:
        if type(left) is int and type(right) is int:
            whole: int = plain(left, right)
            if -_TOO_LARGE < whole < _TOO_LARGE:
                return whole
        elif type(left) is not Fraction and type(right) is not Fraction:
            try:
                result = decimal(left, right)
            except Inexact:
                raise _too_large() from None
            # Floats are read as decimals, and their exponents run to 308.
            if abs(result.adjusted()) < 2 * limits.DECIMAL_DIGITS or not result:
                return result
        else:
            return _from_fraction(plain(Fraction(left), Fraction(right)))
        raise _too_large()

    return apply


def _divide(left: Number, right: Number) -> Number:
    if not right:
        raise Undefined("division by zero", "Add a condition that the divisor is not 0.")
    return _from_fraction(Fraction(left) / Fraction(right))


def _round(number: Number, places: int) -> Number:
    """Halves go away from zero, as in a spreadsheet."""
    if abs(places) > limits.DECIMAL_DIGITS:
        raise _too_large()
    if places != int(places):
        raise Undefined("the number of places is not whole", "Give a whole number.")
    scale = Fraction(10) ** int(places)
    rounded = floor(abs(Fraction(number)) * scale + Fraction(1, 2)) / scale
    return _from_fraction(rounded if number >= 0 else -rounded)


def _concat(*texts: str) -> str:
    if sum(map(len, texts)) > limits.VALUE_CHARS:
        raise Undefined(f"a text grew past {limits.VALUE_CHARS:,} characters", "Bound the recursion.")
    return "".join(texts)


def _date(value: str | date) -> date:
    if isinstance(value, str):
        try:
            return date.fromisoformat(value)
        except ValueError:
            raise Undefined("the text is not a date", "Write it as 2024-06-30.") from None
    return value.date() if isinstance(value, datetime) else value


add = _exact(operator.add, _EXACT.add)
_subtract = _exact(operator.sub, _EXACT.subtract)
_TWO_NUMBERS, _TWO_TEXTS = ("number", "number"), ("string", "string")

FUNCTIONS = {
    "+": Function(_TWO_NUMBERS, "number", add),
    "-": Function(_TWO_NUMBERS, "number", _subtract),
    "*": Function(_TWO_NUMBERS, "number", _exact(operator.mul, _EXACT.multiply)),
    "/": Function(_TWO_NUMBERS, "decimal", _divide, fallible=True),
    "abs": Function(("number",), "number", lambda number: number if number >= 0 else _subtract(0, number)),
    "round": Function(("number", "int"), "decimal", _round),
    "lower": Function(("string",), "string", str.lower),
    "upper": Function(("string",), "string", str.upper),
    "length": Function(("string",), "int", len),
    "concat": Function(_TWO_TEXTS, "string", _concat, variadic=True),
    "contains": Function(_TWO_TEXTS, "bool", operator.contains),
    "starts_with": Function(_TWO_TEXTS, "bool", str.startswith),
    "ends_with": Function(_TWO_TEXTS, "bool", str.endswith),
    "date": Function(("time or string",), "date", _date, fallible=True),
    "year": Function(("time",), "int", operator.attrgetter("year")),
    "month": Function(("time",), "int", operator.attrgetter("month")),
    "day": Function(("time",), "int", operator.attrgetter("day")),
    "days_between": Function(("time", "time"), "int", lambda first, last: (_date(last) - _date(first)).days),
}

COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
