"""Taking a whole import back, so that its source's history is as if it had never been loaded."""

import json
from collections import Counter
from collections.abc import Iterator

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.facts.window import Window
from ledger_core.ingest.feeds import Feed, Past, undoing_tag
from ledger_core.ingest.writing import FeedWriter
from ledger_core.log.records import CLAIM_KINDS, RETRACT, Record, SystemType
from ledger_core.progress import Progress
from ledger_core.transactions.amendments import retraction
from ledger_core.transactions.batch import Batch
from ledger_core.transactions.ledger import Ledger


def undo_import(ledger: Ledger, batch: Batch, past: Past, reason: str, progress: Progress) -> None:
    feed = Feed(ledger, past.data["entity"], past.data["source"])
    if past.id not in (live.id for live in feed.live):
        message = f"Import {past.id} is already undone."
        raise LedgerError(ErrorCode.ALREADY_RETRACTED, message, value=past.id, remedy="Load the file to bring it back.")
    counts = Counter(retracted=0, corrections_kept=0)
    for claims in _claims_of(ledger, feed, past, progress):
        for claim, corrected in _unretracted(batch.frame.window, claims):
            counts["corrections_kept" if corrected else "retracted"] += 1
            if not corrected:
                batch.add(retraction(claim, reason))
    feed.undo(past, batch.seq)
    restated = FeedWriter(ledger, batch, feed, progress).restate(_leaning(feed, past), batch.frame.schema)
    counts["restated"] = batch.count - counts["retracted"]
    data = {"import": past.id, "reason": reason, "counts": counts, "restated": restated}
    batch.add_system(SystemType.IMPORT_UNDONE, data, [feed.tag, undoing_tag(past.id)])


def _claims_of(ledger: Ledger, feed: Feed, past: Past, progress: Progress) -> Iterator[list[Record]]:
    """Those of its own commit, and those that later commits restated in its name."""
    for record in feed.records:
        if record.id == past.id or past.id in record.data["restated"]:
            commit, owner = ledger.commit(record.seq), None if record.id == past.id else past.id
            for page in ledger.log.pages(commit.position, commit.last_id):
                progress(f"Undoing {past.data['file']}", page[0].id - commit.position, commit.count)
                yield [claim for claim in page if claim.kind in CLAIM_KINDS and _restated_for(claim) == owner]


def _restated_for(claim: Record) -> int | None:
    return int(json.loads(claim.meta)["import"]) if claim.meta and '"import":' in claim.meta else None


def _unretracted(window: Window, claims: list[Record]) -> Iterator[tuple[Record, bool]]:
    """The claims or their reinstatements, and their corrections, which are a person's word and not the file's."""
    texts = {claim.id: claim.text for claim in claims}
    for records in window.of_entities(sorted({claim.entity or "" for claim in claims})).values():
        retracted = {record.retracts for record in records if record.kind == RETRACT}
        for record in records:
            if (first := record.origin or record.id) in texts and record.id not in retracted:
                yield record, record.text != texts[first]


def _leaning(feed: Feed, undone: Past) -> list[Past]:
    """All later deliveries. Earlier ones count too where their claims may lapse at a snapshot that is gone."""
    live = feed.live
    start = sum((past.date, past.id) < (undone.date, undone.id) for past in live)
    if feed.undone_snapshots:
        whole = (place for place in range(start) if live[place].snapshot and not live[place].data["problem_count"])
        start = max(whole, default=0)
    return live[start:]
