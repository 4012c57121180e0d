"""Verifying a ledger in place."""

from ledger_core.audit.bags import broken
from ledger_core.audit.export import Tally
from ledger_core.audit.replay import check_acceptances, replayed_queue
from ledger_core.audit.sequence import Sequence
from ledger_core.audit.verdicts import Verification, check_extends
from ledger_core.errors import LedgerError
from ledger_core.facts.frame import Frame
from ledger_core.log import merkle
from ledger_core.log.checkpoints import Checkpoint
from ledger_core.log.leaves import leaf_of
from ledger_core.log.notes import VerifierKey
from ledger_core.log.records import Record
from ledger_core.progress import Progress
from ledger_core.review.catalogue import Catalogue
from ledger_core.storage.queue import CandidateRow, QueueFilter, QueueTables
from ledger_core.storage.terms import TermAudit
from ledger_core.storage.tree import IssuedCheckpoints, Tree
from ledger_core.transactions.ledger import Ledger
from ledger_core.transactions.signing import Signer

_WHERE = "The ledger"


def verify_ledger(
    catalogue: Catalogue, signer: Signer, key: str | None, since: Checkpoint | str | None, progress: Progress
) -> Verification:
    ledger, result = catalogue.ledger, Verification()
    trusted = None if key is None else VerifierKey.parse(key)
    earlier = Checkpoint.parse(since) if isinstance(since, str) else since
    with result.noting_failure():
        issued = list(IssuedCheckpoints(ledger.database))
        frame, queue = _head_and_queue(ledger)
        sequence = Sequence(_WHERE, {item.size for item in (*issued, earlier) if item})
        tally = _check_leaves(catalogue, frame, sequence, progress)
        size = sequence.frontier.size
        result.proved.append(f"The stored values of all {size:,} entries and commits give their hashes.")
        for checkpoint in issued:
            check_extends(checkpoint, signer.origin, size, sequence.roots)
        result.proved.append(f"The log extends each of the {len(issued):,} checkpoints that it has issued.")
        if earlier:
            result.proved.append(check_extends(earlier, signer.origin, size, sequence.roots))
        else:
            result.not_proved.append(
                "That the whole database was not rewritten. Keep a checkpoint elsewhere, and pass --since."
            )
        _check_keys(signer.logged_keys(), issued, trusted, result)
        for blob in sorted(tally.blobs):
            for _ in ledger.blobs.stream(blob):
                progress("Checking blobs", 0, None)
        proofs = check_acceptances(catalogue, frame, _WHERE)
        replayed = replayed_queue(catalogue, frame.window.commit.last_id)
        if replayed != queue:
            odd = next(row for one, other in ((queue, replayed), (replayed, queue)) for row in one if row not in other)
            raise broken("The review queue", f"candidate {odd.id} is not as the log has it")
        result.proved.append(f"The indexes, the review queue and the {len(tally.blobs):,} blobs agree with the log.")
        result.proved.append(
            f"Each of the {proofs:,} accepted facts followed from its rule and its premises at its commit."
        )
    return result


def _head_and_queue(ledger: Ledger) -> tuple[Frame, list[CandidateRow]]:
    """The two must be of one moment. The writer lock is taken only if a commit came between them."""

    def read() -> tuple[Frame, list[CandidateRow]]:
        return ledger.head(), list(QueueTables(ledger.database).every(QueueFilter()))

    frame, queue = read()
    if ledger.log.head().seq == frame.seq:
        return frame, queue
    with ledger.database.transaction(ledger.lock_timeout):
        return read()


def _check_leaves(catalogue: Catalogue, frame: Frame, sequence: Sequence, progress: Progress) -> Tally:
    ledger, tally, last = catalogue.ledger, Tally(), frame.window.commit
    terms = TermAudit(ledger.database)
    for leaf in ledger.log.leaves(last):
        what = f"entry {leaf.position}" if isinstance(leaf.item, Record) else f"commit {leaf.item.seq}"
        try:
            intact = merkle.leaf_hash(leaf_of(leaf.item, leaf.salt)) == leaf.hash
        except (TypeError, ValueError, OverflowError, LedgerError):
            intact = False
        if not intact:
            raise broken(_WHERE, f"the stored values of {what} do not give its hash")
        sequence.add(leaf.item, leaf.hash)
        tally.add(leaf.item, frame.schema)
        if isinstance(leaf.item, Record):
            terms.expect(leaf.item)
        if not leaf.position % 10_000:
            progress("Hashing the log", leaf.position, last.last_id)
    sequence.end_commit()
    if (odd := terms.first_difference(last.last_id)) is not None:
        raise broken("The index of tags and data", f"it differs from the log at entry {odd}")
    if (position := Tree(ledger.database).first_wrong_node(last.last_id + 1)) is not None:
        raise broken("The stored Merkle tree", f"it differs from the log from position {position}")
    return tally


def _check_keys(
    keys: list[VerifierKey], issued: list[Checkpoint], trusted: VerifierKey | None, result: Verification
) -> None:
    result.key = str(keys[-1])
    if trusted is not None and trusted not in keys:
        raise broken(_WHERE, f"it has never used the key {trusted}")
    for checkpoint in issued:
        if not any(_signed(checkpoint, key) for key in keys):
            raise broken(f"The checkpoint of size {checkpoint.size}", "no key in the log signed it")


def _signed(checkpoint: Checkpoint, key: VerifierKey) -> bool:
    try:
        return bool(key.open(checkpoint.note))
    except LedgerError:
        return False
