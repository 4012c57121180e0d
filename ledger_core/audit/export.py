"""Writing a package to its place."""

import errno
import tempfile
import zipfile
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from ledger_core.audit.bags import BagWriter
from ledger_core.audit.builder import Builder, Order, Source
from ledger_core.audit.manifests import Manifest
from ledger_core.errors import ErrorCode, LedgerError, invalid_argument
from ledger_core.log.checkpoints import Checkpoint
from ledger_core.progress import Progress
from ledger_core.storage.blobs import sync_folder


@dataclass(frozen=True, slots=True)
class Package:
    path: Path
    manifest: Manifest
    checkpoint: Checkpoint


def _replaceable(path: Path) -> bool:
    """Only an earlier package or an empty file is, so that a slip in the name destroys nothing else."""
    if not path.is_file():
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return "data/manifest.sig" in archive.namelist()
    except zipfile.BadZipFile:
        return path.stat().st_size == 0


def export(source: Source, order: Order, path: Path, folder: bool, progress: Progress) -> Package:
    """The package appears whole or not at all."""
    if folder and path.exists() and (not path.is_dir() or any(path.iterdir())):
        raise invalid_argument(f"{path} exists and is not an empty folder.", "Name a new folder.")
    if not folder and path.is_dir():
        raise invalid_argument(f"{path} is a folder.", "Name a zip file to write, or ask for a folder.")
    try:
        if not folder and path.exists() and not _replaceable(path):
            raise invalid_argument(f"{path} exists and is not a package.", "Name a new zip file, such as audit.zip.")
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".draft-") as scratch:
            with closing(BagWriter(draft := Path(scratch, "package"), folder=folder)) as bag:
                key = source.signer.key()
                checkpoint = source.signer.checkpoint(order.frame.window.commit, key)
                manifest = Builder(source, order, key, checkpoint, progress).fill(bag)
            draft.replace(path)
            sync_folder(path.parent)
    except OSError as error:
        code = ErrorCode.STORAGE_FULL if error.errno == errno.ENOSPC else ErrorCode.INVALID_ARGUMENT
        remedy = "Choose another place, or free some space there and in the temporary folder."
        raise LedgerError(code, f"{path} cannot be written: {error.strerror}.", remedy=remedy) from None
    return Package(path, manifest, checkpoint)
