"""One candidate beside its evidence, and moving from each decision to the next candidate."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from django.contrib import messages
from django.http import HttpResponse

from ledger_core import Candidate, Cut, LedgerError, Snapshot
from ledger_core.errors import invalid_argument
from ledger_core.review.records import DECIDED, OPEN, Decision, Status, Verdict
from workbench.accounts.access import Permission
from workbench.documents.files import attached
from workbench.ledgers.pages import Page, ledger_page, status_of
from workbench.review import holds
from workbench.review.proof_trees import ProofTree
from workbench.review.selections import Selection
from workbench.review.showing import judging_cut, shown_candidate
from workbench.review.undoing import last_action

RECENT = 10
_LOOK_AHEAD = 10
_MOST_PASSED = 300


class Recent(NamedTuple):
    decision: Decision
    label: str
    url: str


@ledger_page(get=Permission.READ, post=Permission.DECIDE)
def candidate(page: Page, candidate_id: str) -> HttpResponse:
    selection, found, error = Selection.of(page), shown_candidate(page, candidate_id), None
    if page.request.method == "POST":
        try:
            messages.success(page.request, f"{_decide(page, found)}: {page.labels.of(found.ref)}.")
            return _move_on(page, selection, found.position)
        except LedgerError as refusal:
            error = refusal
    is_open = found.status in OPEN
    policy, barred = page.sdk.rules.at(judging_cut(page)).policy(found.rule_set), ""
    if is_open and page.can["decide"]:
        policy, refusal_of_mine = page.sdk.review.terms(found)
        barred = str(refusal_of_mine or "") or ("You gave the first approval." if _approved_by_me(page, found) else "")
    if barred:  # Holding it would hide it from those who can approve it.
        holds.release(page.ledger, page.user)
    mine = is_open and page.can["decide"] and not barred and holds.take(page.ledger, page.user, found.id)
    held = {} if mine or not is_open or page.is_past else holds.held_by_others(page.ledger, page.user, [found.id])
    context = {
        "candidate": found,
        "is_open": is_open,
        "hold": held.get(found.id),
        "error": error,
        "policy": policy,
        "barred": barred,
        "last": last_action(page, selection),
        "back": page.url("review:queue", **selection.query),
        "onward": page.url("review:next", after=found.position, **selection.query),
        "backward": page.url("review:next", before=found.position, **selection.query),
        "here": page.url("review:candidate", found.id, **selection.query),
        "undo": page.url("review:undo", **selection.query),
    }
    context |= _evidence(page, found) | _surroundings(page, found)
    return page.render("review/candidate.html", context, status_of(error) if error else 200)


def _approved_by_me(page: Page, found: Candidate) -> bool:
    return found.status == Status.AWAITING and page.queue.decision(found.decision or 0).actor.id == page.user.actor.id


def _decide(page: Page, found: Candidate) -> str:
    review, form = page.sdk.review, page.request.POST
    note, action = form.get("note", "").strip(), form.get("action")
    if action not in ("accept", "reject", "defer"):
        raise invalid_argument("The form named no decision.", "Press Accept, Reject or Defer.")
    meta = attached(page)
    if action == "accept":
        claim = review.accept(found, note=note, meta=meta)
        return "Accepted" if claim else "Approved, and waiting for a second approval"
    if action == "defer":
        review.defer(found, note=note, meta=meta)
        return "Deferred"
    review.reject(found, reason=note, meta=meta)
    return "Rejected"


def _evidence(page: Page, found: Candidate) -> dict[str, Any]:
    review, cut = page.queue, judging_cut(page)
    if found.status in DECIDED:
        # A reviewer may have judged another proof than that of the run which the queue names.
        decision = review.decision(found.decision or 0)
        return {"tree": ProofTree(decision.proof or found.proof, page, cut=cut, source={"decision": decision.id})}
    evidence = review.evidence(found, cut=cut)
    pins = {key: page.request.POST.get(key) or page.text(key) for key in ("proved_at", "proved_for")}
    source = {"candidate": found.id, "run": found.run}
    context: dict[str, Any] = {"evidence": evidence, "pins": pins}
    context["tree"] = ProofTree(found.proof, page, cut=cut, evidence=evidence, source=source | pins)
    if evidence.changes and (anew := review.reproved(found, cut=cut)):
        context["pins"] = pins = {"proved_at": str(cut.seq), "proved_for": cut.valid_at.isoformat()}
        context["new_tree"] = ProofTree(anew.proof, page, cut=cut, source=source | pins)
    return context


def _current(cut: Cut, found: Candidate) -> list[tuple[Any, int | None]]:
    """The field's values, each with its claim if that has lost support and nothing else supplies the value."""
    snapshot = cut.get(found.ref)
    supplies = Snapshot.provenance(snapshot, found.predicate.partition(":")[2]) if snapshot else ()
    lost = set(cut.unsupported(claim for supply in supplies for claim in supply.claims))
    return [(s.value, s.claims[-1].id if lost.issuperset(c.id for c in s.claims) else None) for s in supplies]


def _surroundings(page: Page, found: Candidate) -> dict[str, Any]:
    review, cut = page.queue, judging_cut(page)
    rivals, decisions = review.rivals(found), review.decisions(candidate=found, limit=20)
    own = review.decisions(reviewer=page.user.actor, limit=3 * RECENT) if page.can["decide"] else []
    own = [item for item in own if item.verdict != Verdict.CLOSE and not item.policy][:RECENT]
    undoable, schema = review.undoable(decisions[:1]), page.cut.schema
    refs = [schema.ref_at(item.conclusion.entity) for item in own]
    current = _current(cut, found)
    page.labels.load([found.value, *(item.value for item in rivals), *refs, *(value for value, _ in current)])
    recent = [
        Recent(item, page.labels.of(ref), page.url("review:candidate", item.candidate))
        for item, ref in zip(own, refs, strict=True)
    ]
    standing = decisions[0] if decisions and found.status not in OPEN else None
    return {
        "multi": schema.predicate(found.predicate).multi,
        "current": current,
        "rivals": rivals,
        "decisions": decisions,
        "deferral": page.sdk.entry(found.decision or 0) if found.status == Status.DEFERRED else None,
        "reopened": bool(decisions) and found.status in OPEN and decisions[0].verdict == Verdict.REJECT,
        "standing": standing if standing and standing.id in undoable else None,
        "claim": standing and standing.claim,
        "fate": standing and standing.claim and page.sdk.review.fates([standing.claim], cut=cut)[standing.claim],
        "recent": recent,
    }


@ledger_page(get=Permission.READ)
def next_candidate(page: Page) -> HttpResponse:
    before = page.number("before")
    return _move_on(page, Selection.of(page), before or page.number("after"), backwards=before is not None)


def _move_on(page: Page, selection: Selection, position: int | None, *, backwards: bool = False) -> HttpResponse:
    """To the next candidate that nobody else holds, going round at the end of the queue."""
    passed = 0
    for item, free in _offered(page, selection, position, backwards):
        if free and (not page.can["decide"] or holds.take(page.ledger, page.user, item.id)):
            return page.redirect("review:candidate", item.id, **selection.query)
        passed += 1
        if passed == _MOST_PASSED:
            break
    holds.release(page.ledger, page.user)
    if passed:
        messages.info(page.request, "What comes next is held by another reviewer, or waits for one.")
    return page.redirect("review:queue", **selection.query)


def _offered(
    page: Page, selection: Selection, position: int | None, backwards: bool
) -> Iterator[tuple[Candidate, bool]]:
    review, filters, rules = page.queue, selection.filters(page), page.sdk.rules
    policies = (rules.policy(item.name) for item in rules.all())
    may_be_barred = page.can["decide"] and any(item.bar_author or item.bar_premise_authors for item in policies)
    for after in dict.fromkeys([position, None]):
        while some := list(review.candidates(after=after, limit=_LOOK_AHEAD, backwards=backwards, **filters)):
            held = holds.held_by_others(page.ledger, page.user, (item.id for item in some))
            for item in some:
                taken = item.id in held or _approved_by_me(page, item)
                yield item, page.is_past or not (taken or (may_be_barred and page.sdk.review.terms(item).refusal))
            after = some[-1].position
