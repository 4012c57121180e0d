"""Text as a search compares it: without case or accents."""

import unicodedata

# Letters that Unicode does not split into a base and a mark, and the quotes that keyboards put for an apostrophe.
_PLAIN = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "ħ": "h", "ı": "i", "æ": "ae", "œ": "oe", "þ": "th", "’": "'", "‘": "'"}
)


def folded(text: str) -> str:
    """Runs of white space become one space."""
    if not text.isascii():
        split = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", text).casefold())
        text = "".join(c for c in split if not unicodedata.combining(c)).translate(_PLAIN)
    return " ".join(text.lower().split())
