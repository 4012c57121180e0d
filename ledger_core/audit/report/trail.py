"""What the report remembers of a log's own entries, to say who made and who approved each claim."""

from msgspec.structs import replace

from ledger_core.audit.histories import History
from ledger_core.audit.tally import source_file
from ledger_core.log.authorship import CLOSING_TYPES, authorship_of
from ledger_core.log.records import Actor, CommitRecord, Record, SystemType
from ledger_core.values.json import canonical_json

_MEMBERS = ("claim", "follows", "seconds", "policy", "branch", "authors", "drafted")


class ReportTrail:
    def __init__(self) -> None:
        self._events: dict[int, tuple[Record, Actor]] = {}
        self._closings: dict[int, Record] = {}
        self._loaders: dict[int, Actor] = {}
        self._claims: dict[int, tuple[Record, Actor]] = {}

    def add_commit(self, commit: CommitRecord) -> None:
        if source_file(commit):
            self._loaders[commit.last_id] = commit.actor

    def add_event(self, record: Record, actor: Actor) -> None:
        if record.type == SystemType.DECISION or record.type in CLOSING_TYPES:
            data = record.data
            brief = replace(
                record, value=canonical_json({key: data[key] for key in _MEMBERS if key in data}), tags=None
            )
            self._events[record.id] = brief, actor
            if record.type != SystemType.DECISION and (record.type == SystemType.BRANCH or data.get("restated")):
                self._closings[record.seq] = brief

    def credits(self, history: History) -> dict[int, str]:
        """In words, for each of an entity's entries that is more than its commit's actor's plain assertion."""
        special = [r for r in history.records if r.origin or r.decision or r.seq in self._closings]
        if not special:
            return {}
        actors = (Actor(*actor.split("\0", 1)) for actor in history.actors)
        self._claims = {record.id: (record, actor) for record, actor in zip(history.records, actors, strict=True)}
        return {record.id: str(authorship_of(*self._claims[record.id], self)) for record in special}

    def entry(self, entry_id: int) -> tuple[Record, Actor] | None:
        return self._claims.get(entry_id) or self._events.get(entry_id)

    def loader(self, import_id: int) -> Actor | None:
        return self._loaders.get(import_id)

    def closing(self, seq: int) -> Record | None:
        return self._closings.get(seq)
