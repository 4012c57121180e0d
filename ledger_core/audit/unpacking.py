"""Loading a package's log into a scratch ledger, where the library can read it."""

import tempfile
from collections.abc import Callable, Iterable

from ledger_core import limits
from ledger_core.audit.bags import PAYLOAD, Bag
from ledger_core.audit.lineage import Lineage
from ledger_core.audit.lines import leaves_again
from ledger_core.audit.manifests import BLOBS, Manifest
from ledger_core.log.records import BEFORE_FIRST_COMMIT, CommitRecord, Record, SystemType
from ledger_core.progress import Progress
from ledger_core.storage.blobs import DatabaseBlobs
from ledger_core.storage.log import END
from ledger_core.storage.scratch import GappedLog, ScratchDatabase, unshown
from ledger_core.transactions.ledger import Ledger
from ledger_core.transactions.signing import GENESIS_ID
from ledger_core.values import times

_BATCH = 5_000
_BATCH_BYTES = 8 * 2**20


def unpack(
    bag: Bag,
    manifest: Manifest,
    blobs: Iterable[str],
    progress: Progress,
    wanted: Callable[[Record], bool] | None = None,
    also: Callable[[Ledger], object] = lambda _: None,
) -> Ledger:
    """A read-only ledger, of the `wanted` entries alone if that is given. Close its database to delete it.

    `also` may write to it before it is sealed.
    """
    database = ScratchDatabase(f"The package of {manifest.title}")
    try:
        ledger = _Unpacked(database)
        with database.filling():
            _Loader(ledger, database, manifest, wanted).load(leaves_again(bag), progress)
        for blob in blobs:
            with tempfile.TemporaryFile() as copy:
                copy.writelines(bag.pieces(PAYLOAD + BLOBS + blob))
                copy.seek(0)
                ledger.blobs.store.put(copy)
        also(ledger)
        database.seal()
        ledger.head()
    except BaseException:
        database.close()
        raise
    return ledger


class _Unpacked(Ledger):
    def __init__(self, database: ScratchDatabase) -> None:
        super().__init__(database, DatabaseBlobs(database, limits.LOCK_SECONDS), limits.LOCK_SECONDS)
        self.log = GappedLog(database)

    def migrated_until(self, last: int = END) -> int:
        """A package may end before the entry of the migration. Then all of it was replayed."""
        head = self.log.head()
        replayed = Lineage.of(self.require(GENESIS_ID)).replayed
        return head.last_id + 1 if replayed >= head.seq else super().migrated_until(last)


class _Loader:
    def __init__(
        self, ledger: Ledger, database: ScratchDatabase, manifest: Manifest, wanted: Callable[[Record], bool] | None
    ) -> None:
        self._ledger, self._database, self._cut, self._wanted = ledger, database, manifest.cut, wanted
        self._records: list[Record] = []
        self._salts: list[bytes] = []
        self._headers: list[tuple[CommitRecord, bytes]] = []
        self._weight = 0

    def load(self, leaves: Iterable[tuple[Record | CommitRecord, bytes, bytes]], progress: Progress) -> None:
        last, schema, wanted = BEFORE_FIRST_COMMIT, 0, self._wanted
        for item, salt, leaf in leaves:
            if isinstance(item, CommitRecord):
                last = item
                self._headers.append((item, salt))
            elif wanted is None or wanted(item):
                if item.type == SystemType.SCHEMA:
                    schema = item.id
                    if item.seq != last.seq:
                        last = unshown(item.seq, item.time, item.id, item.id)
                        self._headers.append((last, b""))
                self._records.append(item)
                self._salts.append(salt)
                self._weight += len(leaf)
            if len(self._records) + len(self._headers) >= _BATCH or self._weight > _BATCH_BYTES:
                self._flush()
                progress("Loading the log", last.position, self._cut.size)
        if last.seq < self._cut.seq:
            self._headers.append(
                (unshown(self._cut.seq, times.from_text(self._cut.time), self._cut.size - 1, schema), b"")
            )
        self._flush()

    def _flush(self) -> None:
        if self._records:
            self._ledger.appender.append(self._records, self._salts)
        self._database.add_headers(self._headers)
        self._records, self._salts, self._headers, self._weight = [], [], [], 0
