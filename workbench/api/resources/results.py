"""What each kind of job gives once it is done."""

from collections.abc import Callable
from typing import Any, Literal, cast
from uuid import UUID

import ledger_core
from workbench.api.shapes import Actor, AsText, Instant, Json, Shown
from workbench.imports import models as imports
from workbench.jobs.models import Job
from workbench.ledgers.models import Ledger
from workbench.packages import models as packages
from workbench.review import models as review
from workbench.rules.models import DerivationRun
from workbench.schemas import models as schemas


class ImportProblem(Shown):
    row: int | None
    column: str | None
    value: str | None
    message: str
    remedy: str


class ImportCounts(Shown):
    """The counts are of entities, against what the same source said at the file's date."""

    file: str
    entity: str
    source: str
    snapshot: bool
    valid_from: Instant
    valid_to: Instant | None
    mapping: dict[str, str]
    added: int
    changed: int
    ended: int
    unchanged: int
    held_back: int
    """Values that the file repeats, that somebody retracted or corrected, and that stay so."""
    problem_count: int
    notes: list[str]
    """What was inferred about the file, for a person to check."""
    new_fields: list[str]


class ImportUndoing(Shown):
    id: int
    seq: int
    time: Instant
    actor: Actor
    reason: str
    retracted: int
    restated: int
    corrections_kept: int


class Import(ImportCounts):
    id: int
    seq: int
    time: Instant
    actor: Actor
    blob: AsText
    """The file, as it is kept."""
    options: Json
    """With what was inferred filled in."""
    undone: ImportUndoing | None


class ImportPreview(Shown):
    counts: ImportCounts | None
    """Of the rows that can be read. Null if the file was refused."""
    ends_many: bool
    """Whether it would end more than a fifth of what its source says."""
    problems: list[ImportProblem]
    """The first thousand."""


class Run(Shown):
    id: int
    time: Instant
    actor: Actor
    rule_set: str
    version: int
    uses: dict[str, int]
    """The version of each rule set that it used."""
    as_of: int
    """The commit that it read."""
    valid_at: str
    count: int
    """How many facts it proposed."""
    digest: str


class BulkFailure(Shown):
    candidate: str
    message: str


class BulkOutcome(Shown):
    dry_run: bool
    seq: int | None
    decided: int
    awaiting: int
    """Those that still need a second approval."""
    failed: int
    failures: list[BulkFailure]
    """The first 200."""


class SupportChecked(Shown):
    checked: int | None


class PackageScope(Shown):
    kind: Literal["ledger", "entities", "period", "import", "run"]
    addresses: list[str]
    start: str | None
    end: str | None
    entry: int | None


class Package(Shown):
    id: UUID
    """That of the job which built it."""
    created: Instant
    actor: Actor
    scope: PackageScope
    as_of: int
    valid_at: Instant
    sources: bool
    file_name: str
    size: int
    counts: dict[str, int]
    verifier_key: str


class Verification(Shown):
    ok: bool
    subject: str
    key: str | None
    proved: list[str]
    not_proved: list[str]
    failures: list[str]
    remedy: str


class Finding(Shown):
    kind: str
    step: int | None
    """From 1."""
    message: str
    remedy: str
    entry: int | None
    value: str | None


class MigrationPreview(Shown):
    ok: bool
    as_of: int
    """The commit up to which the history was read."""
    affected: list[int]
    """For each step, how many claims it changes."""
    problem_count: int
    problems: list[Finding]
    """What stops the migration: the first thousand."""
    notes: list[Finding]
    """What the plan accepts, and what is carried over."""


class Migration(Shown):
    generation: int
    """That which it made."""
    seq: int
    time: Instant
    actor: Actor
    plan: Json
    predecessor: str
    """The name under which the sealed ledger can still be read."""


Result = (
    ImportPreview
    | Import
    | ImportUndoing
    | Run
    | BulkOutcome
    | SupportChecked
    | Package
    | Verification
    | MigrationPreview
    | Migration
)


def requester(job: Job) -> Actor:
    return Actor(id=job.actor_id, name=job.actor_name)


def shown_run(run: ledger_core.Run) -> Run:
    return Run.of(run, as_of=run.seq)


def shown_bulk(job: review.BulkDecision) -> BulkOutcome:
    failures = [BulkFailure(candidate=key, message=" ".join(lines)) for key, _, lines in job.failures]
    return BulkOutcome.of(job, failures=failures)


def shown_package(job: packages.AuditPackage) -> Package:
    return Package.of(job, actor=requester(job), scope=job.covers, as_of=job.cut_seq)


def shown_migration(ledger: Ledger, generation: int) -> Migration:
    entry = cast(ledger_core.Entry, ledger.store_of(generation).migration)
    return Migration.of(
        entry, generation=generation, plan=entry.data["plan"], predecessor=str(ledger.sealed(generation - 1))
    )


def _dry_run(job: schemas.MigrationDryRun) -> MigrationPreview:
    found = cast(schemas.Outcome, job.outcome)
    affected = [found.affected.get(number, 0) for number in range(1, len(job.steps) + 1)]
    return MigrationPreview.of(found, ok=not found.problem_count, as_of=found.seq, affected=affected)


def _preview(job: imports.Preview) -> ImportPreview:
    result = job.result
    return ImportPreview.of(
        job, counts=result, ends_many=bool(result and result.ends_many), problems=job.problems[:1000]
    )


def _run(job: DerivationRun) -> Run | None:
    return next(map(shown_run, job.runs), None)


KINDS: dict[type[Job], tuple[str, Callable[[Any], Result | None]]] = {
    imports.Preview: ("import_preview", _preview),
    imports.Import: ("import", lambda job: Import.of(job.report)),
    imports.Undo: ("import_undo", lambda job: job.report and ImportUndoing.of(job.report)),
    DerivationRun: ("run", _run),
    review.BulkDecision: ("bulk_decision", shown_bulk),
    review.SupportCheck: ("support_check", SupportChecked.of),
    packages.AuditPackage: ("package", shown_package),
    packages.LedgerCheck: ("verification", lambda job: Verification.of(job.result)),
    packages.PackageCheck: ("package_check", lambda job: Verification.of(job.result)),
    schemas.MigrationDryRun: ("migration_preview", _dry_run),
    schemas.SchemaMigration: ("migration", lambda job: shown_migration(job.ledger, job.generation + 1)),
}
"""For each kind of job, its name in the API and how its result is shown."""
