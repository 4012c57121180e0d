"""Opening a package as a read-only ledger."""

import os

from ledger_core.audit import manifests
from ledger_core.audit.bags import UNPACKED_BYTES
from ledger_core.audit.packages import checked_package
from ledger_core.audit.projections import rebuild_projections
from ledger_core.audit.unpacking import unpack
from ledger_core.audit.verdicts import Keys
from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.progress import Progress, unobserved
from ledger_core.review.catalogue import Catalogue
from ledger_core.transactions.ledger import Ledger


def package_ledger(path: str | os.PathLike[str], key: Keys = None, progress: Progress = unobserved) -> Ledger:
    """Verifies the package, and copies it into a temporary file that goes when the ledger's database is closed."""
    with checked_package(path, key, None, False, UNPACKED_BYTES, progress) as (result, passed):
        if passed is None:
            message = f"The package {path} does not verify."
            remedy = result.remedy or "Get a fresh copy."
            raise LedgerError(ErrorCode.VERIFICATION_FAILED, message, details=result.failures, remedy=remedy)
        bag, manifest = passed
        blobs = [name.removeprefix(manifests.BLOBS) for name in manifest.files if name.startswith(manifests.BLOBS)]
        if not manifest.scope.whole:
            return unpack(bag, manifest, blobs, progress)
        return unpack(
            bag, manifest, blobs, progress, also=lambda ledger: rebuild_projections(Catalogue(ledger), progress)
        )
