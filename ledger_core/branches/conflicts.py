"""Where the main line has changed what a branch changes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ledger_core.branches.drafts import Draft
from ledger_core.facts.frame import Frame
from ledger_core.log.entries import Entry
from ledger_core.log.records import CREATE, Record
from ledger_core.transactions.documents import document_log


@dataclass(frozen=True, slots=True)
class Conflict:
    draft: int
    subject: str
    """An entity's address and a field, or a document's id."""
    entry: Entry
    """The main line's latest change to it."""

    def __str__(self) -> str:
        return f"Draft {self.draft}: {self.entry.actor} changed {self.subject} in commit {self.entry.seq}."


def conflicts(head: Frame, base_id: int, drafts: Sequence[Draft]) -> Iterator[Conflict]:
    """An entity's deletion, or the retraction of one, counts as a change to each of its fields."""
    addresses = sorted({draft.record.entity for draft in drafts if draft.record and draft.record.entity})
    records = head.window.of_entities(addresses) if addresses else {}
    for draft in drafts:
        if draft.document is not None:
            subject, theirs = draft.document, document_log(head).revisions(draft.document)
        elif (ours := draft.record) and ours.entity:
            exists = head.schema.entity_at(ours.entity).exists
            subject = f"{ours.type.partition(':')[2]} of {ours.entity}" if ours.type != exists else ours.entity
            theirs = [other for other in records[ours.entity] if _overlap(ours, other, exists)]
        else:
            continue
        if (last := max(theirs, key=lambda record: record.id, default=None)) and last.id > base_id:
            yield Conflict(draft.number, subject, head.entries([last])[0])


def _overlap(one: Record, other: Record, exists: str) -> bool:
    return one.type == other.type or any(item.type == exists and item.kind != CREATE for item in (one, other))
