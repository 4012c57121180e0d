from django.db import models

from ledger_core.progress import Progress
from workbench.accounts.access import Permission
from workbench.jobs.models import Job


class DerivationRun(Job):
    permission = Permission.WRITE
    result_template = "rules/result.html"

    rule_set = models.CharField(max_length=200)
    version = models.PositiveIntegerField()
    count = models.BigIntegerField(null=True)

    def perform(self, progress: Progress) -> int:
        sdk = self.sdk
        run = sdk.rules.run(
            self.rule_set, version=self.version, progress=progress, idempotency_key=self.idempotency_key
        )
        self.count = run.count
        self.save(update_fields=["count"])
        return sdk.entry(run.id).seq
