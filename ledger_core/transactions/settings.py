"""A ledger's settings. Each change is an entry that holds them all."""

from dataclasses import asdict, dataclass
from typing import Any

from ledger_core.errors import invalid_value

LONGEST_SNAPSHOT_INTERVAL = 10_000


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    snapshot_interval: int = 10
    """A document gets a snapshot after this many patches."""
    require_branches: bool = False
    """Claims, retractions and revisions reach the log only by import, by review, or by a branch that another merges."""

    def __post_init__(self) -> None:
        if type(self.snapshot_interval) is not int or not 1 <= self.snapshot_interval <= LONGEST_SNAPSHOT_INTERVAL:
            raise invalid_value(self.snapshot_interval, "a snapshot interval", "Give a number from 1 to 10,000.")
        if not isinstance(self.require_branches, bool):
            raise invalid_value(self.require_branches, "a bool", "Pass True or False.")

    def to_json(self) -> dict[str, Any]:
        return asdict(self)
