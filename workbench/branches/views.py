"""The list of branches, and a branch's page."""

from django.contrib import messages
from django.http import HttpResponse

from ledger_core import LedgerError
from workbench.accounts.access import Permission
from workbench.branches.reports import report_of
from workbench.ledgers.pages import Page, ledger_page, status_of
from workbench.ledgers.paging import first_page

PAGE_SIZE = 50


@ledger_page(get=Permission.READ, post=Permission.WRITE)
def branches(page: Page) -> HttpResponse:
    error, form = None, page.request.POST
    if page.request.method == "POST":
        try:
            name, description = (form.get(key, "").strip() for key in ("name", "description"))
            new = page.sdk.branches.create(name, description=description)
        except LedgerError as refusal:
            error = refusal
        else:
            messages.success(page.request, "The branch is begun. Open its entities or documents to edit them there.")
            return page.redirect("branches:branch", new.name, branch=None)
    opened, ended = (page.sdk.branches.all(open=state) for state in (True, False))
    listed = ended if page.text("ended") else opened
    if after := page.text("after"):
        last = page.sdk.branches.get(after)
        listed = [item for item in listed if (item.created, last.name) < (last.created, item.name)]
    shown, onward = first_page(listed, PAGE_SIZE, lambda item: item.name)
    context = {
        "branches": shown,
        "after": onward,
        "counts": {"open": len(opened), "ended": len(ended)},
        "may_write": Permission.WRITE in page.granted and not page.is_past,
        "error": error,
    }
    return page.render("branches/list.html", context, status_of(error) if error else 200)


@ledger_page(get=Permission.READ)
def branch_page(page: Page, branch: str) -> HttpResponse:
    return show_branch(page, branch)


def show_branch(page: Page, name: str, error: LedgerError | None = None) -> HttpResponse:
    report = report_of(page, page.sdk.branches.get(name))
    acts = report.ending is None and not page.is_past
    own = any(author.id == page.user.actor.id for author in report.authors)
    context = {
        "report": report,
        "branch": report.branch,
        "after": report.after,
        "may_write": acts and Permission.WRITE in page.granted,
        "may_decide": acts and Permission.DECIDE in page.granted,
        "may_withdraw": acts and Permission.WRITE in page.granted and report.branch.author.id == page.user.actor.id,
        "barred": own and page.sdk.settings.require_branches,
        "error": error,
    }
    return page.render("branches/branch.html", context, status_of(error) if error else 200)
