"""Adjusting one step of the plan, often to answer what a dry run found."""

from contextlib import suppress

from django.core.exceptions import ValidationError
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404

from ledger_core import LedgerError
from ledger_core.migration.plans import Plan
from ledger_core.migration.rule_texts import renamed
from ledger_core.schema.edits import Step, aim, with_steps
from workbench.accounts.access import Permission
from workbench.ledgers.pages import Page, ledger_page, status_of
from workbench.schemas.drafts import draft, keep_draft
from workbench.schemas.models import MigrationDryRun, outdated
from workbench.schemas.plans import plan_text
from workbench.schemas.step_forms import ADJUSTABLE, StepForm, posted_replacements, replacement_rows
from workbench.schemas.wording import step_words

administering = ledger_page(get=Permission.ADMINISTER, post=Permission.ADMINISTER)


def _dry_run(page: Page) -> MigrationDryRun | None:
    if not (job_id := page.text("dry_run")):
        return None
    try:
        found = get_object_or_404(MigrationDryRun, pk=job_id, ledger=page.ledger)
    except ValidationError:
        raise Http404 from None
    if found.generation != page.ledger.generation:
        raise outdated()
    return found


def _plan(page: Page, tried: MigrationDryRun | None) -> list[Step]:
    """One's own draft, unless the dry run was of another plan."""
    own = draft(page)
    if tried is None or [aim(step) for step in own[: len(tried.steps)]] == [aim(step) for step in tried.steps]:
        return own
    return tried.steps


def _keep(page: Page, plan: list[Step]) -> HttpResponse:
    plan_text(plan, page.sdk.schema)
    keep_draft(page, plan)
    return page.redirect("schemas:plan")


def _is_about_a_key(page: Page, earlier: list[Step], chosen: Step) -> bool:
    schema = Plan(earlier, page.sdk.schema).after
    return chosen["op"] == "change_identity" or chosen["field"] not in schema.predicates


@administering
def step(page: Page) -> HttpResponse:
    tried, number, posted = _dry_run(page), page.number("step") or 0, page.request.POST
    plan = _plan(page, tried)
    if not 1 <= number <= len(plan) or (chosen := plan[number - 1])["op"] not in ADJUSTABLE:
        raise Http404
    form = StepForm(chosen, of_a_key=_is_about_a_key(page, plan[: number - 1], chosen), data=posted or None)
    error = None
    if form.is_valid():
        chosen = plan[number - 1] = form.adjusted(posted_replacements(chosen, posted))
        try:
            return _keep(page, plan)
        except LedgerError as refusal:
            error = refusal
    problems = tried.outcome.problems if tried and tried.outcome else []
    found = (p.value for p in problems if p.step == number and p.kind in ("unconvertible", "no key"))
    context = {
        "number": number,
        "words": step_words({key: chosen.get(key) for key in ("op", "field", "entity", "to")}),
        "op": chosen["op"],
        "form": form,
        "rows": replacement_rows(chosen, (text for text in found if text is not None)),
        "error": error,
    }
    return page.render("schemas/step.html", context, 400 if posted else 200)


@administering
def rules(page: Page) -> HttpResponse:
    """Gives the plan a step that replaces or retires a rule set."""
    plan, posted = _plan(page, _dry_run(page)), page.request.POST
    rule_set = page.sdk.rules.get(page.text("rule_set"))
    text = next((s.get("text") for s in plan if s.get("rule_set") == rule_set.name), None) or rule_set.text
    if text == rule_set.text:
        with suppress(LedgerError):
            text = renamed(Plan(plan, page.sdk.schema), text)
    context: dict[str, object] = {"name": rule_set.name, "text": posted.get("text", text)}
    if page.request.method != "POST":
        return page.render("schemas/rules.html", context)
    replacing = {"op": "replace_rules", "text": posted.get("text", "").replace("\r\n", "\n")}
    new = ({"op": "retire_rules"} if "retire" in posted else replacing) | {"rule_set": rule_set.name}
    try:
        return _keep(page, with_steps(plan, [new]))
    except LedgerError as error:
        return page.render("schemas/rules.html", context | {"error": error}, status_of(error))
