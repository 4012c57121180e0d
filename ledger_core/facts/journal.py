"""The log as pages of commits and entries, and an entry's place in the Merkle tree."""

from dataclasses import dataclass

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.facts.frame import Frame
from ledger_core.log import merkle
from ledger_core.log.checkpoints import Checkpoint
from ledger_core.log.entries import Entry
from ledger_core.log.leaves import leaf_of
from ledger_core.log.records import CommitRecord
from ledger_core.storage import browsing
from ledger_core.storage.tree import IssuedCheckpoints, Tree


@dataclass(frozen=True, slots=True)
class CommitSummary:
    header: CommitRecord
    lead: Entry | None
    """The entry that says most about it: an event at either end, or else its first."""


@dataclass(frozen=True, slots=True)
class Inclusion:
    """An entry's canonical bytes, and the path from their hash to a root."""

    leaf: bytes
    leaf_hash: bytes
    path: list[bytes]
    size: int
    root: bytes
    checkpoint: Checkpoint | None
    """The one that signs this root. Without it the root is that of the log as it stands."""
    holds: bool


def commits_before(frame: Frame, before: int | None, limit: int) -> list[CommitSummary]:
    """Newest first, and none later than the frame's."""
    last = frame.seq if before is None else min(frame.seq, before - 1)
    headers = frame.window.log.commits_between(last - limit + 1, last)[::-1]
    ends = entries_by_id(frame, [end for item in headers if item.count for end in (item.position + 1, item.last_id)])
    return [CommitSummary(item, _lead(ends.get(item.position + 1), ends.get(item.last_id))) for item in headers]


def _lead(first: Entry | None, last: Entry | None) -> Entry | None:
    return last if last and last.ref is None and last.type != "$schema" else first


def entries_by_id(frame: Frame, ids: list[int]) -> dict[int, Entry]:
    log = frame.window.log
    return {entry.id: entry for entry in log.entries(log.records(ids), frame.schema)} if ids else {}


def with_targets(frame: Frame, entries: list[Entry]) -> list[tuple[Entry, Entry | None]]:
    """Each entry, with the claim that it retracts."""
    targets = entries_by_id(frame, [entry.retracts for entry in entries if entry.retracts])
    return [(entry, targets.get(entry.retracts or 0)) for entry in entries]


def retraction_of(frame: Frame, claim_id: int) -> Entry | None:
    record = frame.window.log.retraction_of(claim_id)
    return frame.entries([record])[0] if record and record.seq <= frame.seq else None


def inclusion(head: Frame, entry_id: int) -> Inclusion:
    """Against the latest checkpoint, if that covers the entry. The leaf is rebuilt from the stored columns."""
    log = head.window.log
    if (stored := log.leaf(entry_id)) is None:
        raise LedgerError(ErrorCode.NOT_FOUND, f"There is no entry {entry_id}.", remedy="Find its id in the log.")
    tree, checkpoint = Tree(log.database), IssuedCheckpoints(log.database).latest()
    if checkpoint and checkpoint.size > entry_id:
        size, root = checkpoint.size, checkpoint.root
    else:
        checkpoint, size = None, head.window.commit.last_id + 1
        root = tree.root(size)
    leaf = leaf_of(stored.item, stored.salt)
    digest, path = merkle.leaf_hash(leaf), merkle.inclusion_proof(tree.subtree, entry_id, size)
    return Inclusion(
        leaf, digest, path, size, root, checkpoint, merkle.proves_inclusion(entry_id, size, digest, path, root)
    )


def has_source(frame: Frame, source: str) -> bool:
    return browsing.has_source(frame.window.log, source)
