from collections import Counter
from functools import cached_property

from django.db import models

from ledger_core import LedgerError, Run
from ledger_core.progress import Progress
from ledger_core.review.records import OPEN
from workbench.accounts.access import Permission
from workbench.jobs.models import Job

ALL_DUE = ""
"""In place of a rule set's name: all that run after an import, each after those whose facts it reads."""
_FATES = {
    "pending": "waiting for review",
    "awaiting": "awaiting a second approval",
    "deferred": "deferred",
    "accepted": "accepted",
    "rejected": "rejected",
    "closed": "closed by a rival",
}


class DerivationRun(Job):
    """It runs the version that is in force when it starts, so a job that waited never brings back older rules."""

    permission = Permission.WRITE
    result_template = "rules/result.html"

    rule_set = models.CharField(max_length=200)
    version = models.PositiveIntegerField(null=True)
    count = models.BigIntegerField(null=True)

    @cached_property
    def runs(self) -> list[Run]:
        """The last that it made of each rule set, the very last first."""
        rules, end = self.sdk.rules, self.sdk.as_of(self.seq).last_id + 1
        names = [self.rule_set] if self.rule_set else [item.name for item in rules.all()]
        found = (run for name in names for run in rules.runs(name, limit=1, before=end))
        own = (run for run in found if self.rule_set or run.time >= self.created)
        return sorted(own, key=lambda run: -run.id)

    @property
    def outcomes(self) -> list[tuple[Run, str, int]]:
        """Each run, with what became of its candidates in words, and how many of them wait."""
        counts = ((run, self.sdk.rules.outcome(run)) for run in self.runs)
        return [(run, outcome_words(found), sum(found[status] for status in OPEN)) for run, found in counts]

    def perform(self, progress: Progress) -> int | None:
        sdk = self.sdk
        if self.rule_set == ALL_DUE:
            outcomes = list(sdk.rules.run_due(progress=progress))
        else:
            outcomes = [sdk.rules.run(self.rule_set, progress=progress, idempotency_key=self.idempotency_key)]
        if failures := [item for item in outcomes if isinstance(item, LedgerError)]:
            raise failures[0]
        if not (runs := [item for item in outcomes if isinstance(item, Run)]):
            return None
        self.version, self.count = runs[-1].version, runs[-1].count
        self.save(update_fields=["version", "count"])
        return sdk.entry(runs[-1].id).seq


def outcome_words(statuses: Counter[str]) -> str:
    return ", ".join(f"{statuses[status]:,} {words}" for status, words in _FATES.items() if statuses[status])
