"""The parts of a proof that open on demand: a deep step, or an accepted premise's own decision and proof."""

from typing import Any

from django.http import HttpResponse

from ledger_core import ErrorCode, LedgerError
from ledger_core.errors import invalid_argument
from ledger_core.review.records import Decision
from workbench.accounts.access import Permission
from workbench.ledgers.pages import Page, ledger_page
from workbench.review.proof_trees import ProofTree
from workbench.review.showing import judging_cut, shown_candidate


def recorded_proof(page: Page, decision: Decision, step: int = 0) -> dict[str, Any]:
    """The context of review/acceptance.html: a decision, and its proof marked with what has changed since."""
    cut, review = page.all_sources, page.sdk.review
    fate = review.fates([decision.claim], cut=cut).get(decision.claim) if decision.claim else None
    # A claim with support may well fill the absence in its own proof.
    evidence = review.evidence(decision, cut=cut) if fate == "unsupported" else None
    proof, source = decision.proof, {"decision": decision.id}
    return {
        "decision": decision,
        "first_approval": review.decision(decision.follows) if decision.follows else None,
        "evidence": evidence,
        "tree": proof and ProofTree(proof, page, cut=cut, evidence=evidence, source=source, step=step),
    }


@ledger_page(get=Permission.READ)
def branch(page: Page) -> HttpResponse:
    step = page.number("step") or 0
    if (decision := page.number("decision")) is not None:
        context = recorded_proof(page, page.sdk.review.decision(decision), step)
        if context["decision"].id > page.cut.last_id:
            message = f"Decision {decision} was not yet recorded at commit {page.cut.seq}."
            raise LedgerError(ErrorCode.NOT_FOUND, message, value=decision, remedy="Choose a later commit.")
    elif key := page.text("candidate"):
        found, cut = shown_candidate(page, key), judging_cut(page)
        source = {name: page.text(name) for name in ("candidate", "run", "proved_at", "proved_for")}
        evidence = page.queue.evidence(found, cut=cut)
        context = {"tree": ProofTree(found.proof, page, cut=cut, evidence=evidence, source=source, step=step)}
    else:
        raise invalid_argument("The address names neither a candidate nor a decision.", "Check the link.")
    fragment = page.request.headers.get("HX-Request")
    return page.render("review/branch.html" if fragment else "review/branch_page.html", context | {"step": step})
