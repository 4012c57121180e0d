"""Decisions: reading them, making many at once, and undoing one."""

import json
from typing import Any

from ninja import Query
from pydantic import Field

import ledger_core
from ledger_core.progress import unobserved
from ledger_core.review.bulk import MOST_AT_ONCE, Action, checked_note
from ledger_core.review.decision_entries import checked_meta
from ledger_core.review.records import Verdict
from ledger_core.transactions.amendments import checked_reason
from workbench.accounts.access import Permission
from workbench.api.calls import Call, IdempotencyKey
from workbench.api.paging import Page, Pager, Paging
from workbench.api.resources.jobs import Job, start
from workbench.api.resources.proofs import Proof
from workbench.api.resources.results import BulkOutcome, shown_bulk
from workbench.api.routing import Routes
from workbench.api.shapes import Actor, Given, Id, Instant, Json, Many, Reason, Shown, WithMeta
from workbench.review.models import AT_ONCE, UNDO, BulkDecision

routes = Routes("Decisions")


class Decision(Shown):
    id: int
    seq: int
    time: Instant
    actor: Actor
    verdict: Verdict
    note: str
    candidate: str
    entity: str
    field: str
    value: Any
    confidence: float
    rule_set: str
    version: int
    run: int
    claim: int | None
    """The claim that it wrote."""
    follows: int | None
    """The approval that it seconds, the acceptance that closes it, or the decision that it undoes."""
    meta: Json
    policy: Json
    """For an automatic acceptance: the policy's entry, and who set it."""


class DecisionInFull(Decision):
    proof: Proof | None


class Chosen(Given):
    id: str
    run: Id
    """As the list of candidates gave it."""


class Bulk(WithMeta):
    action: Action
    candidates: Many[Chosen] = Field(min_length=1, max_length=MOST_AT_ONCE)
    note: str = ""
    """A rejection needs one."""
    atomic: bool = True
    """All or nothing. If false, each is decided on its own and the failures are listed."""
    dry_run: bool = False
    """Lists every failure, and writes nothing."""


class Reversals(Reason):
    decisions: Many[Id] = Field(min_length=1, max_length=MOST_AT_ONCE)


def _shown(call: Call, decision: ledger_core.Decision) -> Decision:
    entity, field, text = decision.conclusion
    known = field in (schema := call.schema).predicates or field in (schema := call.sdk.schema).predicates
    value = call.value(field, schema.decode(field, text)) if known else text
    return Decision.of(decision, seq=decision.entry.seq, entity=entity, field=field, value=value)


@routes.get("/decisions", Permission.READ)
def list_decisions(
    call: Call, paging: Query[Paging], candidate: str | None = None, actor: str | None = None
) -> Page[Decision]:
    """List the decisions, newest first.
    `actor` is a permanent id.
    """
    pager, reviewer = Pager(call, paging), ledger_core.Actor(actor, actor) if actor else None
    rest = call.sdk.review.decisions(candidate=candidate, reviewer=reviewer, before=pager.place, limit=pager.limit + 1)
    found, cursor = pager.take(rest, lambda item: item.id)
    return Page[Decision](items=[_shown(call, item) for item in found], next=cursor)


@routes.post("/decisions", Permission.DECIDE)
def decide_in_bulk(call: Call, given: Bulk, key: IdempotencyKey) -> BulkOutcome | Job:
    """Decide exactly these candidates, in one commit.
    More than 200 are decided by a job.
    """
    chosen = list({item.id: item.run for item in given.candidates}.items())
    note = checked_note(given.action, given.note)
    work = BulkDecision(chosen=chosen, action=given.action, note=note, atomic=given.atomic, dry_run=given.dry_run)
    work.meta = json.loads(checked_meta(given.meta) or "{}")
    return _carry_out(call, work, key)


@routes.post("/decisions/undo", Permission.DECIDE)
def undo_in_bulk(call: Call, given: Reversals, key: IdempotencyKey) -> BulkOutcome | Job:
    """Undo these decisions in one commit, all or none.
    More than 200 are undone by a job.
    """
    found = map(call.sdk.review.decision, dict.fromkeys(given.decisions))
    chosen, reason = [(item.candidate, item.id) for item in found], checked_reason(given.reason)
    return _carry_out(call, BulkDecision(chosen=chosen, action=UNDO, note=reason, atomic=True, dry_run=False), key)


def _carry_out(call: Call, work: BulkDecision, key: str | None) -> BulkOutcome | Job:
    work.entitle()
    if len(work.chosen) > AT_ONCE:
        return start(call, key, lambda: work)
    work.take_on(call.ledger, call.user)
    work.seq = work.carry_out(unobserved, call.commit_key(key)).seq
    return shown_bulk(work)


@routes.get("/decisions/{decision}", Permission.READ)
def get_decision(call: Call, decision: Id) -> DecisionInFull:
    """Read a decision with the proof that it recorded.
    The id of an accepted claim leads to its decision too.
    """
    found = call.sdk.review.decision(decision)
    return DecisionInFull.of(_shown(call, found), proof=found.proof)


@routes.post("/decisions/{decision}/undo", Permission.DECIDE)
def undo_decision(call: Call, decision: Id, given: Reason) -> Decision:
    """Append a reversal.
    It retracts what the decision wrote, and reopens the candidate and its rivals.
    """
    review = call.sdk.review
    return _shown(call, review.decision(review.undo(decision, reason=given.reason)))
