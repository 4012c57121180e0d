"""Restoring a backup into an empty installation.

Django's rows are loaded last, in one transaction. Until then the installation shows nothing, and it can be repeated.
"""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from django.conf import settings
from django.core.files import File
from django.core.files.storage import default_storage
from django.db import transaction
from django.utils import timezone

from ledger_core import ErrorCode, LedgerError, SDKStore
from ledger_core.errors import invalid_argument
from ledger_core.log.notes import private_file
from ledger_core.progress import Progress
from workbench.accounts.models import ApiToken, Membership
from workbench.backups import copies, manifests, records
from workbench.backups.manifests import Manifest, StoreCopy
from workbench.ledgers.models import Ledger


def verify_backup(folder: Path, progress: Progress) -> Manifest:
    with copies.naming_file_errors():
        manifest = manifests.checked_manifest(folder)
        for copy in manifest.stores:
            Ledger.check_name(copy.ledger)
            with _opened(folder, copy) as source:
                copies.require_sound(source, copy.file, "Nothing was restored. Use an earlier backup.", progress)
    return manifest


def restore(folder: Path, progress: Progress) -> Manifest:
    with copies.naming_file_errors():
        _require_empty()
        manifest = verify_backup(folder, progress)
        _require_fit(folder, manifest)
        _install_keys(folder)
        for copy in manifest.stores:
            with _opened(folder, copy) as source:
                copies.install(source, Ledger(name=copy.ledger), copy.generation, progress)
        _install_files(folder, manifest)
        with transaction.atomic():
            _require_empty()
            records.load_records(folder / manifests.RECORDS, manifest.tables)
            for ledger in (ledger for ledger in Ledger.objects.all() if not ledger.store.sealed):
                _follow_logged_roles(ledger)
    return manifest


def _require_empty() -> None:
    if occupied := records.occupied_tables():
        place = "The database at DATABASE_URL" if settings.DATABASE_URL else f"The data folder {settings.HOME}"
        raise invalid_argument(
            f"{place} already holds {', '.join(occupied)}. Nothing was overwritten.",
            f"Restore into a new {'database' if settings.DATABASE_URL else 'folder: set WORKBENCH_HOME'}.",
        )


def _require_fit(folder: Path, manifest: Manifest) -> None:
    if not records.can_load(manifest.tables):
        remedy = "Upgrade Ledger Workbench. The backup is not damaged."
        raise LedgerError(ErrorCode.UNSUPPORTED_FORMAT, "A later version made this backup.", remedy=remedy)
    key = folder / manifests.SIGNING_KEY
    if settings.SIGNING_KEY and key.read_text().strip() != settings.SIGNING_KEY:
        message = "WORKBENCH_SIGNING_KEY is not the key that signed for the ledgers in this backup."
        raise invalid_argument(message, f"Set it to the text of {key}.")
    for copy in manifest.stores:
        copies.require_place(Ledger(name=copy.ledger), copy.generation, copy.root)


@contextmanager
def _opened(folder: Path, copy: StoreCopy) -> Iterator[SDKStore]:
    """A scratch copy, since opening a ledger writes beside it and the backup must stay as it is."""
    with tempfile.TemporaryDirectory(dir=settings.HOME, prefix="restoring-") as scratch:
        path = shutil.copyfile(folder / copy.file, Path(scratch, "ledger.db"))
        with SDKStore.open(path, artifact_store_root=folder / f"{copy.file}.blobs") as store:
            if copies.root_of(store) != copy.root:
                raise manifests.damaged(f"{copy.file} does not have the Merkle root that the backup lists.")
            yield store


def _install_keys(folder: Path) -> None:
    """A key that the empty installation had made for itself is set aside, not deleted."""
    for name in (manifests.SECRET_KEY, *([] if settings.SIGNING_KEY else [manifests.SIGNING_KEY])):
        secret, path = (folder / name).read_text().strip(), Path(settings.HOME, name)
        if private_file(path, secret) != secret:
            path.rename(f"{path}.before-{timezone.now():%Y%m%dT%H%M%S%f}")
            private_file(path, secret)


def _install_files(folder: Path, manifest: Manifest) -> None:
    for listed in manifest.files:
        place, _, name = listed.partition("/")
        if place == manifests.FILES:
            # Each name holds its job's id, so one that is there is this file, from an attempt that was cut short.
            default_storage.delete(name)
            with (folder / listed).open("rb") as file:
                default_storage.save(name, File(file))


def _follow_logged_roles(ledger: Ledger) -> None:
    """A role that was changed or ended while the backup ran is in the log, but not yet in the rows."""
    logged = {change.member.id: change.role for change in ledger.store.access.changes()}
    for membership in Membership.objects.filter(ledger=ledger).select_related("user"):
        role = logged.get(membership.user.actor.id, membership.role)
        if role is None:
            ApiToken.objects.filter(owner=membership.user, ledger=ledger, revoked=None).update(revoked=timezone.now())
            membership.delete()
        elif role != membership.role:
            membership.role = role
            membership.save(update_fields=["role"])
