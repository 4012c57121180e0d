"""What each document is at a point of the log: from its last snapshot or `set`, and the patches since."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from ledger_core.documents.patches import Shape, apply_patch
from ledger_core.documents.paths import Path
from ledger_core.documents.references import Reference
from ledger_core.documents.revisions import TAG_PREFIX, empty_reference
from ledger_core.documents.schemas import REGISTRY, SCHEMA_PREFIX, Bindings
from ledger_core.log.records import Record, SystemType
from ledger_core.storage.documents import FIRST_PAGE, DocumentTables
from ledger_core.storage.log import END, Log
from ledger_core.values.json import canonical_json


@dataclass(frozen=True, slots=True)
class DocumentState:
    head: Reference
    """The hash of its last revision, or the Empty reference."""
    text: str | None = None
    """Its envelope, unless it is unwritten or deleted."""
    entry: int = 0
    patches: int = 0
    """How many a read had to replay."""

    @property
    def envelope(self) -> dict[str, Any] | None:
        return None if self.text is None else dict(json.loads(self.text))


class DocumentLog:
    """The revisions up to an entry, with any drafts after them."""

    def __init__(self, log: Log, last_id: int, drafts: Iterable[Record] = (), *, snapshots: bool = True) -> None:
        self.log = log
        self.last_id = last_id
        self.drafts = [draft for draft in drafts if draft.type == SystemType.DOCUMENT]
        self._tables = DocumentTables(log)
        self._snapshots = snapshots

    def _drafted(self, document: str) -> list[Record]:
        tags = canonical_json([TAG_PREFIX + document])
        return [draft for draft in self.drafts if draft.tags == tags]

    def newest_first(self, document: str, first_page: int = FIRST_PAGE) -> Iterator[Record]:
        yield from reversed(self._drafted(document))
        yield from self._tables.newest_first(TAG_PREFIX + document, 0, self.last_id, first_page)

    def revisions(self, document: str) -> list[Record]:
        """Oldest first."""
        return [*self.newest_first(document)][::-1]

    def last(self, document: str) -> Record | None:
        return next(self.newest_first(document, 1), None)

    def ids(self, prefix: str = "", after: str = "") -> Iterator[str]:
        """In order, each that has been written, the deleted ones too."""
        stored = (
            tag.removeprefix(TAG_PREFIX)
            for tag in self._tables.tags(TAG_PREFIX + prefix, TAG_PREFIX + after, self.last_id)
        )
        drafted = {name for draft in self.drafts if (name := draft.data["id"]).startswith(prefix) and name > after}
        return iter(sorted({*stored, *drafted})) if drafted else stored

    def before(self, entry_id: int) -> "DocumentLog":
        drafts = (draft for draft in self.drafts if draft.id < entry_id)
        return DocumentLog(self.log, min(self.last_id, entry_id - 1), drafts, snapshots=self._snapshots)

    def written_since(self, other: "DocumentLog") -> set[str]:
        """The documents with a revision here that the other lacks."""
        stored = self._tables.revisions_between(other.last_id, self.last_id)
        tags = {record.tags or "[]" for records in (stored, self.drafts) for record in records}
        return {tag.removeprefix(TAG_PREFIX) for text in tags for tag in json.loads(text)}

    def is_live(self, document: str) -> bool:
        return (last := self.last(document)) is not None and last.data["type"] != "delete"

    def envelope(self, document: str) -> dict[str, Any] | None:
        return self.state(document).envelope

    def state(self, document: str) -> DocumentState:
        snapshot = self._tables.snapshot(document, self.last_id) if self._snapshots else None
        since, text = snapshot or (1, None)
        recent: list[tuple[int, dict[str, Any]]] = []
        stored = self._tables.newest_first(TAG_PREFIX + document, since - 1, self.last_id)
        for records in (self._drafted(document)[::-1], stored):
            for record in records:
                recent.append((record.id, record.data))
                if recent[-1][1]["type"] != "patch" or record.id == since:
                    return self._replayed(document, text if record.id == since else None, recent[::-1])
        return DocumentState(empty_reference(document))

    def _replayed(
        self, document: str, snapshot: str | None, revisions: Sequence[tuple[int, dict[str, Any]]]
    ) -> DocumentState:
        envelope = revisions[0][1].get("value") if snapshot is None else json.loads(snapshot)
        for entry_id, data in revisions[1:]:
            envelope = apply_patch(envelope, data["ops"], self.shape(document, entry_id))
        last_id, last = revisions[-1]
        text = None if envelope is None else canonical_json(envelope)
        return DocumentState(Reference(last["hash"]), text, last_id, len(revisions) - 1)

    def shape(self, document: str, entry_id: int = END) -> Shape:
        """A patch is replayed under the schemas that were bound when it was written, not under today's."""
        bindings = lru_cache(lambda: Bindings(document, self.before(entry_id).envelope))

        def shape(path: Path) -> type | None:
            return None if document == REGISTRY or document.startswith(SCHEMA_PREFIX) else bindings().shape(path)

        return shape
