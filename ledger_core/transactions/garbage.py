"""Removing the blobs that nothing in the history names."""

from collections.abc import Iterable
from datetime import timedelta

from ledger_core.errors import invalid_value
from ledger_core.log.streams import batches
from ledger_core.storage.blob_register import BlobInfo
from ledger_core.storage.branches import BranchTables
from ledger_core.storage.upgrades import left_format_1
from ledger_core.transactions.ledger import Ledger
from ledger_core.transactions.named_blobs import HASH
from ledger_core.values import times

GRACE = timedelta(days=7)
_REMOVED_PER_LOCK = 100


def collect_garbage(ledger: Ledger, grace: timedelta, dry_run: bool) -> list[BlobInfo]:
    """To be safe, any mention of a hash keeps a blob: anywhere in an entry, a commit or a branch's draft."""
    if not isinstance(grace, timedelta) or grace < timedelta(0):
        raise invalid_value(grace, "a grace period", "Pass a timedelta of zero or more.")
    cutoff = max(0, times.now() - grace // timedelta(microseconds=1))
    # Format 1 did not mark shared blobs, so any from its time may be another ledger's too.
    marked_since = 0 if ledger.blobs.store.belongs_to(ledger.database) else left_format_1(ledger.database)
    old = ledger.blobs.stored_by(cutoff)
    unnamed = _Unnamed(ledger, (info for info in old if info.first_stored >= times.to_datetime(marked_since)))
    unnamed.catch_up()
    is_shared = ledger.blobs.store.is_shared
    unnamed.infos = {digest: info for digest, info in unnamed.infos.items() if not is_shared(info.blob)}
    if dry_run:
        return list(unnamed.infos.values())
    ledger.require_unsealed()
    removed: list[BlobInfo] = []
    for some in batches(list(unnamed.infos), _REMOVED_PER_LOCK):
        with ledger.database.transaction(ledger.lock_timeout):
            ledger.require_unsealed()
            unnamed.catch_up()
            still_old = [info for info in ledger.blobs.stored_by(cutoff, among=some) if info.blob.hash in unnamed.infos]
            still_old = [info for info in still_old if not is_shared(info.blob)]
            for info in still_old:
                ledger.blobs.remove(info.blob)
        removed += still_old
    return removed


class _Unnamed:
    """The blobs of which no mention has been found so far."""

    def __init__(self, ledger: Ledger, infos: Iterable[BlobInfo]) -> None:
        self._ledger = ledger
        self._seen = ledger.commit(0)
        self.infos = {info.blob.hash: info for info in infos}

    def catch_up(self) -> None:
        log, head = self._ledger.log, self._ledger.log.head()
        for page in log.pages(self._seen.last_id, head.last_id) if self.infos else ():
            self._strike(
                text for r in page for text in (r.value, r.meta, r.entity, r.target, r.reason, r.tags, r.source)
            )
            self._strike(commit.meta for commit in log.commits_between(page[0].seq, page[-1].seq))
        self._strike(BranchTables(self._ledger.database).draft_texts())
        self._seen = head

    def _strike(self, texts: Iterable[str | None]) -> None:
        for found in HASH.findall("\n".join(filter(None, texts))):
            self.infos.pop(found, None)
