"""Retracting, correcting and reinstating: drafted at the call, and settled against the log at the commit."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from msgspec.structs import replace

from ledger_core import limits
from ledger_core.documents.states import DocumentLog
from ledger_core.documents.writing import DocumentWrite, DocumentWriter
from ledger_core.errors import ErrorCode, LedgerError, invalid_argument, shown
from ledger_core.events.matching import Matcher
from ledger_core.events.queries import Query
from ledger_core.facts.window import Window
from ledger_core.log.entries import Entry
from ledger_core.log.records import ADD, CLAIM_KINDS, REMOVE, RETRACT, SET, Record, SystemType
from ledger_core.schema.model import Schema
from ledger_core.transactions.drafts import Attribution, Meta, check_period, with_text
from ledger_core.transactions.ledger import Ledger
from ledger_core.values.json import canonical_json
from ledger_core.values.text import checked_label


@dataclass(frozen=True, slots=True)
class Correction:
    retraction: Record
    replacement: Record


Write = Record | Correction | DocumentWrite


def claim_of(ledger: Ledger, claim: int | Entry) -> Record:
    record = ledger.require(claim.id if isinstance(claim, Entry) else claim)
    if isinstance(claim, Entry) and claim.record != record:
        raise invalid_argument(f"{claim!r} is a draft, or of another ledger.", "Give an entry of this ledger's log.")
    if record.kind == RETRACT:
        message = f"Entry {record.id} is a retraction, not a claim."
        raise invalid_argument(message, f"To take it back, reinstate claim {record.retracts}.", record.id)
    if record.kind not in CLAIM_KINDS:
        raise invalid_argument(f"Entry {record.id} is an event, not a claim.", "Append another event.", record.id)
    return record


def checked_reason(reason: object) -> str:
    return checked_label(reason, "The reason", limits.REASON_CHARS)


def retraction(claim: Record, reason: str, source: str | None = None, meta: str | None = None) -> Record:
    return Record(
        RETRACT,
        claim.type,
        claim.entity,
        source=source,
        retracts=claim.id,
        reason=checked_reason(reason),
        meta=meta,
        tags=claim.tags,
    )


def with_its_file(ledger: Ledger, claim: Record) -> Record:
    """An imported claim leaves it to its commit to name the file. A copy in another commit must do so itself."""
    commit = ledger.commit(claim.seq)
    return replace(claim, meta=_merged(claim.meta, _where_from(commit.meta)))


def _where_from(meta: str | None) -> str | None:
    found = {key: item for key, item in json.loads(meta or "{}").items() if key in ("file", "blob", "row")}
    return canonical_json(found) if found else None


def reinstatement(claim: Record, reason: str, meta: str | None = None) -> Record:
    return replace(
        claim,
        valid_from=claim.start,
        replaces=claim.id,
        origin=claim.origin or claim.id,
        reason=checked_reason(reason),
        meta=_merged(claim.meta, meta),
        id=0,
        seq=0,
        time=0,
    )


def _merged(original: str | None, given: str | None) -> str | None:
    """The original's keys win: they say where the claim came from."""
    return canonical_json(json.loads(given) | json.loads(original)) if original and given else original or given


def mended(replacement: Record, instead: Meta) -> None:
    """Gives a correction another source or valid period. None means no source, or no end."""
    if unknown := sorted(instead.keys() - {"source", "valid_from", "valid_to"}):
        raise invalid_argument(f"{shown(unknown[0])} cannot be corrected.", "Give source, valid_from or valid_to.")
    given = Attribution(replacement.source, replacement.valid_from, replacement.valid_to).overlaid(instead)
    replacement.source, replacement.valid_to = given.source, given.valid_to
    if given.valid_from is not None:
        replacement.valid_from = given.valid_from
    check_period(replacement.start, replacement.valid_to)


def same_value(claim: Record, reason: str, meta: str | None = None) -> Correction:
    """The replacement is a direct claim even where the original was accepted: a person answers for it now."""
    anew = replace(reinstatement(claim, reason), decision=None, meta=_merged(_where_from(claim.meta), meta))
    return Correction(retraction(claim, reason), anew)


def correction(schema: Schema, claim: Record, value: object, reason: str, meta: str | None = None) -> Correction:
    if claim.kind not in (SET, ADD, REMOVE) or claim.text is None:
        raise invalid_argument(f"Claim {claim.id} has no value to correct.", "Retract it instead.", claim.id)
    predicate, same = schema.predicate(claim.type), same_value(claim, reason, meta)
    return Correction(same.retraction, with_text(same.replacement, predicate, schema.encode(predicate, value)))


def settled(writes: Iterable[Write], window: Window, documents: DocumentWriter | None = None) -> Iterator[Record]:
    """The drafts to append. A retraction of a claim that is retracted already is left out."""
    here: set[int] = set()
    copies: set[tuple[object, ...]] = set()

    def retracted(claim_id: int) -> bool:
        if claim_id in here or any(draft.retracts == claim_id for draft in window.drafts):
            return True
        found = window.log.retraction_of(claim_id)
        return found is not None and found.id <= window.commit.last_id

    for write in writes:
        if isinstance(write, DocumentWrite):
            documents = documents or DocumentWriter(DocumentLog(window.log, window.commit.last_id, window.drafts))
            yield documents.draft(write)
        elif isinstance(write, Correction):
            if retracted(target := write.retraction.retracts or 0):
                remedy = "Correct the claim that replaced it, or write a new one."
                message = f"Claim {target} is already retracted."
                raise LedgerError(ErrorCode.ALREADY_RETRACTED, message, value=target, remedy=remedy)
            here.add(target)
            copies.add(_wording(write.replacement))
            yield from (write.retraction, write.replacement)
        elif write.retracts is not None:
            if not retracted(write.retracts):
                here.add(write.retracts)
                yield write
        elif write.replaces is not None:
            same = [r.id for r in window.of_entity(write.entity or "") if _wording(r) == _wording(write)]
            alive = [claim_id for claim_id in same if not retracted(claim_id)]
            if alive or _wording(write) in copies:
                raise _not_retracted(write.replaces, alive)
            if is_undone(write, window):
                message = f"The acceptance of claim {write.replaces} was undone, so no decision stands behind it."
                remedy = "Accept its candidate again, or write the value as a claim of your own."
                raise LedgerError(ErrorCode.ALREADY_DECIDED, message, value=write.replaces, remedy=remedy)
            copies.add(_wording(write))
            yield write
        else:
            yield write


def _wording(claim: Record) -> tuple[object, ...]:
    """What a claim and its reinstatements have in common. The restated claims of one import share their `origin`."""
    return (
        claim.origin or claim.id,
        claim.entity,
        claim.kind,
        claim.type,
        claim.text,
        claim.start,
        claim.valid_to,
        claim.source,
    )


def is_undone(claim: Record, window: Window) -> bool:
    """Whether it was accepted by a decision that has been reversed."""
    if claim.decision is None:
        return False
    reversal = Query([SystemType.DECISION], data={"verdict": "undo", "follows": claim.decision})
    return bool(Matcher(window.log, Schema(), reversal).ids(claim.decision, window.commit.last_id, 1))


def _not_retracted(claim_id: int, alive: list[int]) -> LedgerError:
    state = "not retracted" if claim_id in alive else f"already reinstated{f', as {alive[0]}' if alive else ''}"
    return LedgerError(
        ErrorCode.NOT_RETRACTED, f"Claim {claim_id} is {state}.", value=claim_id, remedy="Nothing needs doing."
    )
