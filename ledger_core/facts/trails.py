"""Reading the authorship of entries from a ledger's log."""

from collections.abc import Iterable

from ledger_core.log.authorship import CLOSING_TYPES, Authorship, authorship_of
from ledger_core.log.records import Actor, Record
from ledger_core.storage.log import Log


class LogTrail:
    """It remembers what it has read, so share one among the entries of a page."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self._entries: dict[int, tuple[Record, Actor]] = {}
        self._closings: dict[int, Record | None] = {}

    def authorship(self, records: Iterable[Record]) -> dict[int, Authorship]:
        """By id, for entries that are in the log."""
        wanted = list(records)
        commits = self._log.commits(record.seq for record in wanted)
        unread = {commit.last_id: seq for seq, commit in commits.items() if seq not in self._closings}
        self._closings |= dict.fromkeys(unread.values())
        # The last entry of a commit is often one of those that are asked about.
        closings = unread.keys() - {record.id for record in wanted if record.entity}
        self._load([*closings, *(item for r in wanted for item in (r.replaces, r.decision) if item)])
        for record, _ in filter(None, map(self._entries.get, closings)):
            if record.type in CLOSING_TYPES and record.data.get("state") != "closed":
                self._closings[record.seq] = record
        return {record.id: authorship_of(record, commits[record.seq].actor, self) for record in wanted}

    def _load(self, entry_ids: Iterable[int]) -> None:
        if unread := set(entry_ids) - self._entries.keys():
            records = self._log.records(unread)
            commits = self._log.commits(record.seq for record in records)
            self._entries |= {record.id: (record, commits[record.seq].actor) for record in records}

    def entry(self, entry_id: int) -> tuple[Record, Actor] | None:
        self._load([entry_id])
        return self._entries.get(entry_id)

    def loader(self, import_id: int) -> Actor | None:
        return found[1] if (found := self.entry(import_id)) else None

    def closing(self, seq: int) -> Record | None:
        return self._closings[seq]
