"""Writing decisions. Everything here runs under the writer lock, so nothing slips between a check and its commit."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache, cached_property, partial
from typing import Any, TypeVar

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.log.entries import Entry
from ledger_core.log.records import ADD, SET, Actor, Record, SystemType
from ledger_core.review.candidates import Candidate, from_rows
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.decision_entries import add_decision, add_deferral, sequel
from ledger_core.review.policies import Policies, Proposer
from ledger_core.review.queue import Queue
from ledger_core.review.recheck import recheck, recheck_own
from ledger_core.review.records import OPEN, UNDOABLE, Decision, Run, Status, Verdict
from ledger_core.review.shared_proofs import ProofSharing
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
        self._policies = Policies(catalogue, self._premises)
        self._sharing = ProofSharing()
        self._retirements = cache(partial(retirements, catalogue))

    @cached_property
    def _unsupported(self) -> frozenset[int]:
        return frozenset(Support(self._catalogue, self._batch.frame).unsupported())

    @cached_property
    def _proposing_runs(self) -> dict[str, list[int]]:
        """By candidate, the latest run of each rule set that gave it."""
        found = defaultdict(list)
        for proposal in self._tables.proposals_of(self._rows):
            found[proposal.candidate].append(proposal.run)
        return found

    def finish(self) -> None:
        self._tables.update(self._changed.values(), self._batch.seq)

    def accept(self, candidate: Candidate, note: str, policy: Entry | None = None) -> int | None:
        """The claim's id, or None if this is the first of two approvals. `policy` accepts on nobody's approval."""
        row = self._open_row(candidate)
        run = self._catalogue.run(candidate.run or row.run)
        proof = self._rechecked(candidate, run)
        earlier = self._earlier_approval(row, candidate)
        runs = [*self._proposing_runs[row.id], *([earlier.run] if earlier else [])]
        proposers = self._policies.proposers(candidate.conclusion, self._policies.proposer(run, proof), runs)
        first = None
        if policy is None:
            first = self._counted_approval(row, candidate, earlier, proposers)
            if first is None and self._policies.strictest(proposers).approvals > 1:
                self._record(row, candidate, Verdict.APPROVE, note, proof)
                return None
        else:
            self._check_automatic(row, candidate, policy, proposers)
        by_policy = policy and {"id": policy.id, "set_by_id": policy.actor.id, "set_by": policy.actor.name}
        details: dict[str, Any] = {"claim": self._batch.next_id + 1, "follows": first and first.id, "policy": by_policy}
        details["also_proposed_by"] = {p.name: p.versions for p in proposers if p.name != run.rule_set} or None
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

    def _counted_approval(
        self, row: CandidateRow, candidate: Candidate, earlier: Decision | None, proposers: list[Proposer]
    ) -> Decision | None:
        """Refuses an actor who may not approve. Gives the earlier approval, if it is somebody else's who may."""
        actor = self._batch.actor
        if refusal := self._policies.bar_on(actor, candidate.conclusion, proposers):
            raise refusal
        if earlier is None or self._policies.bar_on(earlier.actor, candidate.conclusion, proposers):
            return None
        if earlier.actor.id != actor.id:
            return earlier
        if self._policies.strictest(proposers).approvals > 1:
            message = f"Candidate {row.id} was already approved by {actor}."
            raise _decided(row, message, "Ask somebody else to give the second approval.")
        return None

    def _check_automatic(
        self, row: CandidateRow, candidate: Candidate, policy: Entry, proposers: list[Proposer]
    ) -> None:
        in_force = self._policies.set_for(proposers[0].name)[1]
        if row.decision != candidate.decision or in_force is None or in_force.id != policy.id:
            raise _stale(candidate, ["A person has had a say on it, or has changed the policy."])
        if not self._policies.vouches_for(policy, proposers[0].versions):
            raise _stale(candidate, ["Somebody else has changed the rules since the policy was set."])
        above = self._policies.strictest(proposers).auto_accept_above
        if above is None or candidate.confidence <= above:
            raise _stale(candidate, ["Another rule set proposes it too, and leaves it to people."])
        if proposers[0].proof and not self._unsupported.isdisjoint(proposers[0].proof.claims):
            raise _stale(candidate, ["A premise has lost its support."])

    def reject(self, candidate: Candidate, reason: str) -> int:
        return self._record(self._open_row(candidate), candidate, Verdict.REJECT, reason, candidate.proof)

    def defer(self, candidate: Candidate, note: str) -> int:
        row = self._open_row(candidate)
        return self._moved(row, add_deferral(self._batch, row.id, note, self._meta), None)

    def take_back(self, candidate: Candidate, entry_id: int, reason: str) -> int:
        """Undoes a decision or a deferral, given by its entry, if that is still the last word on the candidate."""
        row = self._rows[candidate.id]
        if row.status != Status.DEFERRED or row.decision != entry_id:
            if self._catalogue.ledger.require(entry_id).type == SystemType.DEFERRAL:
                raise _decided(row, f"Candidate {row.id} is no longer deferred.", "Open it to see its state.")
            return self.undo(self._catalogue.decision(entry_id), reason)
        return self._record(row, candidate, Verdict.UNDO, reason, None, {"follows": entry_id, "deferral": True})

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
        last = self._catalogue.last_word(row.id)
        assert last is not None
        return last

    def _open_row(self, candidate: Candidate) -> CandidateRow:
        row = self._rows.get(candidate.id)
        if row is None:
            message = f"Candidate {candidate.id} is not in the queue."
            raise LedgerError(ErrorCode.NOT_FOUND, message, value=candidate.id, remedy="Run its rule set first.")
        if row.status == Status.OBSOLETE:
            if candidate.run is not None:
                self._rechecked(candidate, self._catalogue.run(candidate.run))
            raise _stale(candidate, ["It has left the queue: no rule set gives it any longer."])
        if row.status == Status.CLOSED and row.id in self._changed:
            raise _decided(row, f"A rival value comes before candidate {row.id} in this selection.", "Choose one.")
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

    def _earlier_approval(self, row: CandidateRow, candidate: Candidate) -> Decision | None:
        """An approval lapses when the proof that it was given for no longer holds, or its rules are retired."""
        if row.id in self._changed:
            raise _decided(row, f"Candidate {row.id} was already approved by {self._batch.actor}.")
        earlier = self._catalogue.last_word(row.id) if row.decision else None
        if earlier is None or earlier.verdict != Verdict.APPROVE or self._retirements(earlier.run):
            return None
        program, seen = self._catalogue.program_of(earlier.run), earlier.proof
        holds = seen and isinstance(recheck(program, candidate.conclusion, seen, self._premises), Proof)
        return earlier if holds else None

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
        proof: Proof | None,
        details: dict[str, Any] | None = None,
    ) -> int:
        run = self._catalogue.run(candidate.run or row.run)
        data = {"verdict": verdict, "candidate": row.id, **candidate.conclusion._asdict(), "note": note}
        data |= {"rule_set": run.rule_set, "version": run.version, "run": run.id, "confidence": candidate.confidence}
        meta = None if verdict == Verdict.CLOSE else self._meta
        data |= self._sharing.stored_form(proof, self._batch.next_id) if proof else {}
        return self._moved(row, add_decision(self._batch, data | (details or {}), meta), verdict)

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
