"""Which blobs an entry names, and removing those that none does."""

import json
import re
from collections.abc import Iterator
from datetime import timedelta

from ledger_core.documents.links import blobs_in
from ledger_core.log.records import EVENT, Record, SystemType
from ledger_core.schema.model import Schema
from ledger_core.storage.blob_register import BlobInfo
from ledger_core.storage.branches import BranchTables
from ledger_core.transactions.ledger import Ledger
from ledger_core.values import times
from ledger_core.values.types import SPILLED

GRACE = timedelta(days=7)
_HASH = re.compile("(?<![0-9a-f])[0-9a-f]{64}(?![0-9a-f])")


def blobs_named(record: Record, schema: Schema) -> Iterator[str]:
    """As a field's value, as an import's file, or as a `$blob` in a document, an event or an entry's metadata."""
    value, field = record.value or "", schema.predicates.get(record.type)
    if record.kind == EVENT and record.type == SystemType.IMPORT:
        yield record.data["blob"]
    elif (
        record.kind != EVENT
        and field
        and (field.field.type == "blob" or (field.field.type == "bytes" and SPILLED in value))
    ):
        yield from _HASH.findall(value)
    for text in (record.meta or "", value if record.kind == EVENT or (field and field.field.type == "json") else ""):
        if "$blob" in text:
            yield from blobs_in(json.loads(text))


def collect_garbage(ledger: Ledger, grace: timedelta, dry_run: bool) -> list[BlobInfo]:
    """To be safe, any mention of a hash keeps a blob: anywhere in an entry, a commit or an open branch."""
    cutoff = times.now() - grace // timedelta(microseconds=1)
    unnamed, seen = {info.blob.hash for info in ledger.blobs.stored_by(cutoff)}, 0

    def catch_up() -> None:
        nonlocal seen
        head = ledger.log.head()
        for page in ledger.log.pages(ledger.commit(seen).last_id, head.last_id) if unnamed else ():
            texts = [text for record in page for text in (record.value, record.meta)]
            texts += [commit.meta for commit in ledger.log.commits_between(page[0].seq, page[-1].seq)]
            unnamed.difference_update(_HASH.findall("\n".join(filter(None, texts))))
        seen = head.seq

    catch_up()
    with ledger.database.transaction(ledger.lock_timeout):
        catch_up()
        unnamed.difference_update(_HASH.findall("\n".join(BranchTables(ledger.database).open_drafts())))
        garbage = [info for info in ledger.blobs.stored_by(cutoff) if info.blob.hash in unnamed]
        for info in () if dry_run else garbage:
            ledger.blobs.remove(info.blob)
    return garbage
