"""The review queue, and deciding one candidate."""

from typing import Any

from ninja import Query
from pydantic import Field

import ledger_core
from ledger_core import ErrorCode
from ledger_core.review.listing import Listing
from ledger_core.review.records import OPEN, Status
from workbench.accounts.access import Permission
from workbench.api.calls import Call
from workbench.api.cuts import Cut, Recorded
from workbench.api.errors import Refusal
from workbench.api.paging import Page, Pager, Paging
from workbench.api.resources.proofs import Proof
from workbench.api.routing import Routes
from workbench.api.shapes import Actor, Given, Id, Instant, Parameters, Shown, WithMeta
from workbench.review import holds

routes = Routes("Candidates")


class Proposal(Shown):
    id: str
    """The same for one conclusion, whichever run gives it."""
    entity: str
    field: str
    value: Any
    confidence: float


class Hold(Shown):
    actor: Actor
    until: Instant


class Candidate(Proposal):
    status: Status
    rule_set: str
    version: int
    run: int
    decision: int | None
    """The last entry that decided or deferred it."""
    hold: Hold | None
    """Another reviewer who has it open now."""


class CandidateInFull(Candidate):
    proof: Proof
    """As its run found it."""
    stale: list[str]
    """Why that proof no longer holds. Empty if it does, or if the candidate is decided."""
    new_proof: Proof | None
    """If it is stale, any proof that holds at `cut`. Accept that one by giving `proved_at`."""
    unsupported: list[int]
    """The claims in the proofs that have lost their own support."""
    rivals: list[Proposal]
    """The other open values for the same single field."""
    cut: Cut


class CandidateCount(Shown):
    count: int


class Filters(Parameters):
    status: list[Status] = []
    """Any of these. By default `pending` and `awaiting`."""
    rule_set: str | None = None
    field: str | None = None
    """As `entity:field`."""
    entity: str | None = None
    """An address."""
    min_confidence: float | None = Field(None, ge=0, le=1)
    max_confidence: float | None = Field(None, ge=0, le=1)

    def given(self) -> dict[str, Any]:
        return self.model_dump() | {"status": self.status or [Status.PENDING, Status.AWAITING]}


class ProvedAt(Given):
    seq: Id
    valid_at: str


class _Seen(WithMeta):
    run: Id | None = None
    """The run whose proof you saw. By default the latest."""
    proved_at: ProvedAt | None = None
    """The cut of the `new_proof` that you saw instead."""

    def candidate(self, call: Call, key: str) -> ledger_core.Candidate:
        cut = call.sdk.as_of(self.proved_at.seq, valid_at=self.proved_at.valid_at) if self.proved_at else None
        return call.sdk.review.get(key, run=self.run, cut=cut)


class Noted(_Seen):
    note: str = ""


class Rejection(_Seen):
    reason: str


class DecisionOutcome(Shown):
    status: Status
    """`awaiting` if it needs a second approval."""
    decision: int
    """The entry that records it."""
    claim: int | None = None
    """The claim that an acceptance wrote."""


def shown_proposal(call: Call, item: ledger_core.Candidate) -> Proposal:
    value = call.value(item.predicate, item.value)
    return Proposal.of(item, entity=item.conclusion.entity, field=item.predicate, value=value)


def _shown(call: Call, found: list[ledger_core.Candidate]) -> list[Candidate]:
    held = holds.held_by_others(call.ledger, call.user, (item.id for item in found))
    by = {key: Hold.of(hold, actor=hold.user.actor) for key, hold in held.items()}
    return [Candidate.of(item, hold=by.get(item.id), **dict(shown_proposal(call, item))) for item in found]


def _queue(call: Call, at: Recorded) -> Listing:
    return call.sdk.review.at(at.resolve(call)) if at.as_of else call.sdk.review


@routes.get("/candidates", Permission.READ)
def list_candidates(call: Call, filters: Query[Filters], at: Query[Recorded], paging: Query[Paging]) -> Page[Candidate]:
    """List candidates in queue order."""
    pager = Pager(call, paging)
    rest = _queue(call, at).candidates(after=pager.place, limit=pager.limit + 1, **filters.given())
    found, cursor = pager.take(rest, lambda item: item.position)
    return Page[Candidate](items=_shown(call, found), next=cursor)


@routes.get("/candidates/count", Permission.READ)
def count_candidates(call: Call, filters: Query[Filters], at: Query[Recorded]) -> CandidateCount:
    """Count candidates."""
    return CandidateCount(count=_queue(call, at).count(**filters.given()))


@routes.get("/candidates/{candidate}", Permission.READ)
def get_candidate(call: Call, candidate: str) -> CandidateInFull:
    """Read a candidate with its proof, and whether that still holds."""
    review = call.sdk.review
    found, head = review.get(candidate), call.sdk.head()
    stale = review.evidence(found, cut=head).changes if found.status in (*OPEN, Status.OBSOLETE) else ()
    anew = review.reproved(found, cut=head) if stale else None
    return CandidateInFull.of(
        _shown(call, [found])[0],
        proof=found.proof,
        stale=stale,
        new_proof=anew and anew.proof,
        unsupported=review.unsupported({*found.proof.claims, *(anew.proof.claims if anew else ())}),
        rivals=[shown_proposal(call, item) for item in review.rivals(found)],
        cut=head,
    )


@routes.post("/candidates/{candidate}/accept", Permission.DECIDE)
def accept_candidate(call: Call, candidate: str, given: Noted) -> DecisionOutcome:
    """Accept a candidate.
    Its proof is checked again with the commit: `STALE_CANDIDATE` says what changed, `ALREADY_DECIDED` who won.
    """
    review = call.sdk.review
    if claim := review.accept(given.candidate(call, candidate), note=given.note, meta=given.meta):
        return DecisionOutcome(status=Status.ACCEPTED, decision=review.decision(claim).id, claim=claim)
    [approval] = review.decisions(candidate=candidate, reviewer=call.user.actor, limit=1)
    return DecisionOutcome(status=Status.AWAITING, decision=approval.id)


@routes.post("/candidates/{candidate}/reject", Permission.DECIDE)
def reject_candidate(call: Call, candidate: str, given: Rejection) -> DecisionOutcome:
    """Reject a candidate."""
    decision = call.sdk.review.reject(given.candidate(call, candidate), reason=given.reason, meta=given.meta)
    return DecisionOutcome(status=Status.REJECTED, decision=decision)


@routes.post("/candidates/{candidate}/defer", Permission.DECIDE)
def defer_candidate(call: Call, candidate: str, given: Noted) -> DecisionOutcome:
    """Put a candidate off."""
    return DecisionOutcome(
        status=Status.DEFERRED,
        decision=call.sdk.review.defer(given.candidate(call, candidate), note=given.note, meta=given.meta),
    )


@routes.put("/candidates/{candidate}/hold", Permission.DECIDE)
def hold_candidate(call: Call, candidate: str) -> None:
    """Hold a candidate for a few minutes, in place of your last.
    It steers other reviewers elsewhere, and bars nobody.
    """
    if not holds.take(call.ledger, call.user, call.sdk.review.get(candidate).id):
        raise Refusal(409, ErrorCode.CONDITION_FAILED, "Another reviewer holds this candidate.", "Take another.")


@routes.delete("/hold", Permission.DECIDE)
def release_hold(call: Call) -> None:
    """Let go of the candidate that you hold."""
    holds.release(call.ledger, call.user)
