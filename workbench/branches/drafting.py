"""Where a hand edit goes: to the branch in the time bar, to one that its form names, or to the main line."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ledger_core import ErrorCode, LedgerError
from ledger_core.transactions.transaction import Writes
from workbench.ledgers.pages import Page


def on_named_branch(page: Page) -> Page:
    """The page on the branch that was typed into branches/parts/field.html, which is begun if it is new."""
    form = page.request.POST
    if page.choice.branch or not (name := form.get("onto", "").strip()):
        return page
    try:
        branch = page.sdk.branches.get(name)
    except LedgerError as error:
        if error.code != ErrorCode.NOT_FOUND:
            raise
        branch = page.sdk.branches.create(name, description=form.get("note", "").strip())
    if branch.state != "open":
        message = f"The branch {branch.name} was already {branch.state}."
        raise LedgerError(ErrorCode.ALREADY_DECIDED, message, remedy="Name an open branch, or a new one.")
    return page.at(replace(page.choice, branch=branch.name))


def hand_edit(page: Page, meta: Mapping[str, Any] | None = None) -> Writes:
    return page.branch.transaction(meta=meta) if page.branch else page.sdk.transaction(meta=meta)
