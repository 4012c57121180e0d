"""One source's deliveries of one entity type, as the log records them."""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

from ledger_core.ingest.columns import Remembered
from ledger_core.ingest.options import ImportOptions
from ledger_core.log.authorship import restated_for
from ledger_core.log.records import Record, SystemType
from ledger_core.storage.log import END
from ledger_core.transactions.ledger import Ledger
from ledger_core.values import times
from ledger_core.values.text import snake_case

BEING_LOADED = END - 1
"""Stands for the id of an import whose commit is still being written."""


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
    def reader(self) -> int:
        """The version of the rules by which its file was read."""
        return int(self.data.get("reader", 1))

    @property
    def fields(self) -> set[str]:
        return set(self.data["mapping"].values())

    @property
    def settled(self) -> Remembered:
        data = self.data
        return Remembered(data["mapping"], data["separators"], frozenset(data["folded"]), data.get("currencies", {}))

    @property
    def options(self) -> ImportOptions:
        return ImportOptions(**self.data["options"])

    @property
    def is_whole_truth(self) -> bool:
        """Whether it says all there is to say of the entities and of its own fields, whatever came before."""
        return self.snapshot and not self.data["problem_count"]


def folding_tag(prefix: str) -> str:
    return f"$import_folds:{prefix}"


def undoing_tag(import_id: int) -> str:
    return f"$import_undone:{import_id}"


def currency_tag(prefix: str) -> str:
    return f"$import_priced:{prefix}"


class Feed:
    def __init__(self, ledger: Ledger, entity: str, source: str) -> None:
        self._ledger = ledger
        self.source = source
        self.tag = f"$import:{snake_case(entity)}:{source}"
        self.records = list(ledger.system_records(SystemType.IMPORT, SystemType.IMPORT_UNDONE, tags=[self.tag]))
        self._every = [Past.of(record) for record in self.records if record.type == SystemType.IMPORT]
        self._undoings = [record.data for record in self.records if record.type == SystemType.IMPORT_UNDONE]
        self._entries = [*(past.data for past in self._every), *self._undoings]
        self.undone: set[int] = {data["import"] for data in self._undoings}
        self.commits = {record.seq: record.id for record in self.records}
        """For each commit that loaded or undid a delivery, the id of the entry that says so."""
        self.released: set[int] = {claim for data in self._entries for claim in data.get("released", ())}
        """Retracted claims of undone deliveries that hold nothing back any longer: see `SourceClaims.leftovers`."""

    def begin_commit(self, seq: int) -> None:
        self.commits[seq] = BEING_LOADED

    def owner(self, claim: Record) -> int | None:
        """The id of the import in whose name a claim was written. None if a person wrote it."""
        if claim.replaces or claim.seq not in self.commits:
            return None
        return restated_for(claim) or self.commits[claim.seq]

    @property
    def live(self) -> list[Past]:
        """Those that are not undone, in the order in which they take effect."""
        return sorted((past for past in self._every if past.id not in self.undone), key=lambda past: past.date)

    @property
    def remembered(self) -> Remembered:
        loaded = sorted(self.live, key=lambda past: past.id)
        return reduce(Remembered.then, (past.settled for past in loaded), Remembered())

    @property
    def fields(self) -> set[str]:
        """All that any delivery has fed, undone ones included."""
        return {name for past in self._every for name in past.fields}

    @property
    def left_over(self) -> list[int]:
        """The claims that people had retracted when their deliveries were undone."""
        return [claim for data in self._undoings for claim in data.get("left_over", ()) if claim not in self.released]

    @cached_property
    def migration_commits(self) -> set[int]:
        return {record.seq for record in self._ledger.system_records(SystemType.MIGRATION)}

    def next_snapshot(self, date: int) -> int | None:
        return next((past.date for past in self.live if past.snapshot and past.date > date), None)

    def has_later_than(self, date: int) -> bool:
        """Undone deliveries count too."""
        return any(past.date > date for past in self._every)

    @property
    def needs_mending(self) -> bool:
        """Whether version 1 of the importer back-filled or undid a delivery, and none has been restated since.

        It left claims that loading in date order would not have written, and let others lapse at the next snapshot.
        """
        if any(data.get("mended") for data in self._entries):
            return False
        dates = [past.date for past in self._every if past.reader == 1]
        return dates != sorted(dates) or any("released" not in data for data in self._undoings)
