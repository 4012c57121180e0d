"""How each run, retirement and decision moves the queue. Replaying the log through this rebuilds it."""

from collections.abc import Container, Iterable, Mapping
from functools import cached_property, partial
from typing import Any

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.log.records import SystemType
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.recheck import CANNOT_RUN
from ledger_core.review.records import OPEN, Run, Status, Verdict, candidate_id, candidates_digest
from ledger_core.review.reopening import Reopening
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
    """Call it with the writer lock of the tables' database held. `seq` is the commit that is being written."""

    def __init__(self, catalogue: Catalogue, tables: QueueTables, seq: int = 0) -> None:
        self._seq = seq
        self._catalogue = catalogue
        self._tables = tables

    @cached_property
    def _migrated_until(self) -> int:
        return self._catalogue.ledger.migrated_until()

    def ran(self, run: Run, questions: Questions, proposals: Mapping[Conclusion, float]) -> None:
        given = {candidate_id(conclusion): conclusion for conclusion in proposals}
        dropped = {row.candidate for row in self._tables.proposals_by(run.rule_set)} - given.keys()
        rows = [ProposalRow(key, run.rule_set, run.id, proposals[item]) for key, item in given.items()]
        self._tables.replace_proposals(run.rule_set, rows)
        known = self._tables.by_id([*given, *dropped])
        reopening = Reopening(self._catalogue, self._tables, run, questions)
        moved = []
        for row in (known[key] for key in known.keys() & given.keys()):
            if (status := reopening.status_of(row)) != row.status:
                row.status = status.value
                moved.append(row)
        self._tables.update((row for row in moved if row.status not in OPEN), self._seq)
        self._settle(known.values())
        new = enumerate((key for key in given if key not in known), self._tables.last_position() + 1)
        pending = partial(CandidateRow, status="pending", rule_set=run.rule_set, run=run.id, since=self._seq)
        self._tables.insert([pending(key, at, *given[key], confidence=proposals[given[key]]) for at, key in new])

    def retired(self, name: str, versions: Container[int]) -> None:
        runs = [run for run in self._tables.proposing_runs() if self._catalogue.run(run).versions.get(name) in versions]
        self._withdraw(runs)

    def _withdraw(self, runs: Iterable[int]) -> None:
        affected = {candidate for run in set(runs) for candidate in self._tables.withdraw_run(run)}
        self._settle(self._tables.by_id(affected).values())

    def decided(self, row: CandidateRow, entry_id: int, verdict: Verdict | None) -> None:
        """A verdict of None defers. The caller stores the row."""
        row.status, row.decision = ((Status.DEFERRED if verdict is None else _STATUS_AFTER[verdict]).value, entry_id)
        if verdict != Verdict.UNDO:
            return
        if not self._was_retired(run := self._catalogue.run(row.run), entry_id) and self._still_gives(run, row):
            # The next run must find it, to keep it or to make it obsolete.
            self._tables.restore_proposal(ProposalRow(row.id, row.rule_set, row.run, row.confidence))
        self._settle([row])

    def _was_retired(self, run: Run, last_id: int) -> bool:
        retirements = self._catalogue.ledger.system_records(SystemType.RULE_SET_RETIRED, last=last_id)
        return any(run.versions.get(record.data["name"]) in record.data["versions"] for record in retirements)

    def _still_gives(self, run: Run, row: CandidateRow) -> bool:
        """A migration may have replaced the rules of an earlier run, or the values that it read."""
        if run.id > self._migrated_until:
            return True
        try:
            return bool(self._questions(run).prove(Conclusion(row.entity, row.predicate, row.value)))
        except LedgerError as error:
            if error.code not in CANNOT_RUN:
                raise
            return False

    def _questions(self, run: Run) -> Questions:
        return Questions(self._catalogue.program_of(run.id), self._catalogue.frame_of(run))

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
        self._tables.update(waiting.values(), self._seq)

    def replay(self, last_id: int) -> None:
        """Fills empty tables from the log, running each run again. A run that gives other candidates is an error.

        Not so before a migration: those runs verify in the predecessor, and here give what the new rules give.
        """
        catalogue = self._catalogue
        kinds = (SystemType.RUN, SystemType.RULE_SET_RETIRED, SystemType.DECISION, SystemType.DEFERRAL)
        for record in catalogue.ledger.system_records(*kinds, last=last_id):
            data, self._seq = record.data, record.seq
            if record.type == SystemType.RUN:
                self._run_again(catalogue.run(record.id))
            elif record.type == SystemType.RULE_SET_RETIRED:
                self.retired(data["name"], data["versions"])
            elif data.get("verdict") != Verdict.KEEP:
                self._decide_again(record.id, data)

    def _decide_again(self, entry_id: int, data: Mapping[str, Any]) -> None:
        row, migrated = self._tables.by_id([data["candidate"]]).get(data["candidate"]), entry_id < self._migrated_until
        verdict = Verdict(data["verdict"]) if "verdict" in data else None
        if row is None and not migrated:
            raise _unfounded(entry_id, "decides a candidate that no run gave")
        if verdict is None and migrated and (row is None or row.status not in OPEN):
            return
        if row is None:
            # The new rules do not give it, but its decision must hold if they ever do.
            recorded = {key: data[key] for key in ("entity", "predicate", "value", "rule_set", "run", "confidence")}
            position = self._tables.last_position() + 1
            row = CandidateRow(data["candidate"], position, status="obsolete", since=self._seq, **recorded)
            self._tables.insert([row])
        self.decided(row, entry_id, verdict)
        if migrated:
            self._settle([row])
        self._tables.update([row], self._seq)

    def _run_again(self, run: Run) -> None:
        migrated = run.id < self._migrated_until
        try:
            questions = self._questions(run)
            proposals = questions.proposals()
        except LedgerError as error:
            if not migrated or error.code not in CANNOT_RUN:
                raise
            self._withdraw(row.run for row in self._tables.proposals_by(run.rule_set))
            return
        if not migrated and (len(proposals), candidates_digest(proposals)) != (run.count, run.digest):
            raise _unfounded(run.id, f"records other candidates than {run.rule_set} gives when it is run again")
        self.ran(run, questions, proposals)


def _unfounded(entry_id: int, fault: str) -> LedgerError:
    message = f"Entry {entry_id} {fault}."
    return LedgerError(ErrorCode.VERIFICATION_FAILED, message, value=entry_id, remedy="Do not rely on this log.")
