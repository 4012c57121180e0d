from django.db import models

from ledger_core.progress import Progress
from workbench.accounts.access import Permission
from workbench.jobs.models import Job


class DerivationRun(Job):
    """It runs the version that is in force when it starts, so a job that waited never brings back older rules."""

    permission = Permission.WRITE
    result_template = "rules/result.html"

    rule_set = models.CharField(max_length=200)
    version = models.PositiveIntegerField(null=True)
    count = models.BigIntegerField(null=True)

    def perform(self, progress: Progress) -> int:
        sdk = self.sdk
        run = sdk.rules.run(self.rule_set, progress=progress, idempotency_key=self.idempotency_key)
        self.version, self.count = run.version, run.count
        self.save(update_fields=["version", "count"])
        return sdk.entry(run.id).seq
