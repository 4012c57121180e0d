"""The queue as tables: what waits, and what was decided."""

from typing import Any, NamedTuple

from django.http import HttpResponse

from ledger_core import Candidate
from ledger_core.review.records import OPEN
from workbench.accounts.access import Permission
from workbench.ledgers.pages import Page, ledger_page
from workbench.review import holds
from workbench.review.selections import Selection

PAGE_SIZE = 50
_TITLES = {"pending": "Pending", "awaiting": "Awaiting a second approval", "deferred": "Deferred"}


class Tab(NamedTuple):
    title: str
    url: str
    size: int | None
    current: bool


def tabs(page: Page, current: str, lost: int | None = None) -> list[Tab]:
    review = page.sdk.review
    lost = len(review.unsupported()) if lost is None else lost
    waiting = [
        Tab(
            _TITLES[one], page.url("review:queue", **Selection(one, {}).query), review.count(status=one), one == current
        )
        for one in OPEN
    ]
    return [
        *waiting,
        Tab("Lost support", page.url("review:lost_support"), lost, current == "lost"),
        Tab("Decided", page.url("review:decided"), None, current == "decided"),
    ]


def _table(page: Page, selection: Selection, candidates: list[Candidate]) -> dict[str, Any]:
    page.labels.load(value for item in candidates for value in (item.ref, item.value))
    return {
        "selection": selection,
        "rule_sets": [item.name for item in page.sdk.rules.all()],
        "fields": sorted(page.sdk.schema.predicates),
    }


@ledger_page(get=Permission.READ)
def queue(page: Page) -> HttpResponse:
    """The form for deciding all that match carries the last entry that the page knew of, so none can slip in."""
    review, selection, shown_at = page.sdk.review, Selection.of(page), page.sdk.head().last_id
    filters: dict[str, Any] = selection.filters(page) | {"unchanged_since": shown_at}
    found = list(review.candidates(after=page.number("after"), limit=PAGE_SIZE + 1, **filters))
    candidates, every_tab = found[:PAGE_SIZE], tabs(page, selection.status)
    held = holds.held_by_others(page.ledger, page.user, (item.id for item in candidates))
    context = {
        "tabs": every_tab,
        "rows": [
            (item, page.url("review:candidate", item.id, **selection.query), held.get(item.id)) for item in candidates
        ],
        "after": candidates[-1].position if len(found) > PAGE_SIZE else None,
        "matching": review.count(**filters),
        "shown_at": shown_at,
        "start": page.url("review:next", **selection.query),
        "bulk": page.url("review:bulk", **selection.query),
    }
    return page.render("review/queue.html", context | _table(page, selection, candidates))


@ledger_page(get=Permission.READ)
def decided(page: Page) -> HttpResponse:
    review, selection = page.sdk.review, Selection.of(page, decided=True)
    found = review.decided(before=page.number("before"), limit=PAGE_SIZE + 1, **selection.filters(page))
    candidates = found[:PAGE_SIZE]
    decisions = [review.decision(item.decision or 0) for item in candidates]
    fates = review.fates(decision.claim for decision in decisions if decision.claim)
    context = {
        "tabs": tabs(page, "decided"),
        "rows": [
            (c, decision, fates.get(decision.claim or 0)) for c, decision in zip(candidates, decisions, strict=True)
        ],
        "before": candidates[-1].decision if len(found) > PAGE_SIZE else None,
        "statuses": ["accepted", "rejected", "closed"],
    }
    return page.render("review/decided.html", context | _table(page, selection, candidates))
