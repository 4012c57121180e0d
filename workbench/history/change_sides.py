"""The two sides of a comparison, and the links that choose others."""

from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

from django.utils import timezone

from ledger_core import Cut, ImportReport, LedgerError
from ledger_core.values.spreadsheets import plain_text
from workbench.ledgers.cuts import CutChoice
from workbench.ledgers.pages import Page

OFFERED_IMPORTS = 15
_DATED_IMPORTS = 200
_CLEARED = dict.fromkeys(("from_at", "from_valid", "from_branch", "at", "valid", "branch", "after", "before", "count"))


class Preset(NamedTuple):
    title: str
    url: str


def earlier_side(page: Page) -> Page:
    """Unless the address says, it is the main line under a branch, or else the moment before the last import."""
    choice, cut = CutChoice.from_query(page.request.GET, "from_"), page.cut
    if not (choice.at or choice.valid or choice.branch):
        if page.branch:
            choice = CutChoice(str(page.branch.cuts()[0].seq), plain_text(cut.valid_at), choice.view)
        else:
            choice = _before_the_last_import(page, choice)
    earlier = page.at(choice)
    try:
        _ = earlier.cut
    except LedgerError as error:
        raise error.at("From") from None
    return earlier


def _before_the_last_import(page: Page, choice: CutChoice) -> CutChoice:
    """Under a "Valid at" that lies before it was loaded, the last is that with the latest date by then."""
    cut = page.cut
    reports = page.sdk.imports.all(before=cut.last_id + 1, limit=_DATED_IMPORTS if page.choice.valid else 1)
    recorded = replace(choice, at=str(max(0, (reports[0].seq if reports else cut.seq) - 1)))
    if not page.choice.valid or page.at(recorded).cut.valid_at <= cut.valid_at:
        return recorded
    if dates := [item.valid_from for item in reports if item.valid_from <= cut.valid_at and not item.undone]:
        return replace(choice, at=str(cut.seq), valid=plain_text(max(dates) - timedelta(microseconds=1)))
    return replace(recorded, valid=plain_text(cut.valid_at))


def pinned(side: Page) -> CutChoice:
    exact = CutChoice.pinning(side.cut, side.choice.view)
    return replace(exact, at="", branch=side.choice.branch) if side.choice.branch else exact


def comparing(page: Page, earlier: CutChoice, later: CutChoice) -> str:
    """This page, with its tab and its view, between two other points."""
    return page.here(**_CLEARED | earlier.to_query("from_") | later.to_query())


def swapped(earlier: Page, later: Page) -> str:
    """A later side that is simply now has no spelling as the earlier one, so it is pinned."""
    choice = later.choice
    return comparing(later, choice if choice.at or choice.valid or choice.branch else pinned(later), earlier.choice)


def presets(page: Page) -> list[Preset]:
    week_ago = (timezone.now() - timedelta(days=7)).replace(microsecond=0)
    found = [Preset("The last seven days", comparing(page, CutChoice(plain_text(week_ago)), CutChoice()))]
    for decision in page.sdk.review.decisions(reviewer=page.user.actor, limit=1):
        found.append(Preset("Since my last decision", comparing(page, CutChoice(str(decision.entry.seq)), CutChoice())))
    return found


def import_presets(page: Page) -> list[Preset]:
    return [Preset(report.file, _of_import(page, report)) for report in page.sdk.imports.all(limit=OFFERED_IMPORTS)]


def _of_import(page: Page, report: ImportReport) -> str:
    """Both sides are read at the file's own date, so that a back-filled one shows too."""
    valid = plain_text(report.valid_from)
    return comparing(page, CutChoice(str(report.seq - 1), valid), CutChoice(str(report.seq), valid))


def entries_between(one: Cut, other: Cut) -> tuple[int, int]:
    """The entry ids that bound what one cut has and the other lacks, both left out."""
    return min(one.last_id, other.last_id), max(one.last_id, other.last_id) + 1
