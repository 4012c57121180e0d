"""The queue as tables: what waits, and what was decided."""

from collections import Counter
from typing import Any, NamedTuple

from django.http import HttpResponse

from ledger_core import Candidate
from ledger_core.review.records import DECIDED, OPEN
from workbench.accounts.access import Permission
from workbench.ledgers.pages import Page, ledger_page
from workbench.ledgers.paging import first_page
from workbench.review import holds
from workbench.review.selections import Selection
from workbench.review.undoing import last_action
from workbench.review.watching import lost_claims

PAGE_SIZE = 50
_TITLES = {"pending": "Pending", "awaiting": "Awaiting a second approval", "deferred": "Deferred"}


class Tab(NamedTuple):
    title: str
    url: str
    size: int | None
    current: bool


def tabs(page: Page, current: str, lost: int | None = None) -> list[Tab]:
    """In another cut, lost support would have to be derived, so only its own tab counts it."""
    if lost is None and not (page.is_past or page.branch):
        lost = len(lost_claims(page.ledger).claims)
    sizes = {one: page.queue.count(status=one) for one in OPEN}
    return [
        *(Tab(_TITLES[s], page.url("review:queue", **Selection(s, {}).query), sizes[s], s == current) for s in OPEN),
        Tab("Lost support", page.url("review:lost_support"), lost, current == "lost"),
        Tab("Decided", page.url("review:decided"), None, current == "decided"),
    ]


def _filters(page: Page, selection: Selection) -> dict[str, Any]:
    return {
        "selection": selection,
        "rule_sets": [item.name for item in page.sdk.rules.all()],
        "fields": sorted(page.sdk.schema.predicates),
    }


@ledger_page(get=Permission.READ)
def queue(page: Page) -> HttpResponse:
    """The form for deciding all that match carries the last entry that the page knew of, so none can slip in."""
    review, selection, shown_at = page.queue, Selection.of(page), page.sdk.head().last_id
    filters: dict[str, Any] = selection.filters(page) | {"unchanged_since": shown_at}
    found = review.candidates(after=page.number("after"), limit=PAGE_SIZE + 1, **filters)
    candidates, after = first_page(found, PAGE_SIZE, lambda item: item.position)
    page.labels.load(value for item in candidates for value in (item.ref, item.value))
    held = {} if page.is_past else holds.held_by_others(page.ledger, page.user, (item.id for item in candidates))
    context = {
        "tabs": tabs(page, selection.status),
        "rows": [
            (item, page.url("review:candidate", item.id, **selection.query), held.get(item.id)) for item in candidates
        ],
        "contested": _contested(page, candidates),
        "last": last_action(page, selection),
        "after": after,
        "matching": review.count(**filters),
        "shown_at": shown_at,
        "start": page.url("review:next", **selection.query),
        "bulk": page.url("review:bulk", **selection.query),
    }
    return page.render("review/queue.html", context | _filters(page, selection))


def _contested(page: Page, candidates: list[Candidate]) -> set[str]:
    """The ids of those that have a rival, on this page or elsewhere."""
    schema = page.sdk.schema
    single = [item for item in candidates if not schema.predicate(item.predicate).multi]
    others = page.queue.candidates(status=OPEN, entity=[item.ref for item in single]) if single else ()
    proposed = Counter(item.conclusion[:2] for item in others)
    return {item.id for item in single if proposed[item.conclusion[:2]] > 1}


@ledger_page(get=Permission.READ)
def decided(page: Page) -> HttpResponse:
    """The decisions that stand."""
    review, selection, schema = page.sdk.review, Selection.of(page, decided=True), page.cut.schema
    standing = page.queue.decided(before=page.number("before"), limit=PAGE_SIZE + 1, **selection.filters(page))
    found = [review.decision(item.decision or 0) for item in standing]
    decisions, onward = first_page(found, PAGE_SIZE, lambda item: item.id)
    fates = review.fates((item.claim for item in decisions if item.claim), cut=page.all_sources)
    facts = [(schema.ref_at(item.conclusion.entity), schema.decode(*item.conclusion[1:])) for item in decisions]
    page.labels.load(value for fact in facts for value in fact)
    context = {
        "tabs": tabs(page, "decided"),
        "rows": [
            (*fact, item, fates.get(item.claim or 0), item.claim and item.follows and review.decision(item.follows))
            for fact, item in zip(facts, decisions, strict=True)
        ],
        "before": onward,
        "statuses": DECIDED,
        "undoable": review.undoable(decisions) if page.can["decide"] else (),
        "last": last_action(page, Selection("pending", {})),
    }
    return page.render("review/decided.html", context | _filters(page, selection))
