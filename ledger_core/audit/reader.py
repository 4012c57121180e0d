"""Opening a package as a read-only ledger."""

import os

from ledger_core.audit import manifests
from ledger_core.audit.bags import UNPACKED_BYTES
from ledger_core.audit.packages import checked_package
from ledger_core.audit.projections import rebuild_projections
from ledger_core.audit.seals import MANIFEST_FILE
from ledger_core.audit.unpacking import unpack
from ledger_core.audit.verdicts import Keys
from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.progress import Progress
from ledger_core.review.catalogue import Catalogue
from ledger_core.transactions.ledger import Ledger


def package_ledger(path: str | os.PathLike[str], key: Keys, depth: int, progress: Progress) -> Ledger:
    """Verifies the package, and copies it into a temporary file that goes when the ledger's database is closed.

    A `depth` of 1 gives its predecessor instead, and 2 the one before that.
    """
    with checked_package(path, key, None, False, UNPACKED_BYTES, progress) as (result, passed):
        if passed is None:
            message = f"The package {path} does not verify."
            remedy = result.remedy or "Get a fresh copy."
            raise LedgerError(ErrorCode.VERIFICATION_FAILED, message, details=result.failures, remedy=remedy)
        bag, manifest = passed
        for _ in range(depth):
            if not manifest.has_predecessor:
                message = f"The package {path} holds no package of that predecessor."
                raise LedgerError(ErrorCode.LEDGER_NOT_FOUND, message, remedy="Ask for a package of the old ledger.")
            bag = bag.inner(manifests.PREDECESSOR)
            manifest = manifests.parse_manifest(bag.text(MANIFEST_FILE))

        def complete(ledger: Ledger) -> None:
            if manifest.scope.whole:
                rebuild_projections(Catalogue(ledger), progress)

        return unpack(bag, manifest, manifest.blobs, progress, also=complete)
