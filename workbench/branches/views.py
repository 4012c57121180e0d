"""The list of branches, and a branch's page."""

from django.contrib import messages
from django.http import HttpResponse

from ledger_core import Branch, Cut, LedgerError
from ledger_core.values.spreadsheets import plain_text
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
    opened, ended = _open_and_ended(page)
    listed = ended if page.text("ended") else opened
    if after := page.text("after"):
        last = page.sdk.branches.get(after)
        listed = [item for item in listed if (item.created, last.name) < (last.created, item.name)]
    shown, onward = first_page(listed, PAGE_SIZE, lambda item: item.name)
    context = {
        "branches": shown,
        "after": onward,
        "counts": {"open": len(opened), "ended": len(ended)},
        "sized": listed is ended or not page.past_cut,
        "required": page.cut.settings.require_branches,
        "may_write": Permission.WRITE in page.granted and not page.is_past,
        "error": error,
    }
    return page.render("branches/list.html", context, status_of(error) if error else 200)


def _open_and_ended(page: Page) -> tuple[list[Branch[Cut]], list[Branch[Cut]]]:
    every = page.sdk.branches
    if (moment := page.recorded_by()) is None:
        return every.all(open=True), every.all(open=False)
    ended = {branch.name: branch for branch in every.ended_by(page.cut)}
    return [item for item in every.all() if item.created <= moment and item.name not in ended], list(ended.values())


@ledger_page(get=Permission.READ)
def branch_page(page: Page, branch: str) -> HttpResponse:
    found, moment = page.sdk.branches.get(branch), page.recorded_by()
    ending = found.ending
    if moment is not None and (ending is None or ending.seq > page.cut.seq):
        return page.render("branches/unfinished.html", {"branch": found, "begun": found.created <= moment})
    if ending is None:
        page.pins["at"] = ""  # Drafts can be shown only as they are now.
    return show_branch(page, branch)


def show_branch(page: Page, name: str, error: LedgerError | None = None) -> HttpResponse:
    report = report_of(page, page.sdk.branches.get(name))
    page.pins["valid"] = plain_text(report.over.cut.valid_at)
    narrowed = page.is_past or bool(page.choice.view)
    acts = report.ending is None and not narrowed
    own = any(author.id == page.user.actor.id for author in report.authors)
    context = {
        "report": report,
        "branch": report.branch,
        "after": report.after,
        "may_write": acts and Permission.WRITE in page.granted,
        "may_decide": acts and Permission.DECIDE in page.granted,
        "may_withdraw": acts and Permission.WRITE in page.granted and report.branch.author.id == page.user.actor.id,
        "narrowed": narrowed,
        "barred": own and page.sdk.settings.require_branches,
        "error": error,
    }
    return page.render("branches/branch.html", context, status_of(error) if error else 200)
