"""Backing a running installation up.

Django's rows are copied first and the ledgers after them, so every row finds the commits that it points at.
A job that the rows show as unfinished runs again after a restore, and finds its own commit if it had written one.
"""

import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path

import msgspec
from django.conf import settings
from django.core.files.storage import default_storage
from django.utils import timezone

from ledger_core.errors import invalid_argument
from ledger_core.log.notes import private_file
from ledger_core.progress import Progress
from workbench import home
from workbench.backups import manifests, records
from workbench.backups.copies import naming_file_errors, root_of
from workbench.backups.manifests import Manifest, StoreCopy
from workbench.ledgers.models import Ledger, has_successor


def back_up(folder: Path, progress: Progress) -> Manifest:
    """The manifest is written last: without one, a folder is no backup."""
    with naming_file_errors():
        _claim(folder)
        try:
            return _fill(folder, progress)
        except BaseException:
            _empty(folder)
            raise


def _claim(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise invalid_argument(f"{folder} is not an empty folder.", "Give a new one. Nothing was overwritten.")
    if folder.resolve().is_relative_to(Path(settings.MEDIA_ROOT).resolve()):
        raise invalid_argument(f"{folder} lies among the files that a backup copies.", "Give a folder elsewhere.")
    folder.mkdir(parents=True, exist_ok=True)
    folder.chmod(0o700)


def _empty(folder: Path) -> None:
    for path in folder.iterdir():
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink()


def _fill(folder: Path, progress: Progress) -> Manifest:
    made = timezone.now()
    ledgers = records.write_records(folder / manifests.RECORDS)
    # Before the ledgers: an upload is deleted only once its import is in the log.
    _copy_files(folder / manifests.FILES, progress)
    stores = [copy for ledger in ledgers for copy in _copy_stores(ledger, folder, progress)]
    private_file(folder / manifests.SIGNING_KEY, home.signing_key().secret())
    private_file(folder / manifests.SECRET_KEY, str(settings.SECRET_KEY))
    files = {name: manifests.digest_of(folder / name) for name in manifests.files_in(folder)}
    manifest = Manifest(manifests.FORMAT, made, records.table_versions(), stores, files)
    _flush(*folder.rglob("*"))
    private_file(folder / manifests.MANIFEST, msgspec.json.format(msgspec.json.encode(manifest)).decode())
    _flush(folder)
    return manifest


def _copy_stores(ledger: Ledger, folder: Path, progress: Progress) -> Iterator[StoreCopy]:
    """It follows the copy's seal, not the original's, so a migration that ends meanwhile is wholly in or out."""
    for generation in count(1):
        path = folder / manifests.store_file(ledger.name, generation)
        with ledger.store_of(generation).copy_to(path, artifact_store_root=f"{path}.blobs", progress=progress) as copy:
            found, sealed = StoreCopy(ledger.name, generation, copy.head().seq, root_of(copy)), has_successor(copy)
        yield found
        if not sealed:
            return


def _copy_files(target: Path, progress: Progress) -> None:
    for number, name in enumerate(_stored_names("")):
        progress("Copying uploads and packages", number, None)
        try:
            source = default_storage.open(name)
        except FileNotFoundError:
            continue  # Its job has finished with it.
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        with source, (target / name).open("wb") as copy:
            shutil.copyfileobj(source, copy)


def _stored_names(prefix: str) -> Iterator[str]:
    with suppress(FileNotFoundError):
        folders, files = default_storage.listdir(prefix)
        yield from (prefix + name for name in files)
        for name in folders:
            yield from _stored_names(f"{prefix}{name}/")


def _flush(*paths: Path) -> None:
    for path in paths:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
