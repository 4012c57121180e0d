"""What a dry run reports."""

from collections import Counter
from dataclasses import dataclass, field

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.schema.model import Schema

LISTED = 1_000


@dataclass(frozen=True, slots=True)
class Finding:
    kind: str
    """unconvertible, collision, hidden, no key, rules, imports, branches, existence or state."""
    step: int | None
    """From 1."""
    message: str
    remedy: str = ""
    entry: int | None = None
    value: str | None = None

    def __str__(self) -> str:
        place = [f"Step {self.step}"] * bool(self.step) + [f"entry {self.entry}"] * bool(self.entry)
        return f"{', '.join(place).capitalize()}{': ' if place else ''}{self.message} {self.remedy}".rstrip()


@dataclass
class MigrationReport:
    schema: Schema
    """That of the new ledger."""
    affected: Counter[int] = field(default_factory=Counter)
    """For each step, by its number, how many claims it changes."""
    problems: list[Finding] = field(default_factory=list)
    """What stops the migration: the first thousand."""
    problem_count: int = 0
    notes: list[Finding] = field(default_factory=list)
    """What the plan accepts, and what is carried over."""

    @property
    def ok(self) -> bool:
        return not self.problem_count

    def add(self, finding: Finding, *, accepted: bool = False) -> None:
        self.problem_count += not accepted
        if len(listed := self.notes if accepted else self.problems) < LISTED:
            listed.append(finding)

    def require_ok(self) -> None:
        if not self.ok:
            count = "a problem" if self.problem_count == 1 else f"{self.problem_count:,} problems"
            raise LedgerError(
                ErrorCode.MIGRATION_FAILED,
                f"The plan has {count}. Nothing was changed.",
                details=self.problems[:100],
                remedy="Amend the plan. A dry run lists the problems without migrating.",
            )
