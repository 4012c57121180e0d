"""Taking a whole import back, so that its source's history is as if it had never been loaded."""

from collections import Counter

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.ingest.feeds import Feed, Past, undoing_tag
from ledger_core.ingest.source_claims import SourceClaims
from ledger_core.ingest.stored_files import StoredFiles
from ledger_core.ingest.writing import FeedWriter
from ledger_core.log.records import CLAIM_KINDS, SystemType
from ledger_core.log.streams import batches
from ledger_core.progress import Progress
from ledger_core.transactions.amendments import retraction
from ledger_core.transactions.batch import Batch
from ledger_core.transactions.ledger import Ledger

_BATCH = 1_000


def undo_import(files: StoredFiles, batch: Batch, past: Past, reason: str, progress: Progress) -> None:
    feed = Feed(files.ledger, past.data["entity"], past.data["source"])
    if past.id in feed.undone:
        message = f"Import {past.id} is already undone."
        raise LedgerError(ErrorCode.ALREADY_RETRACTED, message, value=past.id, remedy="Load the file to bring it back.")
    counts, touched = Counter(retracted=0, corrections_kept=0), _entities_of(files.ledger, feed, past)
    left_over = []
    for done, addresses in enumerate(batches(sorted(touched), _BATCH)):
        progress(f"Undoing {past.data['file']}", done * _BATCH, len(touched))
        for address, records in batch.frame.window.of_entities(addresses).items():
            claims = SourceClaims(address, records, feed)
            for claim in claims.written_by(past.id):
                counts["corrections_kept"] += len(claims.corrections(claim))  # They are a person's word.
                left_over += [] if claims.unretracted(claim) else [claim.id]
                for withdrawn in claims.to_withdraw(claim):
                    batch.add(retraction(withdrawn, reason))
                    counts["retracted"] += 1
    feed.undone.add(past.id)
    writer = FeedWriter(files, batch, feed, progress)
    if feed.needs_mending:
        writer.mend()
    else:
        later = [other for other in feed.live if (other.date, other.id) > (past.date, past.id)]
        needless = f"It only repeats an earlier delivery, now that {past.data['file']} is undone."
        touched |= {claim.entity for claim in files.ledger.log.records(feed.left_over) if claim.entity}
        writer.restate(later, touched, feed.fields, needless)
    counts["restated"] = batch.count - counts["retracted"]
    data = {"import": past.id, "reason": reason, "counts": counts, "left_over": left_over, **writer.summary}
    batch.add_system(SystemType.IMPORT_UNDONE, data, [feed.tag, undoing_tag(past.id)])


def _entities_of(ledger: Ledger, feed: Feed, past: Past) -> set[str]:
    """Those with a claim in its own commit, or with one that a later commit restated in its name."""
    found = set()
    for record in feed.records:
        if record.id == past.id or past.id in record.data["restated"]:
            commit = ledger.commit(record.seq)
            for page in ledger.log.pages(commit.position, commit.last_id):
                found |= {
                    claim.entity or "" for claim in page if claim.kind in CLAIM_KINDS and feed.owner(claim) == past.id
                }
    return found
