import shutil
from pathlib import Path

from django.conf import settings
from django.db import models

from ledger_core import ImportOptions, ImportReport
from ledger_core.ingest.problems import LISTED
from ledger_core.progress import Progress
from workbench.accounts.access import Permission
from workbench.jobs.models import Job


class Import(Job):
    permission = Permission.WRITE
    result_template = "imports/result.html"

    file_name = models.CharField(max_length=255)
    options = models.JSONField()
    left_out = models.JSONField(default=list)

    @property
    def upload(self) -> Path:
        return Path(settings.HOME, "uploads", str(self.id), self.file_name)

    @property
    def report(self) -> ImportReport:
        return ImportReport.of(self.sdk.entry(self.sdk.commit(self.seq or 0).entry_ids[-1]))

    def perform(self, progress: Progress) -> int:
        options = ImportOptions(**self.options)
        [report] = self.sdk.imports.load(self.upload, options, progress=progress, idempotency_key=self.idempotency_key)
        self.left_out = [str(problem) for problem in report.problems[:LISTED]]
        self.save(update_fields=["left_out"])
        return report.seq

    def tidy(self) -> None:
        shutil.rmtree(self.upload.parent, ignore_errors=True)
