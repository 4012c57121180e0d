"""Support in any cut, and keeping the stored findings up with the head."""

from collections.abc import Iterable

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.facts.frame import Frame
from ledger_core.log.records import Record
from ledger_core.progress import Progress, unobserved
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.derivations import Derivations
from ledger_core.review.findings import Revised, Stored, with_stored
from ledger_core.review.lookups import touched
from ledger_core.storage.support import SupportTables
from ledger_core.values import times

CANNOT_SAVE_NOW = (ErrorCode.LEDGER_BUSY, ErrorCode.STORAGE_FAILED, ErrorCode.STORAGE_FULL, ErrorCode.READ_ONLY)


class Support:
    """Its answers are exact however far the stored findings lag. They only make it quicker."""

    def __init__(self, catalogue: Catalogue, frame: Frame) -> None:
        self._catalogue = catalogue
        self._frame = frame

    def unsupported(self, among: Iterable[Record] | None = None) -> list[int]:
        if among is not None:
            return sorted(claim for claim, supported in self.verdicts(among).items() if not supported)
        return sorted(with_stored(self._catalogue, lambda s: Revised(self._catalogue, s, self._frame).unsupported()))

    def verdicts(self, among: Iterable[Record]) -> dict[int, bool]:
        """For each that is a current accepted claim, whether it has support."""
        records = [record for record in among if record.decision is not None]

        def read(stored: Stored | None) -> dict[int, bool]:
            if stored is not None and _describes(stored, self._frame):
                return stored.verdicts(record.id for record in records)
            findings = Derivations(self._catalogue, self._frame).findings(records)
            return {claim: finding.supported for claim, finding in findings.items()}

        return with_stored(self._catalogue, read) if records else {}


def _describes(stored: Stored, frame: Frame) -> bool:
    own = stored.frame
    same = (own.seq, own.view, own.instant // times.DAY) == (frame.seq, frame.view, frame.instant // times.DAY)
    return same and not touched(own, frame)


def check_support(catalogue: Catalogue, timeout: float, progress: Progress = unobserved) -> int:
    """Brings the stored findings up to the head, and gives its number. It takes the writer lock only to save."""
    ledger = catalogue.ledger
    tables = SupportTables(ledger.database)
    while True:
        checked = tables.checked()
        head, stored = ledger.head(), Stored(catalogue, checked) if checked else None
        if stored is not None and _describes(stored, head):
            return head.seq
        revised = Revised(catalogue, stored, head, progress)
        with ledger.database.transaction(timeout):
            if tables.checked() == checked:
                tables.save(head.seq, head.instant, revised.fresh, revised.gone if revised.base else None)
                return head.seq


def catch_up(catalogue: Catalogue) -> None:
    """The same for a reader, who neither waits for a writer nor needs a ledger that can be written."""
    try:
        check_support(catalogue, 0)
    except LedgerError as error:
        if error.code not in CANNOT_SAVE_NOW:
            raise
