"""One source's deliveries of one entity type, as the log records them."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import reduce
from typing import Any

from ledger_core.ingest.columns import Remembered
from ledger_core.ingest.options import ImportOptions
from ledger_core.log.records import Record, SystemType
from ledger_core.transactions.ledger import Ledger
from ledger_core.values import times
from ledger_core.values.text import snake_case


@dataclass(frozen=True, slots=True)
class Past:
    """An import in the log."""

    id: int
    seq: int
    date: int
    data: dict[str, Any]

    @classmethod
    def of(cls, record: Record) -> "Past":
        return cls(record.id, record.seq, times.from_text((data := record.data)["valid_from"]), data)

    @property
    def snapshot(self) -> bool:
        return bool(self.data["snapshot"])

    @property
    def settled(self) -> Remembered:
        return Remembered(self.data["mapping"], self.data["separators"], frozenset(self.data["folded"]))

    @property
    def options(self) -> ImportOptions:
        return ImportOptions(**self.data["options"])

    def replaces(self, names: Collection[str]) -> bool:
        """Whether it says all there is to say of these fields, whatever came before."""
        return self.snapshot and not self.data["problem_count"] and set(names) <= set(self.data["mapping"].values())


def folding_tag(prefix: str) -> str:
    return f"$import_folds:{prefix}"


def undoing_tag(import_id: int) -> str:
    return f"$import_undone:{import_id}"


class Feed:
    def __init__(self, ledger: Ledger, entity: str, source: str) -> None:
        self.source = source
        self.tag = f"$import:{snake_case(entity)}:{source}"
        self.records = list(ledger.system_records(SystemType.IMPORT, SystemType.IMPORT_UNDONE, tags=[self.tag]))
        undoings = [record for record in self.records if record.type == SystemType.IMPORT_UNDONE]
        self.undo_commits = {record.seq for record in undoings}
        self._undone = {record.data["import"] for record in undoings}
        self._every = [Past.of(record) for record in self.records if record.type == SystemType.IMPORT]

    def undo(self, past: Past, seq: int) -> None:
        """Takes note of an undoing that is being written."""
        self._undone.add(past.id)
        self.undo_commits.add(seq)

    @property
    def live(self) -> list[Past]:
        """Those that are not undone, in the order in which they take effect."""
        return sorted((past for past in self._every if past.id not in self._undone), key=lambda past: past.date)

    @property
    def remembered(self) -> Remembered:
        loaded = sorted(self.live, key=lambda past: past.id)
        return reduce(Remembered.then, (past.settled for past in loaded), Remembered())

    @property
    def undone_snapshots(self) -> set[int]:
        """Their dates. Back-filled claims still lapse there."""
        return {past.date for past in self._every if past.snapshot and past.id in self._undone}

    def next_snapshot(self, date: int) -> int | None:
        return next((past.date for past in self.live if past.snapshot and past.date > date), None)

    def instants(self, date: int) -> list[int]:
        """Where the source's state must agree with a file of that date."""
        end = self.next_snapshot(date)
        return [date, *sorted(at for at in self.undone_snapshots if at > date and (end is None or at < end))]
