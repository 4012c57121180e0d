"""What is wrong with a file, and where."""

from collections.abc import Sequence
from dataclasses import dataclass

from ledger_core.errors import ErrorCode, LedgerError, shown

LISTED = 100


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


def refusal(problems: Sequence[Problem], *, skippable: bool = False) -> LedgerError:
    count = f"{len(problems):,} problem{'' if len(problems) == 1 else 's'}"
    listed = f" The first {LISTED} follow." if len(problems) > LISTED else ""
    return LedgerError(
        ErrorCode.IMPORT_FAILED,
        f"The import found {count}, and wrote nothing.{listed}",
        details=problems[:LISTED],
        remedy="Correct the file, or load what can be read with --lenient." if skippable else "Then try again.",
    )
