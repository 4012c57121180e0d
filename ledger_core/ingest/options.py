"""How a file is to be read and loaded."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath

from ledger_core.errors import invalid_argument, shown
from ledger_core.values import times
from ledger_core.values.text import checked_label

FROM_FILENAME = "filename"
_DATE_IN_NAME = re.compile(r"(?<![0-9])([12][0-9]{3})([-_.]?)([01][0-9])\2([0-3][0-9])(?![0-9])")


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    """Columns are named as in the header, whatever their case, spacing or punctuation."""

    entity: str
    keys: Sequence[str] = ()
    source: str = "import"
    snapshot: bool = False
    """The file is the source's whole truth for the entity type: what it lacks has ended."""
    valid_from: times.TimeLike | None = None
    """A date or a time, or "filename" for the date in each file's name."""
    mapping: Mapping[str, str] = field(default_factory=dict)
    """From column to field."""
    types: Mapping[str, str] = field(default_factory=dict)
    """For new columns: a value type, or `ref:Entity`. The rest are text."""
    lenient: bool = False

    def __post_init__(self) -> None:
        checked_label(self.source, "The source")

    def start_of(self, name: str) -> int | None:
        """From when a file's claims are valid, if not from their commit."""
        if self.valid_from != FROM_FILENAME:
            return None if self.valid_from is None else times.written(self.valid_from)
        dates = {"-".join(found.group(1, 3, 4)) for found in _DATE_IN_NAME.finditer(PurePath(name).name)}
        if len(dates) != 1:
            message = f"The name {shown(name)} holds {'several dates' if dates else 'no date'}."
            raise invalid_argument(message, "Put one in it, as 2024-06-30, or give --valid-from a date.", name)
        return times.written(dates.pop())
