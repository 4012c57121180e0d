"""What editors and reviewers do to a branch."""

from collections.abc import Callable

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpResponse

from ledger_core import Branch, Cut, LedgerError
from ledger_core.errors import invalid_argument
from workbench.accounts.access import Permission
from workbench.branches.views import show_branch
from workbench.ledgers.pages import Page, ledger_page

Action = Callable[[Page, Branch[Cut]], str]
"""Gives the message that says what was done."""


@ledger_page(post=Permission.WRITE)
def amend(page: Page, branch: str) -> HttpResponse:
    return _act(page, branch, {"drop": _drop, "rebase": _rebase, "close": _withdraw})


@ledger_page(post=Permission.DECIDE)
def decide(page: Page, branch: str) -> HttpResponse:
    return _act(page, branch, {"merge": _merge, "close": _close})


def _act(page: Page, name: str, actions: dict[str, Action]) -> HttpResponse:
    branch = page.sdk.branches.get(name)
    try:
        if (action := actions.get(page.request.POST.get("action", ""))) is None:
            raise invalid_argument("The form does not say what to do.", "Use one of the page's buttons.")
        messages.success(page.request, action(page, branch))
    except LedgerError as error:
        return show_branch(page, name, error)
    return page.redirect("branches:branch", branch.name, branch=None)


def _given(page: Page, name: str) -> int:
    """What the page showed. Without it, one could approve what one has never seen."""
    if (number := page.number(name)) is None:
        raise invalid_argument(f"The form lacks its {name}.", "Use the page as it is shown now.")
    return number


def _drop(page: Page, branch: Branch[Cut]) -> str:
    branch.drop(number := _given(page, "draft"))
    return f"Draft {number} is dropped."


def _rebase(page: Page, branch: Branch[Cut]) -> str:
    branch.rebase(onto=_given(page, "commit"), version=_given(page, "version"))
    return "The drafts now override those changes. Check what the branch changes before it is merged."


def _merge(page: Page, branch: Branch[Cut]) -> str:
    receipt = branch.merge(note=page.request.POST.get("note", "").strip(), version=_given(page, "version"))
    return f"The branch is merged, as commit {receipt.seq}."


def _close(page: Page, branch: Branch[Cut]) -> str:
    branch.close(reason=page.request.POST.get("reason", "").strip())
    return "The branch is closed. None of its drafts reached the ledger."


def _withdraw(page: Page, branch: Branch[Cut]) -> str:
    if branch.author.id != page.user.actor.id:
        raise PermissionDenied
    return _close(page, branch)
