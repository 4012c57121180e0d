import uuid
from typing import ClassVar

from django.apps import apps
from django.db import models

from ledger_core import Actor, SDKStore
from ledger_core.progress import Progress
from workbench.accounts.access import Permission
from workbench.accounts.models import User
from workbench.ledgers.models import Ledger


class State(models.TextChoices):
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"
    CANCELLED = "cancelled"


class Queue(models.TextChoices):
    """A worker keeps places for each, so that long work never holds up short work."""

    SHORT = "short"
    LONG = "long"


class Job(models.Model):
    """Each kind of job is a subclass with a `perform`, which may run twice and so must be idempotent."""

    permission: ClassVar[Permission]
    """What it takes to ask for this kind of job, or to cancel or retry one's own."""
    queue: ClassVar[Queue] = Queue.SHORT
    result_template: ClassVar[str]

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    kind = models.CharField(max_length=60)
    waits_in = models.CharField(max_length=8, choices=Queue.choices, default=Queue.SHORT)
    ledger = models.ForeignKey(Ledger, models.CASCADE)
    requested_by = models.ForeignKey(User, models.SET_NULL, null=True)
    actor_id = models.CharField(max_length=500)
    actor_name = models.CharField(max_length=500)
    title = models.TextField()
    created = models.DateTimeField(auto_now_add=True)

    state = models.CharField(max_length=12, choices=State.choices, default=State.QUEUED)
    attempts = models.PositiveIntegerField(default=0)
    lease = models.UUIDField(null=True, help_text="Names the attempt that may write to this row.")
    due = models.DateTimeField(null=True, help_text="When its lease lapses, or its message is sent again.")
    cancel_requested = models.BooleanField(default=False)
    stage = models.TextField(blank=True)
    done = models.BigIntegerField(default=0)
    total = models.BigIntegerField(null=True)
    error = models.TextField(blank=True)
    seq = models.BigIntegerField(null=True, help_text="The commit that it wrote.")
    generation = models.PositiveIntegerField(default=0, help_text="Its ledger's, when it was asked for.")

    class Meta:
        indexes = [models.Index(fields=["state", "due"]), models.Index(fields=["ledger", "created"])]

    def __str__(self) -> str:
        return self.title

    @property
    def finished(self) -> bool:
        return self.state not in (State.QUEUED, State.RUNNING)

    @property
    def can_retry(self) -> bool:
        return self.state in (State.FAILED, State.CANCELLED)

    @property
    def found_problems(self) -> bool:
        """For a kind of job that checks something: whether that did not pass."""
        return False

    @property
    def verdict(self) -> str:
        """What a list says in place of "done", which would read as "passed"."""
        checks = self.model.found_problems is not Job.found_problems
        return "found problems" if self.state == State.DONE and checks and self.specific().found_problems else ""

    @property
    def idempotency_key(self) -> str:
        return f"job:{self.pk}"

    @property
    def sdk(self) -> SDKStore:
        """Its commits name whoever asked for it."""
        return self.ledger.store.acting_as(Actor(self.actor_id, self.actor_name))

    @property
    def model(self) -> "type[Job]":
        return apps.get_model(self.kind)

    def specific(self) -> "Job":
        return self.model.objects.get(pk=self.pk)

    def perform(self, progress: Progress) -> int | None:
        """Does the work, saves its own results, and gives the commit that it wrote."""
        raise NotImplementedError

    def tidy(self) -> None:
        """Removes what it no longer needs once it is done."""


class Presence(models.Model):
    """A running process says here that it serves a queue, or that it is the scheduler."""

    host = models.CharField(max_length=255)
    process = models.UUIDField()
    duty = models.CharField(max_length=12)
    until = models.DateTimeField(help_text="When it counts as dead, unless it says so again.")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["process", "duty"], name="one_presence_per_duty")]

    def __str__(self) -> str:
        return f"{self.duty} on {self.host}"
