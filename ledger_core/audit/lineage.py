"""Which entries of a log a migration replayed from a predecessor."""

from dataclasses import dataclass
from typing import Any

from ledger_core.log.checkpoints import Checkpoint
from ledger_core.log.records import Record, SystemType
from ledger_core.transactions.signing import GENESIS_ID

_KEEP_EVERY_VALUE = ("rename_entity", "rename_field", "replace_rules", "retire_rules")


@dataclass
class Lineage:
    """Takes a log's system entries in order.

    The first entry alone says what was replayed, so that no later one can excuse a decision from its check.
    """

    predecessor: str = ""
    replayed: int = 0
    """The last commit that was."""
    migration: dict[str, Any] | None = None
    """The data of the entry that ends the replay, if the leaves hold it."""
    decisions: int = 0
    runs: int = 0
    """Like `decisions`, it counts the replayed ones."""

    @classmethod
    def of(cls, genesis: Record) -> "Lineage":
        lineage = cls()
        lineage.add(genesis)
        return lineage

    def add(self, record: Record) -> None:
        if record.id == GENESIS_ID and "predecessor" in (data := record.data):
            self.predecessor, self.replayed = str(data["predecessor"]), int(data["replayed"])
        elif record.type == SystemType.MIGRATION and record.seq > self.replayed:
            data, announced = record.data, (self.predecessor, self.replayed, self.replayed + 1)
            if self.migration or (data["predecessor"], data["seq"], record.seq) != announced:
                raise ValueError(f"the migration in entry {record.id} is not the one that the log began with")
            self.migration = data
        elif record.type in (SystemType.RUN, SystemType.DECISION) and self.predecessor:
            if record.seq == self.replayed + 1:
                raise ValueError(f"entry {record.id} has no place in the commit of a migration")
            if record.seq <= self.replayed:
                self.runs += record.type == SystemType.RUN
                self.decisions += record.type == SystemType.DECISION

    def needs_predecessor(self, whole: bool) -> bool:
        """Whether a package of these leaves carries one of the predecessor. Only a whole one runs the rules again."""
        return bool(self.decisions or (whole and self.runs))

    @property
    def checkpoint(self) -> Checkpoint | None:
        """The predecessor's last before its seal."""
        return Checkpoint.parse(self.migration["checkpoint"]) if self.migration else None

    @property
    def only_renamed(self) -> bool:
        return self.migration is not None and all(step["op"] in _KEEP_EVERY_VALUE for step in self.migration["plan"])
