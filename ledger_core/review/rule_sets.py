"""Saving rule sets and running them: `sdk.rules`."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ledger_core import limits
from ledger_core.errors import ErrorCode, LedgerError, invalid_value
from ledger_core.facts.frame import Framed
from ledger_core.log.records import Actor, SystemType
from ledger_core.progress import Progress, unobserved
from ledger_core.review.candidates import Candidate, from_rows, prove_together
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.deciding import ABOUT_ONE_CANDIDATE, Sitting, hold_sitting
from ledger_core.review.queue import Queue
from ledger_core.review.recheck import CANNOT_RUN
from ledger_core.review.records import ReviewPolicy, RuleSet, Run, candidates_digest, rule_set_tag
from ledger_core.review.trials import Trials
from ledger_core.rules.budget import Budget, RunLimits
from ledger_core.rules.program import Program, check_proposed_constants
from ledger_core.rules.queries import Conclusion, Questions
from ledger_core.rules.syntax import plain_lines
from ledger_core.storage.queue import QueueFilter, QueueTables
from ledger_core.transactions.batch import Batch
from ledger_core.transactions.ledger import Terms, Written
from ledger_core.values import times
from ledger_core.values.text import checked_text

_PROVED_TOGETHER = 200
_NAME = re.compile(rf"\w[\w .-]{{0,{limits.NAME_CHARS - 1}}}(?<! )")


def _cut_of(run: Run) -> tuple[int, int]:
    return run.seq, times.from_text(run.valid_at)


def _feeds(one: Program, other: Program) -> bool:
    return any(clause.proposes in other.reads for clause in one.proposals)


def _feeders(programs: Mapping[str, Program], name: str, among: Sequence[str]) -> list[str]:
    return [other for other in among if other != name and _feeds(programs[other], programs[name])]


class Rules(Trials):
    def __init__(self, catalogue: Catalogue, actor: Actor) -> None:
        super().__init__(catalogue)
        self._actor = actor
        self._tables = QueueTables(self._ledger.database)

    def at(self, cut: Framed) -> Trials:
        """The rule sets as they were recorded at a cut, to read and to try on that cut."""
        return Trials(self._catalogue.until(cut.frame.window.commit.last_id), cut)

    def save(self, name: str, text: str, *, after: int | None = None) -> RuleSet:
        """Checks the text and records it as the next version, unless it is the text in force.

        `after` is the newest version that the author has seen, or 0 for none. A later one is CONDITION_FAILED.
        """
        if not isinstance(name, str) or not _NAME.fullmatch(name):
            remedy = f"Use up to {limits.NAME_CHARS} letters, digits, spaces, dots and dashes."
            raise invalid_value(name, "a name for a rule set", remedy)
        text, version = plain_lines(text), 0
        check_proposed_constants(self._catalogue.compile(text, name, self._ledger.head().schema)[0])

        def build(batch: Batch) -> None:
            nonlocal version
            if (current := self._catalogue.in_force(name)) and current.text == text:
                version = current.version
                return
            earlier = self._catalogue.versions(name)
            if after is not None and len(earlier) > after:
                message = f"{earlier[-1].author} has saved version {len(earlier)} of {name}. Nothing was written."
                raise LedgerError(ErrorCode.CONDITION_FAILED, message, value=name, remedy="Compare it with your text.")
            version = len(earlier) + 1
            batch.add_system(
                SystemType.RULE_SET, {"name": name, "version": version, "text": text}, [rule_set_tag(name)]
            )

        self._ledger.write(Terms(self._actor), build)
        return self.get(name, version)

    def retire(self, name: str, version: int | None = None, *, reason: str = "") -> None:
        """Retires one version, or all. Candidates of runs that used them become obsolete; what was accepted stays."""
        self.get(name, version)

        def build(batch: Batch) -> None:
            live = [v.version for v in self._catalogue.versions(name) if not v.retired and version in (None, v.version)]
            if live:
                data = {"name": name, "versions": live, "reason": checked_text(reason, limits.REASON_CHARS)}
                batch.add_system(SystemType.RULE_SET_RETIRED, data, [rule_set_tag(name)])
                Queue(self._catalogue, self._tables, batch.seq).retired(name, live)

        self._ledger.write(Terms(self._actor), build)

    def set_policy(self, name: str, policy: ReviewPolicy) -> None:
        data = {"name": self.get(name).name, "policy": policy.to_json()}
        self._ledger.write(
            Terms(self._actor), lambda batch: batch.add_system(SystemType.REVIEW_POLICY, data, [rule_set_tag(name)])
        )

    def run(
        self,
        name: str,
        *,
        version: int | None = None,
        limits: RunLimits | None = None,
        progress: Progress = unobserved,
        idempotency_key: str | None = None,
    ) -> Run:
        """Evaluates at the head without holding the writer lock, then records the run and updates the queue."""
        terms = Terms(self._actor, key=idempotency_key)
        if idempotency_key is not None and self._ledger.log.commit_with_key(idempotency_key):
            written = self._ledger.write(terms, lambda _: None)
        else:
            written = self._run(self._catalogue.live(name, version), terms, Budget(limits, progress), progress)
        run = self._catalogue.run(written.entry_ids[0]) if written.entry_ids else self.runs(name, limit=1)[0]
        self._accept_by_policy(run, progress)
        return run

    def run_due(self, *, progress: Progress = unobserved) -> Iterator[Run | LedgerError]:
        """Runs the rule sets that are due after an import, each after those whose facts it reads.

        One runs again whenever a policy has accepted facts that it reads. One that cannot run gives its error.
        """
        programs: dict[str, Program] = {}
        for item in self.due_after_import():
            try:
                programs[item.name] = self._catalogue.compile(item.text, item.name, self._ledger.head().schema)[0]
            except LedgerError as error:
                yield error.at(item.name)
        waiting, runs = list(programs), Counter[str]()
        while waiting:
            name = next((name for name in waiting if not _feeders(programs, name, waiting)), waiting[0])
            waiting.remove(name)
            runs[name] += 1
            try:
                yield (run := self.run(name, progress=progress))
            except LedgerError as error:
                if error.code not in (*CANNOT_RUN, ErrorCode.RULE_RETIRED):
                    raise
                yield error.at(name)
                continue
            if self.outcome(run)["accepted"]:
                readers = (other for other in programs if _feeds(programs[name], programs[other]))
                waiting += [
                    other for other in readers if other not in waiting and runs[other] < limits.RUNS_AFTER_IMPORT
                ]

    def outcome(self, run: Run) -> Counter[str]:
        """How many of a run's candidates have each status. It is for a rule set's latest run, and empty for another."""
        return Counter(self._tables.statuses_proposed_by(run.rule_set, run.id))

    def _run(self, rule_set: RuleSet, terms: Terms, budget: Budget, progress: Progress) -> Written:
        frame = self._ledger.head()
        program, uses = self._catalogue.compile(rule_set.text, rule_set.name, frame.schema)
        progress("Reading the ledger", 0, None)
        proposals = Questions(program, frame, budget).proposals()
        data = {
            "rule_set": rule_set.name,
            "version": rule_set.version,
            "uses": uses,
            "seq": frame.seq,
            "valid_at": times.to_text(frame.instant),
            "count": len(proposals),
            "digest": candidates_digest(proposals),
        }
        progress("Updating the queue", 0, None)
        return self._ledger.write(terms, lambda batch: self._record(batch, data, Questions(program, frame), proposals))

    def _record(
        self, batch: Batch, data: dict[str, Any], questions: Questions, proposals: Mapping[Conclusion, float]
    ) -> None:
        run = Run(batch.next_id, **data, actor=batch.actor, time=times.to_datetime(batch.time))
        for name, version in run.versions.items():
            self._catalogue.live(name, version)
        # A slow run must not bring back what a run at a later cut has made obsolete.
        if not any(_cut_of(later) > _cut_of(run) for later in self.runs(run.rule_set, limit=1)):
            batch.add_system(SystemType.RUN, data, [rule_set_tag(run.rule_set)])
            Queue(self._catalogue, self._tables, batch.seq).ran(run, questions, proposals)

    def _accept_by_policy(self, run: Run, progress: Progress) -> None:
        policy, entry = self._catalogue.policy(run.rule_set)
        if (above := policy.auto_accept_above) is None:
            return
        waiting = self._tables.every(QueueFilter(statuses=["pending"], rule_set=run.rule_set, min_confidence=above))
        # What a person has already had a say on stays with people.
        chosen: Sequence[Candidate] = list(
            from_rows(self._catalogue, (r for r in waiting if r.confidence > above and not r.decision))
        )
        for start in range(0, len(chosen), _PROVED_TOGETHER):  # Before the writer lock is taken.
            progress("Finding proofs", start, len(chosen))
            prove_together(chosen[start : start + _PROVED_TOGETHER])

        def sit(sitting: Sitting) -> None:
            for done, candidate in enumerate(chosen):
                progress("Accepting by policy", done, len(chosen))
                try:
                    if not sitting.rival_rows(candidate):
                        sitting.accept(candidate, "", entry)
                except LedgerError as error:
                    if error.code not in ABOUT_ONE_CANDIDATE:
                        raise

        hold_sitting(self._catalogue, self._actor, (item.conclusion.entity for item in chosen), sit)
