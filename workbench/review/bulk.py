"""Deciding the candidates that were ticked in a table, or all that matched its filters when it was shown."""

from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import Http404, HttpResponse

from ledger_core import Blob, ErrorCode, LedgerError
from ledger_core.errors import invalid_argument, over_limit, shown
from ledger_core.progress import unobserved
from ledger_core.review.bulk import MOST_AT_ONCE, checked_note
from ledger_core.values.wording import counted
from workbench.accounts.access import Permission
from workbench.documents.files import attached, clean_name
from workbench.jobs.queueing import submit
from workbench.ledgers.cuts import whole_number
from workbench.ledgers.pages import Page, ledger_page
from workbench.review.models import AT_ONCE, BulkDecision
from workbench.review.selections import Selection

Chosen = list[tuple[str, int]]


@ledger_page(post=Permission.DECIDE)
def bulk(page: Page) -> HttpResponse:
    form, selection = page.request.POST, Selection.of(page)
    action, atomic = form.get("action", ""), form.get("mode") != "each"
    note, chosen = checked_note(action, form.get("note", "").strip()), _chosen(page, selection, atomic)
    if not chosen:
        messages.info(page.request, "No candidate was chosen, so nothing changed.")
        return page.redirect("review:queue", **selection.query)
    work = BulkDecision(chosen=chosen, action=action, note=note, atomic=atomic, dry_run="dry_run" in form)
    work.meta = _attachments(page)
    work.entitle()
    if len(chosen) > AT_ONCE:
        return page.redirect("jobs:job", submit(work, page.ledger, page.user).pk)
    work.take_on(page.ledger, page.user)
    refused = not _carry_out(work)
    if work.dry_run or work.failed or work.awaiting:
        context = {"job": work, "inline": True, "refused": refused, "back": page.url("review:queue", **selection.query)}
        return page.render("review/bulk.html", context, 409 if refused else 200)
    messages.success(page.request, f"{counted(work.decided, 'candidate')} {work.outcome}.")
    return page.redirect("review:queue", **selection.query)


def _attachments(page: Page) -> dict[str, Any]:
    """The form after a dry run names the files that came with it."""
    form = page.request.POST
    pairs = zip(form.getlist("blob"), form.getlist("filename"), strict=False)
    carried = [{"$blob": Blob(digest).hash, "filename": clean_name(name)} for digest, name in pairs]
    return {"attachments": carried} if carried else attached(page)


def _carry_out(work: BulkDecision) -> bool:
    """If all-or-nothing stops at one failure, a dry run finds the others, so that they can be listed together."""
    try:
        work.carry_out(unobserved)
    except LedgerError:
        if not work.atomic or work.dry_run:
            raise
        work.dry_run = True
        if not work.carry_out(unobserved).failures:
            raise
        return False
    return True


def _chosen(page: Page, selection: Selection, atomic: bool) -> Chosen:
    form = page.request.POST
    if "tried" in form:
        try:
            return list(BulkDecision.objects.get(ledger=page.ledger, pk=form["tried"]).chosen)
        except (BulkDecision.DoesNotExist, ValidationError):
            raise Http404 from None
    if "everything" in form:
        return _all_that_were_shown(page, selection, atomic)
    return [_ticked(text) for text in form.getlist("chosen")]


def _ticked(text: str) -> tuple[str, int]:
    key, _, run = text.partition(":")
    if (number := whole_number(run)) is None:
        raise invalid_argument(f"The form gives a candidate as {shown(text)}.", "Reload the queue and choose again.")
    return key, number


def _all_that_were_shown(page: Page, selection: Selection, atomic: bool) -> Chosen:
    expected, filters = page.number("matching") or 0, selection.filters(page)
    if expected > MOST_AT_ONCE:
        raise over_limit("The selection", MOST_AT_ONCE, "candidates", "Narrow the filter.")
    found = page.sdk.review.candidates(unchanged_since=page.number("shown_at") or 0, limit=expected + 1, **filters)
    chosen = [(item.id, item.run or 0) for item in found]
    if len(chosen) > expected or (len(chosen) < expected and (atomic or not chosen)):
        message = f"The {expected:,} candidates that were shown have since been decided or run again, some or all."
        raise LedgerError(ErrorCode.STALE_CANDIDATE, message, remedy="Nothing was written. Reload the queue.")
    return chosen
