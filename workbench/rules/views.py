from django.contrib import messages
from django.http import HttpResponse

from ledger_core import LedgerError
from ledger_core.rules.program import ledger_columns
from workbench.accounts.access import Permission
from workbench.jobs.queueing import submit
from workbench.ledgers.pages import Page, ledger_page, status_of
from workbench.rules.models import DerivationRun

_RUNS_LISTED = 20


@ledger_page(get=Permission.READ)
def rule_sets(page: Page) -> HttpResponse:
    rules = page.sdk.rules
    rows = [(item, next(iter(rules.runs(item.name, limit=1)), None)) for item in rules.all()]
    return page.render("rules/list.html", {"rows": rows})


@ledger_page(get=Permission.READ, post=Permission.WRITE)
def editor(page: Page, rule_set: str = "") -> HttpResponse:
    """For a new rule set too."""
    saved, form, error = page.sdk.rules.get(rule_set) if rule_set else None, page.request.POST, None
    name, text = rule_set or form.get("name", "").strip(), form.get("text", saved.text if saved else "")
    if page.request.method == "POST":
        try:
            saved = page.sdk.rules.save(name, text.replace("\r\n", "\n"))
        except LedgerError as refusal:
            error = refusal
        else:
            if "run" in form:
                job = DerivationRun(title=f"Run {name}", rule_set=name, version=saved.version)
                return page.redirect("jobs:job", submit(job, page.ledger, page.user).pk)
            messages.success(page.request, f"This is version {saved.version}.")
            return page.redirect("rules:editor", name)
    context = {
        "name": name,
        "text": text,
        "saved": saved,
        "error": error,
        "predicates": ledger_columns(page.cut.schema).items(),
        "runs": page.sdk.rules.runs(name, limit=_RUNS_LISTED) if saved else [],
    }
    return page.render("rules/editor.html", context, status_of(error) if error else 200)
