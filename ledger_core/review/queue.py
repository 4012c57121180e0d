"""How each run, retirement and decision moves the queue. Replaying the log through this rebuilds it."""

from collections.abc import Container, Iterable, Mapping

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.log.records import SystemType
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.recheck import recheck
from ledger_core.review.records import OPEN, Run, Status, Verdict, candidate_id, candidates_digest
from ledger_core.rules.premises import LedgerPremises
from ledger_core.rules.proofs import Proof
from ledger_core.rules.queries import Conclusion, Questions
from ledger_core.storage.queue import CandidateRow, ProposalRow, QueueTables

_STATUS_AFTER = {
    Verdict.ACCEPT: Status.ACCEPTED,
    Verdict.APPROVE: Status.AWAITING,
    Verdict.REJECT: Status.REJECTED,
    Verdict.CLOSE: Status.CLOSED,
    Verdict.UNDO: Status.PENDING,
}


class Queue:
    """Call it with the writer lock of the tables' database held."""

    def __init__(self, catalogue: Catalogue, tables: QueueTables) -> None:
        self._catalogue = catalogue
        self._tables = tables

    def ran(self, run: Run, questions: Questions, proposals: Mapping[Conclusion, float]) -> None:
        given = {candidate_id(conclusion): conclusion for conclusion in proposals}
        dropped = {row.candidate for row in self._tables.proposals_by(run.rule_set)} - given.keys()
        rows = [ProposalRow(key, run.rule_set, run.id, proposals[item]) for key, item in given.items()]
        self._tables.replace_proposals(run.rule_set, rows)
        known = self._tables.by_id([*given, *dropped])
        for key in known.keys() & given.keys():
            if self._reopens(known[key], questions):
                known[key].status = Status.PENDING.value
        self._settle(known.values())
        new = enumerate((row for row in rows if row.candidate not in known), self._tables.last_position() + 1)
        self._tables.insert(
            [
                CandidateRow(
                    row.candidate, position, *given[row.candidate], "pending", run.rule_set, run.id, row.confidence
                )
                for position, row in new
            ]
        )

    def retired(self, name: str, versions: Container[int]) -> None:
        runs = [run for run in self._tables.proposing_runs() if self._catalogue.run(run).versions.get(name) in versions]
        affected = {candidate for run in runs for candidate in self._tables.withdraw_run(run)}
        self._settle(self._tables.by_id(affected).values())

    def decided(self, row: CandidateRow, entry_id: int, verdict: Verdict | None) -> None:
        """A verdict of None defers. The caller stores the row."""
        row.status, row.decision = ((Status.DEFERRED if verdict is None else _STATUS_AFTER[verdict]).value, entry_id)
        if verdict != Verdict.UNDO:
            return
        if not self._was_retired(self._catalogue.run(row.run), entry_id):
            # The next run must find it, to keep it or to make it obsolete.
            self._tables.restore_proposal(ProposalRow(row.id, row.rule_set, row.run, row.confidence))
        self._settle([row])

    def _was_retired(self, run: Run, last_id: int) -> bool:
        retirements = self._catalogue.ledger.system_records(SystemType.RULE_SET_RETIRED, last=last_id)
        return any(run.versions.get(record.data["name"]) in record.data["versions"] for record in retirements)

    def _settle(self, rows: Iterable[CandidateRow]) -> None:
        """An open candidate shows its most confident proposal, and is obsolete without any."""
        waiting = {row.id: row for row in rows if row.status in OPEN}
        proposals = sorted(self._tables.proposals_of(waiting), key=lambda item: (item.confidence, item.run))
        best = {item.candidate: item for item in proposals}
        for row in waiting.values():
            if proposal := best.get(row.id):
                row.rule_set, row.run, row.confidence = proposal.rule_set, proposal.run, proposal.confidence
            else:
                row.status = Status.OBSOLETE.value
        self._tables.update(waiting.values())

    def _reopens(self, row: CandidateRow, questions: Questions) -> bool:
        if row.status in OPEN or row.status == Status.OBSOLETE:
            return row.status == Status.OBSOLETE
        if (row.decision or 0) > questions.premises.frame.window.commit.last_id:
            return False  # It was decided while the rules ran.
        if row.status == Status.ACCEPTED or (row.status == Status.CLOSED and self._winner_is_gone(row, questions)):
            return True
        return self._has_new_evidence(row, questions)

    def _winner_is_gone(self, row: CandidateRow, questions: Questions) -> bool:
        winner = self._catalogue.decision(self._catalogue.decision(row.decision or 0).follows or 0)
        [state] = questions.premises.states([row.entity])
        return winner.conclusion.value not in state.texts(row.predicate, False)

    def _has_new_evidence(self, row: CandidateRow, questions: Questions) -> bool:
        """Another proof is no news if it already held at the cut that the reviewer judged."""
        decision, conclusion = (
            self._catalogue.decision(row.decision or 0),
            Conclusion(row.entity, row.predicate, row.value),
        )
        found, judged = questions.prove(conclusion), decision.proof
        if found is None or judged is None or found[0].evidence() == judged.evidence():
            return False
        then = LedgerPremises(self._catalogue.frame_of(self._catalogue.run(decision.run)))
        held = recheck(questions.program, conclusion, found[0], then)
        return not (isinstance(held, Proof) and held.evidence() == found[0].evidence())

    def replay(self, last_id: int) -> None:
        """Fills empty tables from the log, running each run again. A run that gives other candidates is an error."""
        catalogue = self._catalogue
        kinds = (SystemType.RUN, SystemType.RULE_SET_RETIRED, SystemType.DECISION, SystemType.DEFERRAL)
        for record in catalogue.ledger.system_records(*kinds, last=last_id):
            data = record.data
            if record.type == SystemType.RUN:
                self._run_again(catalogue.run(record.id))
            elif record.type == SystemType.RULE_SET_RETIRED:
                self.retired(data["name"], data["versions"])
            elif data.get("verdict") != Verdict.KEEP:
                rows = list(self._tables.by_id([data["candidate"]]).values())
                if not rows:
                    raise _unfounded(record.id, "decides a candidate that no run gave")
                self.decided(rows[0], record.id, Verdict(data["verdict"]) if "verdict" in data else None)
                self._tables.update(rows)

    def _run_again(self, run: Run) -> None:
        questions = Questions(self._catalogue.program_of(run.id), self._catalogue.frame_of(run))
        proposals = questions.proposals()
        if (len(proposals), candidates_digest(proposals)) != (run.count, run.digest):
            raise _unfounded(run.id, f"records other candidates than {run.rule_set} gives when it is run again")
        self.ran(run, questions, proposals)


def _unfounded(entry_id: int, fault: str) -> LedgerError:
    message = f"Entry {entry_id} {fault}."
    return LedgerError(ErrorCode.VERIFICATION_FAILED, message, value=entry_id, remedy="Do not rely on this log.")
