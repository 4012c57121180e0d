"""The list of rule sets, and their runs."""

from itertools import takewhile

from django.http import HttpResponse

from workbench.accounts.access import Permission
from workbench.jobs.models import State
from workbench.ledgers.pages import Page, ledger_page
from workbench.ledgers.paging import first_page
from workbench.rules.models import ALL_DUE, DerivationRun
from workbench.rules.opening import open_rule_set
from workbench.rules.starting import start_run

_RUNS_PER_PAGE = 50
_JOBS_SHOWN = 5
_WAITING = ("pending", "awaiting")


@ledger_page(get=Permission.READ)
def rule_sets(page: Page) -> HttpResponse:
    rules = page.sdk.rules.at(page.cut)
    rows = [
        {
            "rule_set": item,
            "run": next(iter(rules.runs(item.name, limit=1)), None),
            "policy": rules.policy(item.name),
            "waiting": None if page.choice.at else page.sdk.review.count(status=_WAITING, rule_set=item.name),
        }
        for item in rules.all()
    ]
    return page.render("rules/list.html", {"rows": rows})


@ledger_page(get=Permission.READ, post=Permission.WRITE)
def runs(page: Page, rule_set: str) -> HttpResponse:
    opened = open_rule_set(page, rule_set)
    if page.request.method == "POST":
        return page.redirect("jobs:job", start_run(page.ledger, rule_set, page.user).pk)
    found = opened.rules.runs(rule_set, limit=_RUNS_PER_PAGE + 1, before=page.number("before"))
    listed, before = first_page(found, _RUNS_PER_PAGE, lambda run: run.id)
    shared = [ALL_DUE] if page.sdk.rules.policy(rule_set).run_after_import else []
    own = DerivationRun.objects.filter(ledger=page.ledger, rule_set__in=[rule_set, *shared])
    latest = own.order_by("-created")[:_JOBS_SHOWN]
    context = opened.context | {
        "runs": listed,
        "before": before,
        "jobs": [] if page.choice.at else list(takewhile(lambda job: job.state != State.DONE, latest)),
    }
    return page.render("rules/runs.html", context)
