import shutil
from dataclasses import asdict
from pathlib import Path

import msgspec
from django.core.files import File
from django.core.files.storage import default_storage
from django.db import models

from ledger_core import ErrorCode, LedgerError, Scope, Verification, verify_package
from ledger_core.host.scratch_folders import ScratchFolder
from ledger_core.progress import Progress
from workbench.accounts.access import Permission
from workbench.jobs.models import Job, Queue

UNPACKED_UPLOAD_BYTES = 10 * 2**30


class AuditPackage(Job):
    """Its cut is pinned when it is asked for, so a second attempt builds the same package."""

    permission = Permission.PACKAGE
    queue = Queue.LONG
    result_template = "packages/result.html"

    cut_seq = models.BigIntegerField()
    valid_at = models.DateTimeField()
    scope = models.JSONField(default=dict)
    sources = models.BooleanField(default=False)
    stored_as = models.TextField(blank=True, help_text="Its name in the file storage, set once it is whole there.")
    size = models.BigIntegerField(null=True)
    counts = models.JSONField(default=dict)
    verifier_key = models.TextField(blank=True)

    @property
    def covers(self) -> Scope:
        return msgspec.convert(self.scope, Scope) if self.scope else Scope.ledger()

    @property
    def file_name(self) -> str:
        part = "" if self.covers.whole else f"-{self.covers.kind}"
        return f"{self.ledger.name}{part}-commit-{self.cut_seq}.zip"

    @property
    def _folder(self) -> str:
        return f"packages/{self.pk}"

    def perform(self, progress: Progress) -> int:
        sdk = self.sdk
        with ScratchFolder() as folder:
            package = sdk.audit.export(
                Path(folder, "package.zip"),
                scope=self.covers,
                cut=sdk.as_of(self.cut_seq, valid_at=self.valid_at),
                sources=self.sources,
                title=self.ledger.name,
                progress=progress,
            )
            progress("Storing the package", 0, None)
            with package.path.open("rb") as file:
                self.stored_as = default_storage.save(f"{self._folder}/package.zip", File(file))
            self.size = package.path.stat().st_size
        self.counts, self.verifier_key = package.manifest.counts, package.manifest.key
        self.save(update_fields=["stored_as", "size", "counts", "verifier_key"])
        return sdk.audit.record(package, idempotency_key=self.idempotency_key)

    def tidy(self) -> None:
        """Removes what an attempt that was cut short had stored."""
        self.refresh_from_db(fields=["stored_as"])
        for name in (f"{self._folder}/{name}" for name in default_storage.listdir(self._folder)[1]):
            if name != self.stored_as:
                default_storage.delete(name)


class Check(Job):
    """A job that is done has an outcome, which may be that the verification failed."""

    permission = Permission.PACKAGE
    queue = Queue.LONG
    result_template = "packages/outcome.html"

    outcome = models.JSONField(null=True)

    class Meta:
        abstract = True

    @property
    def result(self) -> Verification | None:
        return None if self.outcome is None else Verification(**self.outcome)

    @property
    def found_problems(self) -> bool:
        return bool(self.result and not self.result.ok)

    def keep(self, result: Verification) -> None:
        # A failure may quote a forged file, and PostgreSQL stores no NUL.
        result.failures = [failure.replace("\0", "\\x00") for failure in result.failures]
        result.subject = result.subject.replace("\0", "\\x00")
        self.outcome = asdict(result)


class LedgerCheck(Check):
    def perform(self, progress: Progress) -> None:
        self.keep(self.sdk.audit.verify(progress=progress))
        self.save(update_fields=["outcome"])


class PackageCheck(Check):
    """Of an uploaded package: against the keys that are given, or else against all that this ledger has used."""

    stored_as = models.TextField()
    key = models.TextField(blank=True)
    since = models.TextField(blank=True)

    def perform(self, progress: Progress) -> None:
        keys = [self.key] if self.key else [item.key for item in self.sdk.audit.logged_keys()]
        if not default_storage.exists(self.stored_as):
            raise LedgerError(ErrorCode.NOT_FOUND, "The uploaded file is gone.", remedy="Upload it again.")
        with ScratchFolder() as folder:
            with (
                default_storage.open(self.stored_as) as upload,
                (path := Path(folder, "upload.zip")).open("wb") as copy,
            ):
                shutil.copyfileobj(upload, copy)
            limit = UNPACKED_UPLOAD_BYTES
            result = verify_package(path, key=keys, since=self.since or None, max_bytes=limit, progress=progress)
        self.keep(result)
        self.save(update_fields=["outcome"])

    def tidy(self) -> None:
        default_storage.delete(self.stored_as)
