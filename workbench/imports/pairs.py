from collections.abc import Iterable

from ledger_core.errors import invalid_value


def pairs(given: Iterable[str], form: str) -> dict[str, str]:
    """Reads options such as COLUMN=FIELD. The column's name may itself hold an equals sign."""
    found = {}
    for text in given:
        column, _, setting = (part.strip() for part in text.rpartition("="))
        if not column or not setting:
            raise invalid_value(text, f"of the form {form}", "Put = between the two.")
        found[column] = setting
    return found
