"""Writing decisions. Everything here runs under the writer lock, so nothing slips between a check and its commit."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache, cached_property, partial
from typing import Any, TypeVar

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.log.entries import Entry
from ledger_core.log.records import ADD, SET, Actor, Record
from ledger_core.review.bars import Bars
from ledger_core.review.candidates import Candidate, from_rows
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.decision_entries import add_decision, add_deferral, sequel
from ledger_core.review.queue import Queue
from ledger_core.review.recheck import recheck, recheck_own
from ledger_core.review.records import OPEN, UNDOABLE, Decision, Run, Status, Verdict, candidate_tag
from ledger_core.review.support import Support
from ledger_core.rules.premises import LedgerPremises
from ledger_core.rules.proofs import Proof
from ledger_core.storage.queue import CandidateRow, QueueTables
from ledger_core.transactions import amendments
from ledger_core.transactions.batch import Batch
from ledger_core.transactions.drafts import with_text
from ledger_core.transactions.ledger import Terms
from ledger_core.values.json import canonical_json

T = TypeVar("T")

ABOUT_ONE_CANDIDATE = frozenset(
    {
        ErrorCode.STALE_CANDIDATE,
        ErrorCode.ALREADY_DECIDED,
        ErrorCode.APPROVAL_BARRED,
        ErrorCode.NOT_FOUND,
        ErrorCode.RULE_FAILED,
    }
)
"""The failures after which the other decisions of a commit can go on."""


def rule_source(rule_set: str) -> str:
    """The source of the claims that are accepted from a rule set."""
    return f"rule:{rule_set}"


def retirements(catalogue: Catalogue, run: int) -> list[str]:
    """In words, each rule version of a run that has been retired."""
    versions = (catalogue.rule_set(name, version) for name, version in catalogue.run(run).versions.items())
    return [f"Version {item.version} of {item.name} was retired." for item in versions if item.retired]


class Sitting:
    """The decisions of one commit. Each sees those before it, and one that fails has written nothing."""

    def __init__(self, catalogue: Catalogue, batch: Batch, entities: Iterable[str], meta: str | None = None) -> None:
        self._catalogue = catalogue
        self._batch = batch
        self._meta = meta
        self._tables = QueueTables(catalogue.ledger.database)
        self._queue = Queue(catalogue, self._tables, batch.seq)
        self._premises = LedgerPremises(batch.frame)
        addresses = set(entities)
        self._premises.states(addresses)
        self._rows = {row.id: row for row in self._tables.of_entities(addresses)}
        self._by_field: dict[tuple[str, str], list[CandidateRow]] = defaultdict(list)
        for row in sorted(self._rows.values(), key=lambda row: row.position):
            self._by_field[row.entity, row.predicate].append(row)
        self._changed: dict[str, CandidateRow] = {}
        self._policy = cache(catalogue.policy)
        self._bars = Bars(catalogue, batch, self._premises)
        self._retirements = cache(partial(retirements, catalogue))

    @cached_property
    def _unsupported(self) -> frozenset[int]:
        return frozenset(Support(self._catalogue, self._batch.frame).unsupported())

    def finish(self) -> None:
        self._tables.update(self._changed.values(), self._batch.seq)

    def accept(self, candidate: Candidate, note: str, policy: Entry | None = None) -> int | None:
        """The claim's id, or None if this is the first of two approvals. `policy` accepts on nobody's approval."""
        row = self._open_row(candidate)
        run = self._catalogue.run(candidate.run or row.run)
        proof = self._rechecked(candidate, run)
        first, (in_force, its_entry) = None, self._policy(run.rule_set)
        if policy is None:
            self._bars.check(in_force, run, candidate.conclusion, proof)
            first = self._first_approval(row, candidate, in_force.approvals)
            if first is None and in_force.approvals > 1:
                self._record(row, candidate, Verdict.APPROVE, note, proof)
                return None
        elif row.decision != candidate.decision or its_entry is None or its_entry.id != policy.id:
            raise _stale(candidate, ["A person has had a say on it, or has changed the policy."])
        elif not self._unsupported.isdisjoint(proof.claims):
            raise _stale(candidate, ["A premise has lost its support."])
        by_policy = policy and {"id": policy.id, "set_by_id": policy.actor.id, "set_by": policy.actor.name}
        details = {"claim": self._batch.next_id + 1, "follows": first and first.id, "policy": by_policy}
        predicate = self._batch.frame.schema.predicate(row.predicate)
        rival_rows = self.rival_rows(candidate)
        rivals = [(rival, rival.proof) for rival in from_rows(self._catalogue, rival_rows)] if rival_rows else []
        decision = self._record(row, candidate, Verdict.ACCEPT, note, proof, details)
        claim = Record(
            ADD if predicate.multi else SET,
            row.predicate,
            row.entity,
            source=rule_source(run.rule_set),
            confidence=candidate.confidence,
            decision=decision,
            meta=canonical_json({"run": run.id}),
        )
        self._batch.add(with_text(claim, predicate, row.value))
        self._premises.learn(claim)
        for rival, its_proof in rivals:
            self._record(self._rows[rival.id], rival, Verdict.CLOSE, "", its_proof, {"follows": decision})
        return claim.id

    def reject(self, candidate: Candidate, reason: str) -> int:
        return self._record(self._open_row(candidate), candidate, Verdict.REJECT, reason, candidate.proof)

    def defer(self, candidate: Candidate, note: str) -> int:
        row = self._open_row(candidate)
        return self._moved(row, add_deferral(self._batch, row.id, note, self._meta), None)

    def undo(self, decision: Decision, reason: str) -> int:
        row = self._rows[decision.candidate]
        if decision.verdict not in UNDOABLE or self._last_decision(row).id != decision.id:
            message = f"Decision {decision.id} cannot be undone: it is not the one that stands on its candidate."
            raise LedgerError(
                ErrorCode.ALREADY_DECIDED, message, value=decision.id, remedy="Open the candidate to see its state."
            )
        reversal = self._reverse(row, decision, reason)
        if decision.verdict == Verdict.ACCEPT:
            self._withdraw_claims(decision, reason)
            for rival in self._by_field[row.entity, row.predicate]:
                if rival.status == Status.CLOSED and (closing := self._last_decision(rival)).follows == decision.id:
                    self._reverse(rival, closing, reason)
        return reversal

    def _reverse(self, row: CandidateRow, decision: Decision, reason: str) -> int:
        return self._moved(row, add_decision(self._batch, sequel(decision, Verdict.UNDO, reason)), Verdict.UNDO)

    def _withdraw_claims(self, decision: Decision, reason: str) -> None:
        """The accepted claim, and any reinstatement of it."""
        window = self._batch.frame.window
        claims = [record for record in window.of_entity(decision.conclusion.entity) if record.decision == decision.id]
        for retraction in amendments.settled([amendments.retraction(claim, reason) for claim in claims], window):
            self._batch.add(retraction)

    def _last_decision(self, row: CandidateRow) -> Decision:
        return self._catalogue.decisions([candidate_tag(row.id)], limit=1)[0]

    def _open_row(self, candidate: Candidate) -> CandidateRow:
        row = self._rows.get(candidate.id)
        if row is None:
            message = f"Candidate {candidate.id} is not in the queue."
            raise LedgerError(ErrorCode.NOT_FOUND, message, value=candidate.id, remedy="Run its rule set first.")
        if row.status == Status.OBSOLETE:
            if candidate.run is not None:
                self._rechecked(candidate, self._catalogue.run(candidate.run))
            raise _stale(candidate, ["It has left the queue: no rule set gives it any longer."])
        if row.status not in OPEN:
            by = self._batch.actor if row.id in self._changed else self._catalogue.decision(row.decision or 0).actor
            how = "closed when a rival value was accepted" if row.status == Status.CLOSED else row.status
            raise _decided(row, f"Candidate {row.id} was already {how} by {by}.")
        return row

    def _rechecked(self, candidate: Candidate, run: Run) -> Proof:
        if retired := self._retirements(run.id):
            raise _stale(candidate, retired)
        outcome = recheck_own(self._catalogue.program_of(run.id), candidate.conclusion, candidate.proof, self._premises)
        if not isinstance(outcome, Proof):
            raise _stale(candidate, outcome)
        return outcome

    def _first_approval(self, row: CandidateRow, candidate: Candidate, needed: int) -> Decision | None:
        """An approval lapses when the proof that it was given for no longer holds, or its rules are retired."""
        if row.id in self._changed:
            raise _decided(row, f"Candidate {row.id} was already approved by {self._batch.actor}.")
        earlier = self._catalogue.decisions([candidate_tag(row.id)], limit=1) if row.decision else []
        if not earlier or earlier[0].verdict != Verdict.APPROVE or (seen := earlier[0].proof) is None:
            return None
        if self._retirements(earlier[0].run):
            return None
        program = self._catalogue.program_of(earlier[0].run)
        if not isinstance(recheck(program, candidate.conclusion, seen, self._premises), Proof):
            return None
        if earlier[0].actor.id != self._batch.actor.id:
            return earlier[0]
        if needed > 1:
            message = f"Candidate {row.id} was already approved by {self._batch.actor}."
            raise _decided(row, message, "Ask somebody else to give the second approval.")
        return None

    def rival_rows(self, candidate: Candidate) -> list[CandidateRow]:
        if self._batch.frame.schema.predicate(candidate.predicate).multi:
            return []
        return [
            row for row in self._by_field[candidate.conclusion[:2]] if row.id != candidate.id and row.status in OPEN
        ]

    def _record(
        self,
        row: CandidateRow,
        candidate: Candidate,
        verdict: Verdict,
        note: str,
        proof: Proof,
        details: dict[str, Any] | None = None,
    ) -> int:
        run = self._catalogue.run(candidate.run or row.run)
        data = {"verdict": verdict, "candidate": row.id, **candidate.conclusion._asdict(), "note": note}
        data |= {"rule_set": run.rule_set, "version": run.version, "run": run.id, "confidence": candidate.confidence}
        meta = None if verdict == Verdict.CLOSE else self._meta
        return self._moved(row, add_decision(self._batch, {**data, "proof": proof, **(details or {})}, meta), verdict)

    def _moved(self, row: CandidateRow, entry_id: int, verdict: Verdict | None) -> int:
        self._queue.decided(row, entry_id, verdict)
        self._changed[row.id] = row
        return entry_id


def hold_sitting(catalogue: Catalogue, actor: Actor, entities: Iterable[str], work: Callable[[Sitting], T]) -> T:
    """Commits the decisions that `work` makes about candidates of these entities."""
    outcome = []

    def build(batch: Batch) -> None:
        sitting = Sitting(catalogue, batch, entities)
        outcome.append(work(sitting))
        sitting.finish()

    catalogue.ledger.write(Terms(actor), build)
    return outcome[0]


def _stale(candidate: Candidate, changes: list[str]) -> LedgerError:
    return LedgerError(
        ErrorCode.STALE_CANDIDATE,
        f"The evidence for candidate {candidate.id} has changed. Nothing was written.",
        value=candidate.id,
        details=changes,
        remedy="Run the rule set again to see whether it still follows.",
    )


def _decided(row: CandidateRow, message: str, remedy: str = "Undo that decision to decide it again.") -> LedgerError:
    return LedgerError(ErrorCode.ALREADY_DECIDED, message, value=row.decision, remedy=remedy)
