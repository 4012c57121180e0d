"""What stops a merge: the main line has changed what a draft changes, or the draft can no longer be applied."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ledger_core.branches.drafts import Draft
from ledger_core.errors import LedgerError
from ledger_core.facts.frame import Frame
from ledger_core.log.entries import Entry
from ledger_core.log.records import CREATE, Record
from ledger_core.schema.model import EXISTS
from ledger_core.transactions.documents import document_log


@dataclass(frozen=True, slots=True)
class Conflict:
    draft: int
    subject: str
    """A field and an entity's address, or a document's id."""
    entry: Entry | None
    """The main line's latest change to it since the base."""
    fault: str | None = None
    """Why the draft can no longer be applied. Only dropping it helps then."""

    def __str__(self) -> str:
        entry = self.entry
        change = f"{entry.actor} changed {self.subject} in commit {entry.seq}." if entry else None
        return f"Draft {self.draft}: {' '.join(filter(None, (change, self.fault)))}"


def conflicts(
    head: Frame, base_id: int, drafts: Sequence[Draft], misfits: Mapping[int, LedgerError]
) -> Iterator[Conflict]:
    """An entity's deletion, or the retraction of one, counts as a change to each of its fields."""
    moved, documents = head.window.commit.last_id > base_id, document_log(head)
    addresses = sorted({draft.record.entity for draft in drafts if moved and draft.record and draft.record.entity})
    records = head.window.of_entities(addresses) if addresses else {}
    for draft in drafts:
        if draft.document is not None:
            subject, last = draft.document, documents.last(draft.document) if moved else None
        elif (ours := draft.record) and ours.entity:
            subject = ours.entity if _field(ours) == EXISTS else f"{_field(ours)} of {ours.entity}"
            theirs = (other for other in records.get(ours.entity, ()) if _overlap(ours, other))
            last = max(theirs, key=lambda record: record.id, default=None)
        else:
            continue
        entry, error = head.entries([last])[0] if last and last.id > base_id else None, misfits.get(draft.number)
        if entry or error:
            yield Conflict(draft.number, subject, entry, _fault(error) if error else None)


def _field(record: Record) -> str:
    return record.type.partition(":")[2]


def _overlap(one: Record, other: Record) -> bool:
    return one.type == other.type or any(_field(item) == EXISTS and item.kind != CREATE for item in (one, other))


def _fault(error: LedgerError) -> str:
    return " ".join([error.message.removesuffix(" Nothing was written."), *map(str, error.details)])
