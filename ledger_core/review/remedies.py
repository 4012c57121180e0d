"""What a reviewer can do about an accepted claim that has lost its support. Each runs under the writer lock."""

from collections.abc import Sequence

from ledger_core.errors import ErrorCode, LedgerError, invalid_argument
from ledger_core.log.records import REMOVE, SET, Record
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.decision_entries import add_decision, sequel
from ledger_core.review.fates import Fate, fates_of
from ledger_core.review.policies import Policies
from ledger_core.review.records import Decision, Verdict, candidate_tag
from ledger_core.rules.premises import LedgerPremises
from ledger_core.transactions import amendments
from ledger_core.transactions.batch import Batch
from ledger_core.values import times


def retract(catalogue: Catalogue, batch: Batch, claims: Sequence[Record], reason: str, meta: str | None) -> None:
    _require(catalogue, batch, claims, Fate.UNSUPPORTED)
    retractions = [amendments.retraction(claim, reason, meta=meta) for claim in claims]
    for draft in amendments.settled(retractions, batch.frame.window):
        batch.add(draft)


def keep(catalogue: Catalogue, batch: Batch, claim: Record, reason: str, meta: str | None) -> None:
    """Keeping a fact approves it, so the policies that bound its acceptance bind this too."""
    _require(catalogue, batch, [claim], Fate.UNSUPPORTED)
    schema, accepted = batch.frame.schema, catalogue.decision(claim.decision or 0)
    correction = amendments.correction(schema, claim, schema.decode(claim.type, claim.text or ""), reason, meta)
    policies, data = Policies(catalogue, LedgerPremises(batch.frame)), sequel(accepted, Verdict.KEEP, reason)
    proposers = policies.behind(accepted)
    if refusal := policies.bar_on(batch.actor, accepted.conclusion, proposers):
        raise refusal
    if policies.strictest(proposers).approvals > 1:
        first = first_keeper(catalogue, accepted)
        if first is None or policies.bar_on(first.actor, accepted.conclusion, proposers):
            add_decision(batch, data, meta)
            return
        if first.actor.id == batch.actor.id:
            message, remedy = (
                f"{first.actor} has already asked to keep claim {claim.id}.",
                "Ask somebody else to agree.",
            )
            raise LedgerError(ErrorCode.ALREADY_DECIDED, message, value=first.id, remedy=remedy)
        data["seconds"] = first.id
    add_decision(batch, data | {"claim": batch.next_id + 2}, meta)
    for draft in amendments.settled([correction], batch.frame.window):
        batch.add(draft)


def first_keeper(catalogue: Catalogue, accepted: Decision) -> Decision | None:
    """The first of two approvals for keeping an accepted claim, while the second is still to come."""
    later = (item for item in catalogue.decisions([candidate_tag(accepted.candidate)]) if item.follows == accepted.id)
    last = next((item for item in later if item.verdict == Verdict.KEEP), None)
    return last if last and last.claim is None else None


def end(
    catalogue: Catalogue, batch: Batch, claim: Record, reason: str, as_of: times.TimeLike | None, meta: str | None
) -> None:
    _require(catalogue, batch, [claim], Fate.UNSUPPORTED, Fate.SUPPORTED)
    ending = Record(REMOVE, claim.type, claim.entity, source=claim.source, own_source=True, meta=meta)
    ending.reason = amendments.checked_reason(reason)
    if as_of is not None:
        if times.read_at(as_of) < claim.start:
            message = f"Claim {claim.id} was valid only from {times.to_text(claim.start)}."
            raise invalid_argument(message, "Give a later time, or retract it.", as_of)
        ending.valid_from = max(times.written(as_of), claim.start)
    # Ending a single field's value by name would bring back the one that the same rule set gave before it.
    if claim.kind != SET or (ending.valid_from or 0) > batch.time:
        ending.value, ending.target = claim.value, claim.target
    batch.add(ending)


def _require(catalogue: Catalogue, batch: Batch, claims: Sequence[Record], *allowed: Fate) -> None:
    for claim in claims:
        if claim.decision is None:
            message = f"Claim {claim.id} is a direct one."
            raise invalid_argument(message, "Only accepted claims can lose support.", claim.id)
    for claim_id, fate in fates_of(catalogue, batch.frame, claims).items():
        if fate not in allowed:
            raise _refusal(catalogue, claim_id, fate)


def _refusal(catalogue: Catalogue, claim_id: int, fate: Fate) -> LedgerError:
    if fate == Fate.SUPPORTED:
        message = f"Claim {claim_id} has support. Nothing was written."
        return LedgerError(ErrorCode.STALE_CANDIDATE, message, value=claim_id, remedy="Look at its proof again.")
    retraction = catalogue.ledger.log.retraction_of(claim_id)
    by = f" by {catalogue.entries([retraction])[0].actor}" if retraction else ""
    message = f"Claim {claim_id} was already {fate}{by}. Nothing was written."
    return LedgerError(ErrorCode.ALREADY_DECIDED, message, value=claim_id, remedy="Open its chain to see its state.")
