"""What has become of claims."""

from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

from ledger_core.facts.frame import Frame
from ledger_core.facts.reduction import EntityState
from ledger_core.log.entries import Entry
from ledger_core.log.records import ADD, DELETE, REMOVE, SET, Record, same_statement
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.support import Support


class Fate(StrEnum):
    CURRENT = "current"
    """A direct claim that holds, or an ending that is in force."""
    SUPPORTED = "supported"
    UNSUPPORTED = "unsupported"
    KEPT = "kept"
    """A reviewer replaced it by a direct claim of the same value."""
    RETRACTED = "retracted"
    SUPERSEDED = "superseded"
    ENDED = "ended"
    UPCOMING = "not yet valid"


class Ground(NamedTuple):
    claim: Entry
    fate: Fate


def grounds_of(catalogue: Catalogue, frame: Frame, claim_ids: Iterable[int]) -> dict[int, list[Ground]]:
    claims = [claim for claim in frame.window.log.records(claim_ids) if claim.seq <= frame.seq]
    fates = fates_of(catalogue, frame, claims)
    gone = [claim for claim in claims if fates[claim.id] not in (Fate.CURRENT, Fate.SUPPORTED, Fate.UNSUPPORTED)]
    states = {state.address: state for state in frame.states({claim.entity or "" for claim in gone})}
    heirs = {
        claim.id: states[claim.entity or ""].current(claim.type, claim.kind == ADD).get(claim.text or "", [])
        for claim in gone
    }
    others = [heir for each in heirs.values() for heir in each]
    fates |= fates_of(catalogue, frame, others)
    grounds = {entry.id: Ground(entry, fates[entry.id]) for entry in frame.entries([*claims, *others])}
    return {claim.id: [grounds[item.id] for item in (claim, *heirs.get(claim.id, ()))] for claim in claims}


def fates_of(catalogue: Catalogue, frame: Frame, claims: Iterable[Record]) -> dict[int, Fate]:
    records = list(claims)
    verdicts = Support(catalogue, frame).verdicts(records)
    fates = {claim: Fate.SUPPORTED if supported else Fate.UNSUPPORTED for claim, supported in verdicts.items()}
    others = [record for record in records if record.id not in fates]
    families = frame.window.of_entities(sorted({record.entity or "" for record in others})) if others else {}
    states = {address: frame.reduce_whole(address, family) for address, family in families.items()}
    for claim in others:
        fates[claim.id] = _fate(claim, frame, families[claim.entity or ""], states[claim.entity or ""])
    return fates


def _fate(claim: Record, frame: Frame, family: list[Record], state: EntityState) -> Fate:
    if any(record.retracts == claim.id for record in family):
        direct = (record for record in family if record.replaces == claim.id and record.decision is None)
        return Fate.KEPT if claim.decision and any(same_statement(r, claim) for r in direct) else Fate.RETRACTED
    if claim.start > frame.instant:
        return Fate.UPCOMING
    if claim.kind in (REMOVE, DELETE):
        return Fate.CURRENT if claim.valid_to is None or frame.instant < claim.valid_to else Fate.ENDED
    if all(record.id != claim.id for record in state.standing.get(claim.type, ())):
        return Fate.ENDED
    if claim.kind not in (SET, ADD):
        return Fate.CURRENT
    # A later claim of the same value leaves the value current, and that is what proofs rest on.
    current = state.would_be_current(claim.type, claim.kind == ADD)
    return Fate.CURRENT if claim.text in current and claim.decision is None else Fate.SUPERSEDED
