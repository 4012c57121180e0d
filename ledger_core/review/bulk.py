"""Deciding many candidates in one commit."""

import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from hashlib import sha256
from typing import Literal, get_args

from ledger_core import limits
from ledger_core.errors import ErrorCode, LedgerError, invalid_argument, over_limit, shown
from ledger_core.log.records import SystemType
from ledger_core.log.streams import batches
from ledger_core.progress import Progress
from ledger_core.review.candidates import Candidate, prove_together
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.deciding import ABOUT_ONE_CANDIDATE, Sitting
from ledger_core.review.records import OPEN, Verdict
from ledger_core.transactions import amendments
from ledger_core.transactions.batch import Batch
from ledger_core.transactions.ledger import Terms
from ledger_core.values.text import checked_text

Action = Literal["accept", "reject", "defer"]

MOST_AT_ONCE = 100_000
_PROVED_TOGETHER = 200


@dataclass(frozen=True)
class BulkResult:
    done: dict[str, int | None] = field(default_factory=dict)
    """By candidate, what deciding it alone would have returned. A dry run has no ids to give."""
    failures: dict[str, LedgerError] = field(default_factory=dict)
    seq: int | None = None
    """The commit that holds the decisions."""
    awaiting: set[str] = field(default_factory=set)
    """Of those that are `done`, the ones that have, or would have, only the first of two approvals."""


class _DryRun(Exception):
    """Rolls the commit back."""


def checked_note(action: str, note: str) -> str:
    if action not in get_args(Action):
        raise invalid_argument(f"{shown(action)} is not an action.", "Use accept, reject or defer.", action)
    if action == "reject" and isinstance(note, str) and not note.strip():
        raise invalid_argument("A rejection needs a reason.", "Say why the candidate is wrong.")
    return amendments.checked_reason(note) if action == "reject" else checked_text(note, limits.REASON_CHARS)


class Bulk:
    def __init__(
        self,
        catalogue: Catalogue,
        candidates: Iterable[Candidate],
        action: Action,
        note: str,
        meta: str | None,
        refuse_rivals: bool = False,
    ) -> None:
        self._catalogue = catalogue
        self._action = action
        self._meta = meta
        self._refuses_rivals = refuse_rivals and action == "accept"
        self._note = checked_note(action, note)
        self._candidates: dict[str, Candidate] = {}
        for candidate in candidates:
            self._candidates[candidate.id] = candidate
            if len(self._candidates) > MOST_AT_ONCE:
                raise over_limit("The selection", MOST_AT_ONCE, "candidates", "Narrow the filter.")

    def decide(self, terms: Terms, *, atomic: bool, dry_run: bool, progress: Progress) -> BulkResult:
        """A dry run lists every failure, even if `atomic`."""
        result = BulkResult()

        def build(batch: Batch) -> None:
            self._sit(batch, result, atomic and not dry_run, progress)
            if dry_run:
                raise _DryRun

        if terms.key is not None:
            asked = json.dumps([self._action, self._note, self._meta, sorted(self._candidates)])
            terms = Terms(terms.actor, key=terms.key, content=sha256(asked.encode()).digest())
        if self._action != "defer":
            self._find_proofs(progress)
        try:
            written = self._catalogue.ledger.write(Terms(terms.actor) if dry_run else terms, build)
        except _DryRun:
            return BulkResult(dict.fromkeys(result.done), result.failures, None, _awaiting(result))
        if written.repeated:
            result.done.update(self._recorded(written.entry_ids))
            left = (item for key, item in self._candidates.items() if key not in result.done)
            again = Bulk(self._catalogue, left, self._action, self._note, None, self._refuses_rivals)
            result.failures.update(
                again.decide(Terms(terms.actor), atomic=False, dry_run=True, progress=progress).failures
            )
        return BulkResult(result.done, result.failures, written.commit.seq if result.done else None, _awaiting(result))

    def _find_proofs(self, progress: Progress) -> None:
        """They are of earlier cuts, so other writers need not wait while they are found."""
        for number, some in enumerate(batches(self._candidates.values(), _PROVED_TOGETHER)):
            progress("Reading proofs", number * _PROVED_TOGETHER, len(self._candidates))
            prove_together(some)

    def _sit(self, batch: Batch, result: BulkResult, stop_at_failure: bool, progress: Progress) -> None:
        entities = (item.conclusion.entity for item in self._candidates.values())
        sitting = Sitting(self._catalogue, batch, entities, self._meta)
        decide = {"accept": sitting.accept, "reject": sitting.reject, "defer": sitting.defer}[self._action]
        contested = self._contested(batch) if self._refuses_rivals else {}
        for done, candidate in enumerate(self._candidates.values()):
            progress("Deciding", done, len(self._candidates))
            try:
                if candidate.id in contested:
                    raise contested[candidate.id]
                result.done[candidate.id] = decide(candidate, self._note)  # type: ignore[operator]
            except LedgerError as error:
                if stop_at_failure or error.code not in ABOUT_ONE_CANDIDATE:
                    raise
                result.failures[candidate.id] = error
        sitting.finish()

    def _contested(self, batch: Batch) -> dict[str, LedgerError]:
        """The chosen candidates that are each other's rivals. Their order in a list must not choose among them."""
        by_field: dict[tuple[str, str], list[Candidate]] = defaultdict(list)
        for candidate in self._candidates.values():
            if candidate.status in OPEN and not batch.frame.schema.predicate(candidate.predicate).multi:
                by_field[candidate.conclusion[:2]].append(candidate)
        return {item.id: _rivalry(item, rivals) for rivals in by_field.values() if len(rivals) > 1 for item in rivals}

    def _recorded(self, entry_ids: range) -> dict[str, int | None]:
        """What an earlier commit with the same idempotency key decided."""
        done: dict[str, int | None] = {}
        for page in self._catalogue.ledger.log.pages(entry_ids.start - 1, entry_ids.stop - 1):
            for record in (item for item in page if item.type in (SystemType.DECISION, SystemType.DEFERRAL)):
                if (data := record.data).get("verdict") != Verdict.CLOSE:
                    done[data["candidate"]] = data.get("claim") if self._action == "accept" else record.id
        return done


def _awaiting(result: BulkResult) -> set[str]:
    return {key for key, written in result.done.items() if written is None}


def _rivalry(candidate: Candidate, rivals: list[Candidate]) -> LedgerError:
    values = [f"{shown(item.conclusion.value)}, with confidence {item.confidence:g}" for item in rivals[:10]]
    message = f"Rival values were chosen for {candidate.predicate}, which holds one."
    return LedgerError(
        ErrorCode.STALE_CANDIDATE, message, value=candidate.id, details=values, remedy="Accept one of them."
    )
