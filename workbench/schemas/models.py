from functools import cached_property

import msgspec
from django.db import models
from django.dispatch import receiver
from django.utils import timezone

from ledger_core import Actor, ErrorCode, LedgerError, MigrationReport
from ledger_core.migration.findings import Finding
from ledger_core.progress import Progress
from ledger_core.schema.edits import Step
from ledger_core.values.json import canonical_json
from workbench.accounts.access import Permission
from workbench.jobs.models import Job, Queue, State
from workbench.ledgers.models import Ledger, has_successor, store_options
from workbench.ledgers.signals import writing
from workbench.schemas.plans import parse_plan
from workbench.schemas.wording import step_words


class Outcome(msgspec.Struct, frozen=True):
    """What a dry run found."""

    seq: int
    affected: dict[int, int]
    problem_count: int
    problems: list[Finding]
    notes: list[Finding]

    @classmethod
    def of(cls, report: MigrationReport, seq: int) -> "Outcome":
        return cls(seq, dict(report.affected), report.problem_count, report.problems, report.notes)


class PlannedJob(Job):
    permission = Permission.ADMINISTER
    queue = Queue.LONG

    plan = models.TextField(help_text="Canonical JSON, in the names of the job's generation.")

    class Meta:
        abstract = True

    @cached_property
    def steps(self) -> list[Step]:
        return parse_plan(self.plan)

    @property
    def words(self) -> list[str]:
        return [step_words(step) for step in self.steps]


def outdated() -> LedgerError:
    message = "The ledger has been migrated since this plan was made. Nothing was changed."
    return LedgerError(ErrorCode.MIGRATION_FAILED, message, remedy="Make a new plan, in today's names.")


class MigrationDryRun(PlannedJob):
    result_template = "schemas/dry_run.html"

    found = models.TextField(blank=True, help_text="Its outcome, as JSON.")

    @cached_property
    def outcome(self) -> Outcome | None:
        return msgspec.json.decode(self.found, type=Outcome) if self.found else None

    @property
    def found_problems(self) -> bool:
        return bool(self.outcome and self.outcome.problem_count)

    @property
    def effects(self) -> list[tuple[str, int]]:
        """Each step in words, with the number of claims that it changes."""
        affected = self.outcome.affected if self.outcome else {}
        return [(words, affected.get(number, 0)) for number, words in enumerate(self.words, 1)]

    def perform(self, progress: Progress) -> None:
        if has_successor(store := self.ledger.store_of(self.generation)):
            raise outdated()
        seq = store.head().seq
        outcome = Outcome.of(store.plan_migration(self.steps, progress=progress), seq)
        self.found = msgspec.json.encode(outcome).decode()
        self.save(update_fields=["found"])


class SchemaMigration(PlannedJob):
    """The commit that seals the old store is the switch. Before it nothing has changed, and after it all has."""

    result_template = "schemas/migrated.html"

    @property
    def left_behind(self) -> Ledger | None:
        return self.ledger.sealed(self.generation)

    def perform(self, progress: Progress) -> int:
        ledger, following = self.ledger, self.generation + 1
        with ledger.open(self.generation, actor=Actor(self.actor_id, self.actor_name)) as old:
            if not has_successor(old):
                place, options = ledger.location_of(following), store_options(ledger.path_of(following))
                old.migrate(self.steps, place, progress=progress, **options).close()
        record = ledger.store_of(following).migration
        if record is None or canonical_json(record.data["plan"]) != self.plan:
            raise outdated()
        return record.seq


@receiver(writing)
def refuse_while_migrating(ledger_id: int, generation: int, **_: object) -> None:
    """The writer lock would keep the write out too, but only after it had waited, and without saying why."""
    running = SchemaMigration.objects.filter(state=State.RUNNING, cancel_requested=False, due__gt=timezone.now())
    if running.filter(ledger_id=ledger_id, generation=generation).exists():
        message = "The ledger is being migrated to a new schema. Nothing was written."
        raise LedgerError(ErrorCode.LEDGER_BUSY, message, remedy="Try again when the migration has ended.")
