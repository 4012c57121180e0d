"""The place that a migration or a copy writes to."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from tempfile import SpooledTemporaryFile

from ledger_core.errors import invalid_argument
from ledger_core.log.records import SystemType
from ledger_core.progress import Progress
from ledger_core.storage.blobs import CHUNK
from ledger_core.storage.log import END
from ledger_core.transactions.ledger import Ledger
from ledger_core.transactions.signing import GENESIS_ID


@contextmanager
def fresh_target(open_target: Callable[[], Ledger], leftover: Callable[[Ledger], bool]) -> Iterator[Ledger]:
    """An empty ledger, which is removed if the work fails. What a killed attempt left behind is removed first."""
    target = open_target()
    if target.log.head().seq:
        if not leftover(target):
            target.database.close()
            raise invalid_argument(f"There is already a ledger at {target.database.name}.", "Choose a new place.")
        target.database.destroy()
        target = open_target()
    try:
        yield target
    except BaseException:
        target.database.destroy()
        raise


def is_unfinished_successor(target: Ledger, origin: str) -> bool:
    """Of a ledger that is not sealed. One that anybody has written to since is not to be thrown away."""
    genesis, head = target.require(GENESIS_ID).data, target.log.head()
    last = target.last_system_record(SystemType.MIGRATION)
    is_as_left = head.seq == genesis.get("replayed") or (
        last is not None and last.seq == head.seq == genesis.get("replayed", 0) + 1
    )
    return genesis.get("predecessor") == origin and is_as_left


def copy_blobs(source: Ledger, target: Ledger, progress: Progress) -> None:
    """Those in the target's register, which has been copied already."""
    wanted = target.blobs.stored_by(END)
    for done, info in enumerate(wanted):
        progress("Copying blobs", done, len(wanted))
        if info.blob not in target.blobs:
            with SpooledTemporaryFile(CHUNK) as spool:
                spool.writelines(source.blobs.stream(info.blob))
                spool.seek(0)
                target.blobs.store.put(spool)
