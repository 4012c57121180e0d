"""Counts and long texts, as messages and pages show them."""


def counted(number: int, noun: str, plural: str = "") -> str:
    """`1 row`, `1,200 rows`."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def clipped(text: str, chars: int) -> str:
    return text if len(text) <= chars else text[:chars] + "…"
