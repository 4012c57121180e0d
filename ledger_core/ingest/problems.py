"""What is wrong with a file, and where."""

from collections.abc import Sequence
from dataclasses import dataclass

from ledger_core.errors import ErrorCode, LedgerError, shown
from ledger_core.values.wording import counted

LISTED = 100
"""How many problems a refusal spells out."""
KEPT = 100_000
"""How many problems a report holds. Further ones are only counted."""


@dataclass(frozen=True, slots=True)
class Problem:
    file: str
    message: str
    remedy: str
    row: int | None = None
    column: str | None = None
    value: str | None = None

    def __str__(self) -> str:
        place = [self.file]
        place += [] if self.row is None else [f"row {self.row}"]
        place += [] if self.column is None else [f"column {shown(self.column)}"]
        return f"{', '.join(place)}: {self.message} {self.remedy}"


def refusal(problems: Sequence[Problem], count: int | None = None, *, skippable: bool = False) -> LedgerError:
    count = count or len(problems)
    listed = f" The first {LISTED} follow." if count > LISTED else ""
    return LedgerError(
        ErrorCode.IMPORT_FAILED,
        f"The import found {counted(count, 'problem')}, and wrote nothing.{listed}",
        details=problems[:LISTED],
        remedy="Correct the file, or load what can be read with --lenient." if skippable else "Then try again.",
    )


def refused_file(
    name: str, message: str, remedy: str, row: int | None = None, column: str | None = None
) -> LedgerError:
    """For a problem that even a lenient import cannot pass over."""
    return refusal([Problem(name, message, remedy, row, column)])
