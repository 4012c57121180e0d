"""What a run does to a candidate that the queue already knows: a decision holds until its grounds change."""

from ledger_core.errors import LedgerError
from ledger_core.log.records import SystemType
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.recheck import CANNOT_RUN, recheck
from ledger_core.review.records import OPEN, Decision, Run, Status, Verdict, candidate_tag
from ledger_core.rules.premises import LedgerPremises
from ledger_core.rules.proofs import Proof
from ledger_core.rules.queries import Questions
from ledger_core.storage.queue import CandidateRow, QueueTables


class Reopening:
    def __init__(self, catalogue: Catalogue, tables: QueueTables, run: Run, questions: Questions) -> None:
        self._catalogue = catalogue
        self._tables = tables
        self._run = run
        self._questions = questions
        self._judged_cuts: dict[int, LedgerPremises] = {}

    def status_of(self, row: CandidateRow) -> Status:
        """For a candidate that the run gives."""
        status = Status(row.status)
        if status in (Status.PENDING, Status.OBSOLETE):
            return Status.REJECTED if self._is_as_rejected(row) else Status.PENDING
        # A decision after the run's cut was made while the rules ran.
        if status in OPEN or (row.decision or 0) > self._questions.premises.frame.window.commit.last_id:
            return status
        if status == Status.ACCEPTED:
            return Status.PENDING
        decision = self._catalogue.decision(row.decision or 0)
        reopens = (status == Status.CLOSED and self._winner_is_gone(decision)) or self._has_new_evidence(decision)
        return Status.PENDING if reopens else status

    def _is_as_rejected(self, row: CandidateRow) -> bool:
        """Whether the evidence that reopened a rejected candidate has gone again."""
        last = self._catalogue.decisions([candidate_tag(row.id)], self._run.id, 1) if row.decision else []
        if not last or last[0].verdict != Verdict.REJECT:
            return False
        others = [item for item in self._tables.proposals_of([row.id]) if item.rule_set != self._run.rule_set]
        if others or self._has_new_evidence(last[0]):
            return False
        row.decision = last[0].id
        return True

    def _winner_is_gone(self, closing: Decision) -> bool:
        winner = self._catalogue.ledger.require(closing.follows or 0)
        if winner.type != SystemType.DECISION:
            return True  # A migration dropped its value.
        entity, name, _ = closing.conclusion
        [state] = self._questions.premises.states([entity])
        return winner.data["value"] not in state.texts(name, self._questions.premises.schema.predicate(name).multi)

    def _has_new_evidence(self, decision: Decision) -> bool:
        """Another proof is no news if it already held at the cut that the reviewer judged."""
        found, judged = self._questions.prove(decision.conclusion), decision.proof
        if found is None or judged is None or found[0].evidence() == judged.evidence():
            return False
        if decision.run not in self._judged_cuts:
            frame = self._catalogue.frame_of(self._catalogue.run(decision.run))
            self._judged_cuts[decision.run] = LedgerPremises(frame)
        try:
            held = recheck(self._questions.program, decision.conclusion, found[0], self._judged_cuts[decision.run])
        except LedgerError as error:
            if error.code not in CANNOT_RUN:
                raise
            return True
        return not (isinstance(held, Proof) and held.evidence() == found[0].evidence())
