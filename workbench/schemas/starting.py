"""Asking for a dry run or a migration. A plan that does not fit the schema is refused at once."""

from collections.abc import Sequence
from typing import TypeVar

from ledger_core import Actor, ErrorCode, LedgerError
from ledger_core.schema.edits import Step
from workbench.accounts.models import User
from workbench.jobs.queueing import submit
from workbench.ledgers.models import Ledger
from workbench.schemas.models import MigrationDryRun, PlannedJob, SchemaMigration, outdated
from workbench.schemas.plans import plan_text

J = TypeVar("J", bound=PlannedJob)


def start_dry_run(ledger: Ledger, plan: Sequence[Step], by: User | Actor) -> MigrationDryRun:
    return _start(MigrationDryRun(title="Dry run of a migration"), ledger, plan, by, None)


def start_migration(
    ledger: Ledger, plan: Sequence[Step], by: User | Actor, *, generation: int | None = None
) -> SchemaMigration:
    """With `generation`, only if that one is still live. Jobs that race with one plan have one effect."""
    return _start(SchemaMigration(title="Migrate the ledger"), ledger, plan, by, generation)


def _start(job: J, ledger: Ledger, plan: Sequence[Step], by: User | Actor, generation: int | None) -> J:
    job.generation = ledger.generation
    if generation not in (None, job.generation):
        raise outdated()
    store = ledger.store_of(job.generation)
    if store.sealed:
        raise LedgerError(ErrorCode.LEDGER_SEALED, f"{ledger.name} is sealed.", remedy="Migrate its successor.")
    job.plan = plan_text(plan, store.schema)
    return submit(job, ledger, by)
