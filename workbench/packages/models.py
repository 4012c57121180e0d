from pathlib import Path

from django.conf import settings
from django.db import models

from ledger_core.progress import Progress
from workbench.accounts.access import Permission
from workbench.jobs.models import Job


class AuditPackage(Job):
    """Its cut is pinned when it is asked for, so a second attempt builds the same package."""

    permission = Permission.PACKAGE
    result_template = "packages/result.html"

    cut_seq = models.BigIntegerField()
    valid_at = models.DateTimeField()
    size = models.BigIntegerField(null=True)
    verifier_key = models.TextField(blank=True)

    @property
    def path(self) -> Path:
        return Path(settings.HOME, "packages", f"{self.pk}.zip")

    @property
    def file_name(self) -> str:
        return f"{self.ledger.name}-commit-{self.cut_seq}.zip"

    def perform(self, progress: Progress) -> None:
        sdk = self.sdk
        package = sdk.export_package(self.path, cut=sdk.as_of(self.cut_seq, valid_at=self.valid_at), progress=progress)
        self.size, self.verifier_key = self.path.stat().st_size, package.manifest.key
        self.save(update_fields=["size", "verifier_key"])
