"""Loading a package's log into a scratch ledger, where the library can read it."""

from collections.abc import Iterator

from ledger_core.audit.bags import PAYLOAD, Bag, broken
from ledger_core.audit.manifests import LOG
from ledger_core.audit.sequence import Sequence
from ledger_core.errors import LedgerError
from ledger_core.log.leaves import parse_leaf
from ledger_core.log.merkle import leaf_hash
from ledger_core.log.records import CommitRecord, Record
from ledger_core.progress import Progress
from ledger_core.transactions.ledger import Ledger

LOG_FILE = PAYLOAD + LOG
_BATCH = 10_000


def _leaves(bag: Bag, sequence: Sequence) -> Iterator[tuple[Record | CommitRecord, bytes]]:
    for position, line in enumerate(bag.pieces(LOG_FILE, lines=True)):
        if not line.endswith(b"\n"):
            raise broken(LOG_FILE, f"the line of entry {position} is cut short")
        try:
            item, salt = parse_leaf(line[:-1])
        except LedgerError as error:
            raise error.at(f"{LOG_FILE}, entry {position}") from None
        sequence.add(item, leaf_hash(line[:-1]))
        yield item, salt
    sequence.end_commit()


def unpack_log(bag: Bag, sequence: Sequence, scratch: Ledger, size: int, progress: Progress) -> None:
    """The scratch ledger gets the same leaves, and so the same root."""
    headers: list[tuple[CommitRecord, bytes]] = []
    records: list[Record] = []
    salts: list[bytes] = []

    def flush(keep: int) -> None:
        if records:
            scratch.appender.append(records, salts)
        while len(headers) > keep:
            scratch.appender.finish(*headers.pop(0))
        records.clear()
        salts.clear()
        progress("Reading the log", sequence.frontier.size, size)

    with scratch.database.transaction(scratch.lock_timeout):
        for item, salt in _leaves(bag, sequence):
            if isinstance(item, CommitRecord):
                headers.append((item, salt))
            else:
                records.append(item)
                salts.append(salt)
            if len(records) + len(headers) >= _BATCH:
                flush(keep=1)
        flush(keep=0)
