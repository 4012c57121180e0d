"""The plan, its dry run, the migration, and those that came before."""

from collections.abc import Iterator
from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import get_object_or_404

from ledger_core import ErrorCode, LedgerError
from ledger_core.migration.plans import Plan
from ledger_core.values.json_text import indented_json
from workbench.accounts.access import Permission
from workbench.jobs.models import Job, State
from workbench.ledgers.confirming import fingerprint
from workbench.ledgers.downloads import json_download
from workbench.ledgers.pages import Page, ledger_page, status_of
from workbench.schemas.drafts import draft, keep_draft
from workbench.schemas.json_files import posted_text
from workbench.schemas.models import MigrationDryRun, SchemaMigration
from workbench.schemas.plans import parse_plan, plan_text
from workbench.schemas.starting import start_dry_run, start_migration
from workbench.schemas.step_forms import ADJUSTABLE
from workbench.schemas.views.steps import administering
from workbench.schemas.wording import step_words

_JOBS_LISTED = 10


@administering
def plan(page: Page) -> HttpResponse:
    """Posting removes a step, discards the plan, or starts its dry run."""
    steps, posted = draft(page), page.request.POST
    shown = fingerprint(steps)
    if "discard" in posted or "remove" in posted:
        removed = page.number("remove")
        # After a first click, the same number is another step's.
        if posted.get("shown", shown) == shown or not removed:
            keep_draft(page, [step for number, step in enumerate(steps, 1) if removed and number != removed])
        return page.redirect("schemas:plan")
    rows = [(step, step_words(step), step["op"] in ADJUSTABLE) for step in steps]
    context: dict[str, object] = {"steps": rows, "shown": shown}
    try:
        if page.request.method == "POST":
            return page.redirect("jobs:job", start_dry_run(page.ledger, steps, page.user).pk)
        Plan(steps, page.sdk.schema)
    except LedgerError as error:
        status = status_of(error) if page.request.method == "POST" else 200
        return page.render("schemas/plan.html", context | {"error": error}, status)
    return page.render("schemas/plan.html", context)


@administering
def plan_json(page: Page) -> HttpResponse:
    if page.request.method != "POST":
        if page.text("download"):
            return json_download(f"{page.ledger.name}-plan", draft(page))
        return page.render("schemas/plan_json.html", {"text": indented_json(draft(page))})
    try:
        if steps := parse_plan(posted_text(page.request)):
            plan_text(steps, page.sdk.schema)
    except LedgerError as error:
        context = {"text": page.request.POST.get("text", ""), "error": error}
        return page.render("schemas/plan_json.html", context, 400)
    keep_draft(page, steps)
    return page.redirect("schemas:plan")


@ledger_page(post=Permission.ADMINISTER)
def migrate(page: Page, job_id: UUID) -> HttpResponse:
    """It runs the plan of a dry run, whatever the draft has become since. A second click finds the first one's job."""
    tried = get_object_or_404(MigrationDryRun, pk=job_id, ledger=page.ledger)
    if tried.outcome is None or tried.outcome.problem_count:
        message = "That dry run has not passed. Nothing was changed."
        raise LedgerError(ErrorCode.MIGRATION_FAILED, message, remedy="Amend the plan, and try it again.")
    same = SchemaMigration.objects.filter(ledger=page.ledger, generation=tried.generation, plan=tried.plan)
    job = same.filter(state__in=[State.QUEUED, State.RUNNING, State.DONE]).first()
    job = job or start_migration(page.ledger, tried.steps, page.user, generation=tried.generation)
    return page.redirect("jobs:job", job.pk)


@ledger_page(get=Permission.READ)
def migrations(page: Page) -> HttpResponse:
    kinds = [model._meta.label for model in (MigrationDryRun, SchemaMigration)]
    context = {
        "drafted": len(draft(page)) if page.can["administer"] else 0,
        "migrations": list(_past(page)),
        "jobs": Job.objects.filter(ledger=page.ledger, kind__in=kinds).order_by("-created")[:_JOBS_LISTED],
    }
    return page.render("schemas/migrations.html", context)


def _past(page: Page) -> Iterator[dict[str, object]]:
    """From the logs, newest first."""
    for generation in range(page.ledger.generation, 0, -1):
        if (entry := page.ledger.store_of(generation).migration) and not (page.past_cut and entry.seq > page.cut.seq):
            steps = [step_words(step) for step in entry.data["plan"]]
            yield {"entry": entry, "steps": steps, "sealed": page.ledger.sealed(generation - 1)}
