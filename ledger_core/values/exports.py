"""Values as JSON that any reader gets exactly, JavaScript too."""

from typing import Any

from ledger_core.values.spreadsheets import plain_text

LARGEST_SAFE_INTEGER = 2**53 - 1


def json_value(value: Any) -> Any:
    """Decimals and very large ints become text, a reference its key, and a multi field a sorted list."""
    if isinstance(value, frozenset):
        return [json_value(item) for item in sorted(value, key=plain_text)]
    if isinstance(value, int):
        return value if abs(value) <= LARGEST_SAFE_INTEGER else str(value)
    return value if isinstance(value, float | dict | list | None) else plain_text(value)
