from typing import cast

from django.db import models

from ledger_core.progress import Progress
from ledger_core.review.bulk import Action, BulkResult
from ledger_core.values.wording import counted
from workbench.accounts.access import Permission
from workbench.accounts.models import User
from workbench.documents.files import attachment_of
from workbench.jobs.models import Job, Queue
from workbench.ledgers.models import Ledger

LISTED_FAILURES = 200
AT_ONCE = 200
"""More candidates than this are decided by a job."""
UNDO = "undo"


class Hold(models.Model):
    """A reviewer has a candidate open. It steers others elsewhere and bars nobody: the ledger settles races."""

    ledger = models.ForeignKey(Ledger, models.CASCADE)
    candidate = models.CharField(max_length=40)
    user = models.ForeignKey(User, models.CASCADE)
    until = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["ledger", "candidate"], name="one_hold_per_candidate")]

    def __str__(self) -> str:
        return f"{self.candidate}, held by {self.user}"


class BulkDecision(Job):
    """A small one is carried out at once, and never saved. To `UNDO`, each candidate is chosen with its decision."""

    permission = Permission.DECIDE
    result_template = "review/bulk_outcome.html"

    chosen = models.JSONField(help_text="Each candidate's id, with the run whose proof was shown.")
    action = models.CharField(max_length=8)
    note = models.TextField(blank=True)
    meta = models.JSONField(default=dict, help_text="Of each decision: its attachments.")
    atomic = models.BooleanField()
    dry_run = models.BooleanField()
    decided = models.PositiveIntegerField(default=0)
    awaiting = models.PositiveIntegerField(default=0, help_text="Those that still need a second approval.")
    failed = models.PositiveIntegerField(default=0)
    failures = models.JSONField(default=list, help_text="The first ones: id, fact and reason.")

    def entitle(self) -> None:
        action = "undo the decisions on" if self.action == UNDO else self.action
        verb = f"Try to {action}" if self.dry_run else action.capitalize()
        self.title = f"{verb} {counted(len(self.chosen), 'candidate')}"

    def take_on(self, ledger: Ledger, user: User) -> None:
        """In place of being submitted, for one that is carried out at once."""
        self.ledger, self.actor_id, self.actor_name = ledger, user.actor.id, user.actor.name

    @property
    def outcome(self) -> str:
        return {"accept": "accepted", "reject": "rejected", "defer": "deferred", UNDO: "reopened"}[self.action]

    @property
    def files(self) -> list[tuple[str, str]]:
        listed = self.meta.get("attachments")
        return list(filter(None, map(attachment_of, listed if isinstance(listed, list) else ())))

    def carry_out(self, progress: Progress, idempotency_key: str | None = None) -> BulkResult:
        review = self.sdk.review
        if self.action == UNDO:
            decisions, reason = (entry for _, entry in self.chosen), self.note or "The decision was undone."
            written = review.undo_all(decisions, reason=reason, progress=progress, idempotency_key=idempotency_key)
            self.decided = len(self.chosen)
            return BulkResult(seq=self.sdk.entry(written[0]).seq)
        candidates = {item.id: item for item in review.as_shown(self.chosen)}
        result = review.decide(
            candidates.values(),
            cast(Action, self.action),
            note=self.note,
            meta=self.meta,
            atomic=self.atomic,
            dry_run=self.dry_run,
            refuse_rivals=True,
            progress=progress,
            idempotency_key=idempotency_key,
        )
        self.awaiting = len(result.awaiting)
        self.decided, self.failed = len(result.done) - self.awaiting, len(result.failures)
        self.failures = [
            [key, f"{candidates[key].ref.entity} {candidates[key].ref.key}", [error.message, *map(str, error.details)]]
            for key, error in list(result.failures.items())[:LISTED_FAILURES]
        ]
        return result

    def perform(self, progress: Progress) -> int | None:
        result = self.carry_out(progress, self.idempotency_key)
        self.save(update_fields=["decided", "awaiting", "failed", "failures"])
        return result.seq


class SupportCheck(Job):
    permission = Permission.DECIDE
    queue = Queue.LONG
    result_template = "review/support_checked.html"

    checked = models.BigIntegerField(null=True, help_text="The commit that it checked up to.")

    def perform(self, progress: Progress) -> None:
        self.checked = self.sdk.review.check_support(progress=progress)
        self.save(update_fields=["checked"])
