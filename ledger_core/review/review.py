"""The queue of candidates and what reviewers do with it: `sdk.review`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from ledger_core import limits
from ledger_core.errors import ErrorCode, LedgerError, invalid_argument, shown, suggestion
from ledger_core.log.entries import Entry
from ledger_core.log.records import REMOVE, Actor, Record
from ledger_core.log.streams import Stream
from ledger_core.progress import Progress, unobserved
from ledger_core.review import chains
from ledger_core.review.candidates import Candidate, from_rows
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.deciding import ABOUT_ONE_CANDIDATE, Sitting, add_decision, hold_sitting, sequel
from ledger_core.review.records import OPEN, Decision, Status, Verdict, candidate_tag, reviewer_tag
from ledger_core.review.support import Support
from ledger_core.rules.proofs import Proof
from ledger_core.rules.queries import Questions
from ledger_core.storage.queue import QueueFilter, QueueTables
from ledger_core.transactions import amendments
from ledger_core.transactions.batch import Batch
from ledger_core.transactions.ledger import Terms
from ledger_core.values import times
from ledger_core.values.text import checked_text

Action = Literal["accept", "reject", "defer"]


@dataclass(frozen=True)
class BulkResult:
    done: dict[str, int | None] = field(default_factory=dict)
    """By candidate, what deciding it alone would have returned."""
    failures: dict[str, LedgerError] = field(default_factory=dict)


class _DryRun(Exception):
    """Rolls the commit back."""


class Review:
    def __init__(self, catalogue: Catalogue, actor: Actor) -> None:
        self._catalogue = catalogue
        self._ledger = catalogue.ledger
        self._actor = actor
        self._tables = QueueTables(self._ledger.database)

    def pending(self, **filters: Any) -> Stream[Candidate]:
        """The candidates that wait for a first or a second approval. It takes the filters of `candidates`."""
        return self.candidates(status=(Status.PENDING, Status.AWAITING), **filters)

    def candidates(
        self, *, after: int | None = None, limit: int | None = None, backwards: bool = False, **filters: Any
    ) -> Stream[Candidate]:
        """In queue order, filtered by status, rule_set, field, entity, min_confidence and max_confidence."""
        wanted = self._filter(**filters)
        rows = self._tables.page(wanted, after, 2**62 if limit is None else limit, backwards)
        return Stream(lambda: from_rows(self._catalogue, rows))

    def count(self, **filters: Any) -> int:
        return self._tables.count(self._filter(**filters))

    def _filter(
        self,
        status: str | Sequence[str] = (),
        rule_set: str | None = None,
        field: object = None,
        entity: object = None,
        min_confidence: float | None = None,
        max_confidence: float | None = None,
    ) -> QueueFilter:
        statuses = [str(item) for item in ([status] if isinstance(status, str) else status)]
        if unknown := [item for item in statuses if item not in list(Status)]:
            raise invalid_argument(f"{shown(unknown[0])} is not a status.", suggestion(unknown[0], Status))
        return QueueFilter(
            statuses=statuses,
            rule_set=None if rule_set is None else checked_text(rule_set),
            predicate=None if field is None else self._ledger.with_schema(lambda s: s.predicate(field).name),
            entity=None if entity is None else self._ledger.with_schema(lambda s: s.address_of(entity)),
            min_confidence=min_confidence,
            max_confidence=max_confidence,
        )

    def get(self, candidate: Candidate | str, *, run: int | None = None) -> Candidate:
        """As the queue holds it now. With `run`, it has that run's proof: the one that a reviewer was shown."""
        key = candidate.id if isinstance(candidate, Candidate) else checked_text(candidate)
        row = self._tables.by_id([key]).get(key)
        if row is None:
            remedy = "List the queue to find its id."
            raise LedgerError(ErrorCode.NOT_FOUND, f"There is no candidate {shown(key)}.", value=key, remedy=remedy)
        if run is not None and run != row.run:
            [listed] = from_rows(self._catalogue, [row])
            earlier = self._catalogue.run(run)
            found = Questions(self._catalogue.program_of(run), self._catalogue.frame_of(earlier)).prove(
                listed.conclusion
            )
            if found is None:
                raise invalid_argument(f"Run {run} did not give candidate {key}.", "Open the candidate again.", run)
            row.run, row.rule_set, row.confidence = run, earlier.rule_set, found[1]
        return next(from_rows(self._catalogue, [row]))

    def rivals(self, candidate: Candidate) -> list[Candidate]:
        """The other open candidates for the same single field."""
        if self._ledger.with_schema(lambda schema: schema.predicate(candidate.predicate)).multi:
            return []
        others = self.candidates(status=OPEN, entity=candidate.ref, field=candidate.predicate)
        return [other for other in others if other.id != candidate.id]

    def proof_now(self, candidate: Candidate) -> Proof | None:
        """Its shallowest proof at the head, under its run's rules, if it still has one."""
        program = self._catalogue.program_of(candidate.run or self.get(candidate).run or 0)
        found = Questions(program, self._ledger.head()).prove(candidate.conclusion)
        return found and found[0]

    def accept(self, candidate: Candidate | str, *, note: str = "") -> int | None:
        """The new claim's id, or None if the rule set's policy asks for a second approval."""
        return self._one(candidate, "accept", note)

    def reject(self, candidate: Candidate | str, *, reason: str) -> int:
        """The decision's id."""
        return self._one(candidate, "reject", reason) or 0

    def defer(self, candidate: Candidate | str, *, note: str = "") -> int:
        return self._one(candidate, "defer", note) or 0

    def _one(self, candidate: Candidate | str, action: Action, note: str) -> int | None:
        return next(iter(self.decide([candidate], action, note=note).done.values()))

    def decide(
        self,
        candidates: Iterable[Candidate | str],
        action: Action,
        *,
        note: str = "",
        atomic: bool = True,
        dry_run: bool = False,
        progress: Progress = unobserved,
    ) -> BulkResult:
        """One commit for exactly these. If `atomic`, the first failure is raised and nothing is written."""
        if action not in ("accept", "reject", "defer"):
            raise invalid_argument(f"{shown(action)} is not an action.", "Use accept, reject or defer.", action)
        note = amendments.checked_reason(note) if action == "reject" else checked_text(note, limits.REASON_CHARS)
        each = {item.id: item for item in (c if isinstance(c, Candidate) else self.get(c) for c in candidates)}
        result = BulkResult()

        def sit(sitting: Sitting) -> None:
            for done, candidate in enumerate(each.values()):
                progress("Deciding", done, len(each))
                try:
                    result.done[candidate.id] = getattr(sitting, action)(candidate, note)
                except LedgerError as error:
                    if (atomic and not dry_run) or error.code not in ABOUT_ONE_CANDIDATE:
                        raise
                    result.failures[candidate.id] = error
            if dry_run:
                raise _DryRun

        try:
            hold_sitting(self._catalogue, self._actor, (item.conclusion.entity for item in each.values()), sit)
        except _DryRun:
            return BulkResult(dict.fromkeys(result.done), result.failures)
        return result

    def undo(self, decision: Decision | int, *, reason: str = "The decision was undone.") -> int:
        """Appends a reversal, retracts what the decision wrote, and reopens the candidate and its rivals.

        Takes a decision, its id, or the id of the claim that it wrote.
        """
        found, reason = (
            self.decision(decision.id if isinstance(decision, Decision) else decision),
            amendments.checked_reason(reason),
        )
        return hold_sitting(
            self._catalogue, self._actor, [found.conclusion.entity], lambda sitting: sitting.undo(found, reason)
        )

    def decision(self, entry_id: int) -> Decision:
        """By its own id, or by that of an accepted claim."""
        return self._catalogue.decision(self._ledger.require(entry_id).decision or entry_id)

    def decisions(
        self,
        *,
        candidate: Candidate | str | None = None,
        reviewer: Actor | None = None,
        before: int | None = None,
        limit: int | None = None,
    ) -> list[Decision]:
        """Newest first."""
        tags = [reviewer_tag(reviewer)] if reviewer else []
        if candidate is not None:
            tags.append(candidate_tag(candidate.id if isinstance(candidate, Candidate) else candidate))
        return self._catalogue.decisions(tags, None if before is None else before - 1, limit)

    def unsupported(self, among: Iterable[int] | None = None) -> list[int]:
        """The ids of the current accepted claims that have no support: all of them, or those among some claims."""
        records = None if among is None else self._ledger.log.records(among)
        return Support(self._catalogue, self._ledger.head()).unsupported(records)

    def impact(self, claim: int | Entry) -> list[int]:
        """The ids of the accepted claims that would lose support if a claim were retracted. Nothing is written."""
        head = self._ledger.head()
        return chains.newly_unsupported(
            self._catalogue, head, chains.without(head, [amendments.claim_of(self._ledger, claim)])
        )

    def chain(self, entry: int | Entry) -> chains.Chain:
        return chains.chain_of(self._catalogue, entry.id if isinstance(entry, Entry) else entry)

    def keep(self, claim: int, *, reason: str) -> int:
        """Replaces an accepted claim by a direct one of the same value, which needs no support. Gives its id."""
        record, decision = self._accepted(claim), self.decision(claim)

        def build(batch: Batch) -> None:
            schema = batch.frame.schema
            correction = amendments.correction(schema, record, schema.decode(record.type, record.text or ""), reason)
            add_decision(batch, sequel(decision, Verdict.KEEP, reason) | {"claim": batch.next_id + 2})
            for draft in amendments.settled([correction], batch.frame.window):
                batch.add(draft)

        return self._ledger.write(Terms(self._actor), build).entry_ids[-1]

    def end(self, claim: int, *, reason: str, as_of: times.TimeLike | None = None) -> int:
        """Says that an accepted claim stopped being true, now or at a time since it was accepted."""
        record = self._accepted(claim)
        start = None if as_of is None else times.written(as_of)
        if as_of is not None and times.read_at(as_of) < record.start:
            message = f"Claim {claim} was valid only from {times.to_text(record.start)}."
            raise invalid_argument(message, "Give a later time, or retract it.", as_of)
        ending = Record(REMOVE, record.type, record.entity, record.value, record.target, record.source, own_source=True)
        ending.valid_from, ending.reason = (
            None if start is None else max(start, record.start),
            amendments.checked_reason(reason),
        )
        return self._ledger.write(Terms(self._actor), lambda batch: batch.add(ending)).entry_ids[0]

    def _accepted(self, claim: int) -> Record:
        record = amendments.claim_of(self._ledger, claim)
        if record.decision is None:
            raise invalid_argument(f"Claim {claim} is a direct one.", "Only accepted claims can lose support.", claim)
        return record
