"""Copying a ledger as it is, to a file or to PostgreSQL."""

from collections.abc import Callable

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.log.records import Actor, SystemType
from ledger_core.migration.targets import copy_blobs, fresh_target
from ledger_core.progress import Progress
from ledger_core.storage.copying import copy_tables, every_table
from ledger_core.storage.tree import Tree
from ledger_core.transactions.batch import Batch
from ledger_core.transactions.ledger import Ledger, Terms


def copy_ledger(source: Ledger, open_target: Callable[[], Ledger], sealer: Actor | None, progress: Progress) -> Ledger:
    """Writers go on meanwhile, unless the source is to be sealed: then no write can fall between the two."""
    with fresh_target(open_target, lambda _: False) as target:

        def copy() -> None:
            with target.database.transaction(target.lock_timeout):
                for rows in copy_tables(source.database, target.database, every_table(target.database)):
                    progress("Copying the ledger", rows, None)
                copy_blobs(source, target, progress)
                size = target.log.head().last_id + 1
                if Tree(target.database).root(size) != Tree(source.database).root(size):
                    raise LedgerError(
                        ErrorCode.VERIFICATION_FAILED, "The copy has another root.", remedy="Verify the ledger."
                    )

        def copy_and_seal(batch: Batch) -> None:
            source.require_unsealed()
            copy()
            batch.add_system(SystemType.SEALED, {"successor": "a copy of itself in another place", "moved": True})

        if sealer is None:
            copy()
        else:
            source.write(Terms(sealer), copy_and_seal)
    return target
