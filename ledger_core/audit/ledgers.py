"""Verifying a ledger in place."""

from collections.abc import Sequence as Several

from ledger_core.audit.acceptances import check_acceptances
from ledger_core.audit.projections import compare_projections, head_and_queue, stale
from ledger_core.audit.sequence import Roots, Sequence
from ledger_core.audit.tally import Tally
from ledger_core.audit.verdicts import MALFORMED, Verification, broken, check_extends
from ledger_core.documents.chains import check_documents
from ledger_core.errors import LedgerError
from ledger_core.log import merkle
from ledger_core.log.checkpoints import Checkpoint
from ledger_core.log.leaves import leaf_of
from ledger_core.log.notes import VerifierKey
from ledger_core.log.records import CommitRecord, Record
from ledger_core.progress import Progress
from ledger_core.review.catalogue import Catalogue
from ledger_core.storage.terms import TermAudit
from ledger_core.storage.tree import IssuedCheckpoints
from ledger_core.transactions.ledger import Ledger
from ledger_core.transactions.signing import Signer, signed_by
from ledger_core.values.wording import counted

_WHERE = "The ledger"
_RESTORE = "Restore it from a backup."


def verify_ledger(
    catalogue: Catalogue, signer: Signer, trusted: list[VerifierKey], earlier: Checkpoint | None, progress: Progress
) -> Verification:
    ledger, result = catalogue.ledger, Verification()
    with result.noting_failure():
        issued, last = list(IssuedCheckpoints(ledger.database)), ledger.log.head()
        result.subject = f"The ledger, up to commit {last.seq}."
        roots, terms = Roots({item.size for item in (*issued, earlier) if item}), TermAudit(ledger.database)
        tally = check_leaves(ledger, last, roots, progress, terms)
        result.proved.append(f"The stored values of all {roots.size:,} entries and commits give their hashes.")
        _check_checkpoints(issued, earlier, tally.origin, roots, result)
        _check_blobs(ledger, tally, result, progress)
        if (odd := terms.first_difference(last.last_id)) is not None:
            raise stale("The index of tags and data", f"it differs from the log at entry {odd}")
        _check_keys(signer.logged_keys(), issued, trusted, result)
        frame, queue = head_and_queue(ledger)
        acceptances = check_acceptances(catalogue, frame, tally.lineage, _WHERE, progress)
        acceptances.tell(result)
        if revisions := check_documents(ledger.log, last.last_id):
            result.proved.append(f"The chains of hashes of {counted(revisions, 'document revision')} are whole.")
        compare_projections(catalogue, frame, queue, progress)
        runs = "each run since the migration" if tally.lineage.runs else "each run"
        result.proved.append(f"Every projection agrees with the log, and {runs} gives its candidates again.")
        if tally.lineage.runs:
            result.not_proved.append(
                f"The {counted(acceptances.replayed, 'accepted fact')} and the {counted(tally.lineage.runs, 'run')}"
                f" from before the migration, up to commit {tally.lineage.replayed}. They verify under their old"
                f" names: verify the predecessor, {tally.lineage.predecessor}, or a package, which carries it."
            )
    return result


def check_leaves(
    ledger: Ledger, last: CommitRecord, roots: Roots, progress: Progress, terms: TermAudit | None = None
) -> Tally:
    tally, sequence = Tally(), Sequence(_WHERE)
    for position, item, salt, stored in ledger.log.leaves(last):
        try:
            intact = merkle.leaf_hash(leaf_of(item, salt)) == stored
        except (*MALFORMED, LedgerError):
            intact = False
        if not intact:
            what = f"entry {position}" if isinstance(item, Record) else f"commit {item.seq} (entry {position})"
            raise broken(_WHERE, f"the stored values of {what} do not give its hash", _RESTORE)
        sequence.add(item)
        roots.add(stored)
        tally.add(item)
        if terms and isinstance(item, Record):
            terms.expect(item)
        if not position % 10_000:
            progress("Hashing the log", position, last.last_id)
    sequence.end()
    return tally


def _check_checkpoints(
    issued: Several[Checkpoint], earlier: Checkpoint | None, origin: str, roots: Roots, result: Verification
) -> None:
    for checkpoint in issued:
        check_extends(checkpoint, origin, roots.size, roots.at)
    if issued:
        result.proved.append(f"The log extends the {counted(len(issued), 'checkpoint')} that it has issued.")
    if earlier:
        check_extends(earlier, origin, roots.size, roots.at)
        result.proved.append(f"The log extends your checkpoint of size {earlier.size:,}.")
    else:
        result.not_proved.append(
            "That the whole database was not rewritten. Keep a checkpoint elsewhere, and pass it with --since."
        )


def _check_blobs(ledger: Ledger, tally: Tally, result: Verification, progress: Progress) -> None:
    blobs = sorted(tally.attachments | tally.imported)
    for done, blob in enumerate(blobs):
        for _ in ledger.blobs.stream(blob):
            progress("Hashing the source files", done, len(blobs))
    if blobs:
        result.proved.append(f"The log names the {counted(len(blobs), 'source file')} by the right hash.")


def _check_keys(
    keys: list[VerifierKey], issued: Several[Checkpoint], trusted: list[VerifierKey], result: Verification
) -> None:
    result.key = str(keys[-1])
    if trusted and not set(trusted) & set(keys):
        raise broken(_WHERE, f"it has never used the key {trusted[0]}")
    for checkpoint in issued:
        if not any(signed_by(checkpoint.note, key) for key in keys):
            raise broken(f"The checkpoint of size {checkpoint.size:,}", "no key in the log signed it")
    if trusted:
        result.proved.append("The log lists the key that you gave.")
