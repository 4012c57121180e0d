"""All that the log says about one entity. That of a busy one is read once, and kept until it gains an entry."""

from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from ledger_core.facts.frame import Frame
from ledger_core.facts.lanes import Bar, lanes
from ledger_core.facts.memo import Memo
from ledger_core.facts.reduction import EntityState
from ledger_core.facts.views import View
from ledger_core.log.records import Record
from ledger_core.schema.model import EntityDef
from ledger_core.storage import browsing
from ledger_core.storage.busy import BUSY

_busy: Memo["Biography"] = Memo(8)


@dataclass(frozen=True, slots=True)
class TimelineFilter:
    """None lets all through. A retraction counts as having its target's source."""

    predicate: str | None = None
    source: str | None = None
    """Empty for claims without one."""
    actor_id: str | None = None


class Biography:
    def __init__(
        self, entity: EntityDef, records: list[Record], actors: dict[int, tuple[str, str]], view: View
    ) -> None:
        self.records = sorted(records, key=lambda record: record.id, reverse=True)
        self.by_id = {record.id: record for record in records}
        self.retracted = {record.retracts for record in records if record.retracts}
        self.replaced = {record.replaces for record in records if record.replaces}
        self._entity, self._actors, self._view = entity, actors, view
        self._states: dict[int, EntityState] = {}

    @classmethod
    def of(cls, frame: Frame, address: str) -> "Biography":
        window, entity = frame.window, frame.schema.entity_at(address)
        key = (address, browsing.last_entry_of(window.log, address, window.commit.last_id), frame.view, entity)
        drafting = window.draft_commit if address in window.drafted_entities() else None
        if not drafting and (known := _busy.known(frame, key)):
            return known
        records = window.of_entity(address)
        seqs = sorted({record.seq for record in records})
        actors = browsing.actors_of(window.log, seqs) if records else {}
        if drafting:
            actors |= {seq: (drafting.actor_id, drafting.actor_name) for seq in seqs if seq > frame.seq}
        found = cls(entity, records, actors, frame.view)
        return _busy.get(frame, key, lambda: found) if len(records) >= BUSY and not drafting else found

    @cached_property
    def _turns(self) -> list[int]:
        """The instants at which a claim starts or lapses."""
        return sorted({at for record in self.records for at in (record.start, record.valid_to) if at is not None})

    def state(self, address: str, instant: int) -> EntityState:
        """The one asked for last is kept, and serves until the next turn."""
        turn = bisect_right(self._turns, instant)
        if (state := self._states.get(turn)) is None:
            self._states = {turn: (state := EntityState(address, reversed(self.records), instant, self._view))}
        return state

    @cached_property
    def lanes(self) -> dict[str, list[Bar]]:
        return lanes(self._entity, self.records, self._view)

    @cached_property
    def predicates(self) -> Counter[str]:
        return Counter(record.type for record in self.records)

    @cached_property
    def sources(self) -> Counter[str]:
        return Counter(map(self._source, self.records))

    @cached_property
    def actors(self) -> dict[str, str]:
        """By permanent id, the latest name."""
        return dict(self._actors[seq] for seq in sorted(self._actors))

    def _source(self, record: Record) -> str:
        return (self.by_id[record.retracts] if record.retracts else record).source or ""

    def timeline(self, wanted: TimelineFilter) -> list[Record]:
        """Newest first."""
        found = self.records
        if wanted.predicate is not None:
            found = [record for record in found if record.type == wanted.predicate]
        if wanted.source is not None:
            found = [record for record in found if self._source(record) == wanted.source]
        if wanted.actor_id is not None:
            found = [record for record in found if self._actors[record.seq][0] == wanted.actor_id]
        return found
