"""The list of rule sets, and their runs."""

from django.http import HttpResponse

from workbench.accounts.access import Permission
from workbench.jobs.models import State
from workbench.ledgers.pages import Page, ledger_page
from workbench.rules.models import DerivationRun
from workbench.rules.starting import start_run

_RUNS_PER_PAGE = 50
_JOBS_SHOWN = 5


@ledger_page(get=Permission.READ)
def rule_sets(page: Page) -> HttpResponse:
    rules = page.sdk.rules
    rows = [
        {
            "rule_set": item,
            "run": next(iter(rules.runs(item.name, limit=1)), None),
            "policy": rules.policy(item.name),
            "waiting": page.sdk.review.count(status=("pending", "awaiting"), rule_set=item.name),
        }
        for item in rules.all()
    ]
    return page.render("rules/list.html", {"rows": rows})


@ledger_page(get=Permission.READ, post=Permission.WRITE)
def runs(page: Page, rule_set: str) -> HttpResponse:
    saved = page.sdk.rules.get(rule_set)
    if page.request.method == "POST":
        return page.redirect("jobs:job", start_run(page.ledger, saved.name, page.user).pk)
    found = page.sdk.rules.runs(rule_set, limit=_RUNS_PER_PAGE + 1, before=page.number("before"))
    latest = DerivationRun.objects.filter(ledger=page.ledger, rule_set=rule_set).order_by("-created")[:_JOBS_SHOWN]
    context = {
        "saved": saved,
        "runs": found[:_RUNS_PER_PAGE],
        "before": found[-2].id if len(found) > _RUNS_PER_PAGE else None,
        "jobs": [job for job in latest if job.state != State.DONE],
    }
    return page.render("rules/runs.html", context)
