"""The part of the log that a cut can see, with a preview's drafts laid over it."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby

from ledger_core.facts.reduction import EntityState
from ledger_core.log.entries import Decoder, Entry
from ledger_core.log.records import CommitRecord, Record
from ledger_core.storage.claims import ClaimIndex
from ledger_core.storage.log import PAGE, Log


class Window:
    """Look-ups give every entity that an entry ever matched. Reduce them to learn which match now."""

    __slots__ = ("busy", "commit", "draft_commit", "drafts", "index", "log")

    def __init__(
        self, log: Log, commit: CommitRecord, drafts: Sequence[Record] = (), draft_commit: CommitRecord | None = None
    ) -> None:
        self.log = log
        self.commit = commit
        self.index = ClaimIndex(log, commit.last_id)
        self.drafts = drafts
        self.draft_commit = draft_commit
        self.busy: tuple[object, EntityState] | None = None
        """The last entity of many entries that a frame reduced, under what that depends on."""

    def _drafted(self, matches: Callable[[Record], bool]) -> set[str]:
        return {draft.entity for draft in self.drafts if draft.entity is not None and matches(draft)}

    def drafted_entities(self) -> set[str]:
        return self._drafted(lambda _: True)

    def of_entity(self, address: str) -> list[Record]:
        records = self.index.of_entities([address])
        return records + [draft for draft in self.drafts if draft.entity == address] if self.drafts else records

    def of_entities(self, addresses: Sequence[str]) -> dict[str, list[Record]]:
        found: dict[str, list[Record]] = {address: [] for address in addresses}
        for record in (*self.index.of_entities(addresses), *self.drafts):
            if record.entity in found:
                found[record.entity].append(record)
        return found

    def of_field(self, predicate: str, exists: str) -> dict[str, list[Record]]:
        """For each entity with an entry of a field, all that bears on that field's standing claims."""
        found: dict[str, list[Record]] = defaultdict(list)
        for record in self._of_type(predicate, endings_only=False):
            found[record.entity or ""].append(record)
        for record in self._of_type(exists, endings_only=True):
            if record.entity in found:
                found[record.entity].append(record)
        return found

    def _of_type(self, name: str, *, endings_only: bool) -> Iterator[Record]:
        yield from self.index.of_type(name, endings_only=endings_only)
        for draft in self.drafts:
            if draft.type == name and draft.entity and not (endings_only and draft.kind == "create"):
                yield draft

    def addresses(self, prefix: str, after: str = "") -> Iterator[str]:
        drafted = sorted(a for a in self.drafted_entities() if a.startswith(prefix + "/") and a > after)
        return (address for address, _ in groupby(heapq.merge(self._stored_addresses(prefix, after), drafted)))

    def _stored_addresses(self, prefix: str, after: str) -> Iterator[str]:
        size = 100
        while page := self.index.addresses(prefix, after, size):
            yield from page
            after, size = page[-1], min(PAGE, size * 4)

    def with_field(self, predicate: str) -> set[str]:
        return self.index.with_type(predicate) | self._drafted(lambda draft: draft.type == predicate)

    def with_value(self, predicate: str, text: str, *, reference: bool) -> set[str]:
        stored = (self.index.with_target if reference else self.index.with_value)(predicate, text)
        return stored | self._drafted(lambda draft: draft.type == predicate and draft.text == text)

    def has_accepted(self) -> bool:
        return self.index.has_accepted() or any(draft.decision is not None for draft in self.drafts)

    def accepted(self) -> list[Record]:
        return self.index.accepted() + [draft for draft in self.drafts if draft.decision is not None]

    def pages(self, after: int) -> Iterator[list[Record]]:
        yield from self.log.pages(after, self.commit.last_id)
        if drafts := [draft for draft in self.drafts if draft.id > after]:
            yield drafts

    def entries(self, records: Iterable[Record], decoder: Decoder) -> list[Entry]:
        records = list(records)
        commits = self.log.commits(seq for seq in {record.seq for record in records} if seq <= self.commit.seq)
        return [Entry(r, commits.get(r.seq) or self.draft_commit or self.commit, decoder) for r in records]
