"""What a ledger stores besides its log: comparing that with the log, and making it again."""

from typing import NamedTuple

from ledger_core.audit.findings import replayed_tables
from ledger_core.audit.verdicts import broken
from ledger_core.documents.chains import rebuild_snapshots
from ledger_core.errors import LedgerError
from ledger_core.facts import rosters, summaries
from ledger_core.facts.frame import Frame
from ledger_core.progress import Progress
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.findings import first_wrong_finding
from ledger_core.review.queue import Queue
from ledger_core.storage.database import Row
from ledger_core.storage.queue import CandidateRow, ProposalRow, QueueFilter, QueueTables
from ledger_core.storage.reindexing import reindex_terms
from ledger_core.storage.support import SupportTables
from ledger_core.storage.tree import Tree
from ledger_core.transactions.ledger import Ledger


class QueueState(NamedTuple):
    candidates: list[CandidateRow]
    proposals: set[ProposalRow]
    former: set[Row]

    @classmethod
    def of(cls, tables: QueueTables) -> "QueueState":
        return cls(list(tables.every(QueueFilter())), set(tables.proposals()), set(tables.former()))


def stale(projection: str, fault: str) -> LedgerError:
    return broken(projection, fault, "Rebuild the projections (workbench rebuild LEDGER), and verify again.")


def head_and_queue(ledger: Ledger) -> tuple[Frame, QueueState]:
    """The two must be of one moment. The writer lock is taken only if a commit came between them."""
    tables = QueueTables(ledger.database)
    frame, queue = ledger.head(), QueueState.of(tables)
    if ledger.log.head().seq == frame.seq:
        return frame, queue
    with ledger.database.transaction(ledger.lock_timeout):
        return ledger.head(), QueueState.of(tables)


def compare_projections(catalogue: Catalogue, frame: Frame, queue: QueueState, progress: Progress) -> None:
    """All but the index of tags and data, which is compared while the log is read."""
    ledger, last_id = catalogue.ledger, frame.window.commit.last_id
    if (position := Tree(ledger.database).first_wrong_node(last_id + 1)) is not None:
        raise stale("The stored Merkle tree", f"it differs from the log from entry {position}")
    progress("Running the rules again", 0, None)
    with replayed_tables(catalogue, last_id) as tables:
        replayed = QueueState.of(tables)
    held, due = ({row.id: row for row in each.candidates} for each in (queue, replayed))
    odd = [(key, (due.get(key) or held[key]).run) for key in held | due if held.get(key) != due.get(key)]
    for key, run in odd or sorted((row.candidate, row.run) for row in queue.proposals ^ replayed.proposals):
        raise stale("The review queue", f"candidate {key}, of the run in entry {run}, is not as the log has it")
    for key, *_, until in queue.former ^ replayed.former:
        raise stale("The review queue", f"candidate {key}, before commit {until}, is not as the log has it")
    progress("Checking the counts and the search index", 0, None)
    if fault := summaries.first_difference(frame, ledger.lock_timeout):
        raise stale("The counts and the search index", fault)
    if stretch := rosters.first_wrong_stretch(frame):
        raise stale("The index for filters", f"it is not as entries {stretch.after + 1} to {stretch.last} have it")
    progress("Checking support", 0, None)
    if (claim := first_wrong_finding(catalogue)) is not None:
        raise stale("The stored support", f"that of entry {claim} is not as the log has it")


def rebuild_projections(catalogue: Catalogue, progress: Progress) -> None:
    """Writers wait meanwhile. Readers see the old ones until the new ones are whole."""
    ledger = catalogue.ledger
    with ledger.database.transaction(ledger.lock_timeout):
        last_id, tables = ledger.log.head().last_id, QueueTables(ledger.database)
        ledger.database.publishing(0)
        progress("Rebuilding the indexes", 0, None)
        reindex_terms(ledger.log, last_id)
        Tree(ledger.database).rebuild(last_id + 1)
        rebuild_snapshots(ledger.log, last_id, ledger.settings(ledger.head()).snapshot_interval)
        progress("Running the rules again", 0, None)
        SupportTables(ledger.database).clear()
        tables.clear()
        Queue(catalogue, tables).replay(last_id)
    progress("Rebuilding the counts and the search index", 0, None)
    summaries.rebuild(ledger.head(), ledger.lock_timeout)
    rosters.rebuild(ledger.head(), ledger.lock_timeout)
