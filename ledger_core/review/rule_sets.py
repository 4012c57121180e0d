"""Saving rule sets and running them: `sdk.rules`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ledger_core import limits
from ledger_core.errors import ErrorCode, LedgerError, invalid_value
from ledger_core.facts.frame import Frame, Framed
from ledger_core.log.records import Actor, SystemType
from ledger_core.progress import Progress, unobserved
from ledger_core.review.candidates import Candidate, from_rows
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.deciding import ABOUT_ONE_CANDIDATE, Sitting, hold_sitting
from ledger_core.review.queue import Queue
from ledger_core.review.records import ReviewPolicy, RuleSet, Run, Status, candidate_id, candidates_digest, rule_set_tag
from ledger_core.rules.budget import Budget, RunLimits
from ledger_core.rules.queries import Conclusion, Questions
from ledger_core.rules.why_not import Attempt
from ledger_core.storage.queue import QueueFilter, QueueTables
from ledger_core.transactions.batch import Batch
from ledger_core.transactions.ledger import Terms
from ledger_core.values import times
from ledger_core.values.text import checked_text

_NAME = re.compile(rf"\w[\w .-]{{0,{limits.NAME_CHARS - 1}}}(?<! )")


@dataclass(frozen=True, slots=True)
class RulePreview:
    """What a text would propose, against the newest saved version."""

    candidates: list[Candidate]
    added: list[Candidate]
    dropped: list[Candidate]


class Rules:
    def __init__(self, catalogue: Catalogue, actor: Actor) -> None:
        self._catalogue = catalogue
        self._ledger = catalogue.ledger
        self._actor = actor
        self._tables = QueueTables(self._ledger.database)

    def save(self, name: str, text: str) -> RuleSet:
        """Checks the text and records it as the next version, unless it is the newest version's text."""
        if not isinstance(name, str) or not _NAME.fullmatch(name):
            raise invalid_value(name, "a name for a rule set", "Use letters, digits, spaces, dots and dashes.")
        self._catalogue.compile(text, name, self._ledger.head().schema)
        version = 0

        def build(batch: Batch) -> None:
            nonlocal version
            earlier = self._catalogue.versions(name)
            version = len(earlier)
            if not earlier or earlier[-1].retired or earlier[-1].text != text:
                version += 1
                batch.add_system(
                    SystemType.RULE_SET, {"name": name, "version": version, "text": text}, [rule_set_tag(name)]
                )

        self._ledger.write(Terms(self._actor), build)
        return self.get(name, version)

    def get(self, name: str, version: int | None = None) -> RuleSet:
        return self._catalogue.rule_set(name, version)

    def all(self) -> list[RuleSet]:
        """The newest version of each, by name."""
        return sorted({item.name: item for item in self._catalogue.versions()}.values(), key=lambda item: item.name)

    def versions(self, name: str) -> list[RuleSet]:
        return self._catalogue.versions(name)

    def retire(self, name: str, version: int | None = None, *, reason: str = "") -> None:
        """Retires one version, or all. Their candidates become obsolete; what was accepted stays."""
        self.get(name, version)

        def build(batch: Batch) -> None:
            live = [v.version for v in self._catalogue.versions(name) if not v.retired and version in (None, v.version)]
            if live:
                data = {"name": name, "versions": live, "reason": checked_text(reason, limits.REASON_CHARS)}
                batch.add_system(SystemType.RULE_SET_RETIRED, data, [rule_set_tag(name)])
                Queue(self._catalogue, self._tables).retired(name, live)

        self._ledger.write(Terms(self._actor), build)

    def policy(self, name: str) -> ReviewPolicy:
        return self._catalogue.policy(self.get(name).name)[0]

    def set_policy(self, name: str, policy: ReviewPolicy) -> None:
        data = {"name": self.get(name).name, "policy": policy.to_json()}
        self._ledger.write(
            Terms(self._actor), lambda batch: batch.add_system(SystemType.REVIEW_POLICY, data, [rule_set_tag(name)])
        )

    def evaluate(
        self, name: str, *, version: int | None = None, cut: Framed | None = None, limits: RunLimits | None = None
    ) -> list[Candidate]:
        """What a run would propose at the head, or at any cut. Nothing is written."""
        found = self.get(name, version)
        return self._evaluate(found.text, name, found.version, cut.frame if cut else self._ledger.head(), limits)

    def preview(
        self, name: str, text: str, *, cut: Framed | None = None, limits: RunLimits | None = None
    ) -> RulePreview:
        frame = cut.frame if cut else self._ledger.head()
        new = self._evaluate(text, name, None, frame, limits)
        saved = [item for item in self._catalogue.versions(name)[-1:] if not item.retired] if name else []
        try:
            old = [c for item in saved for c in self._evaluate(item.text, name, item.version, frame, limits)]
        except LedgerError as error:
            if error.code not in (ErrorCode.INVALID_RULES, ErrorCode.RULE_FAILED, ErrorCode.LIMIT_EXCEEDED):
                raise
            old = []  # The new text may well be the repair of a version that cannot run.
        new_ids, old_ids = {item.id for item in new}, {item.id for item in old}
        return RulePreview(new, [c for c in new if c.id not in old_ids], [c for c in old if c.id not in new_ids])

    def _evaluate(
        self, text: str, name: str, version: int | None, frame: Frame, limits: RunLimits | None
    ) -> list[Candidate]:
        program = self._catalogue.compile(text, name, frame.schema)[0]
        proposals, for_proofs = (Questions(program, frame, Budget(limits)).proposals(), Questions(program, frame))
        return [
            Candidate(
                candidate_id(item),
                item,
                confidence,
                name,
                version,
                None,
                Status.PENDING,
                0,
                None,
                frame.schema,
                lambda: for_proofs,
            )
            for item, confidence in proposals.items()
        ]

    def why_not(self, name: str, goal: object, *args: object, cut: Framed | None = None) -> list[Attempt]:
        """For each clause of a rule, or each that proposes a field: how far it gets with these arguments."""
        frame = cut.frame if cut else self._ledger.head()
        return Questions(self._catalogue.compile(self.get(name).text, name, frame.schema)[0], frame).why_not(
            str(goal), args
        )

    def runs(self, name: str | None = None, *, limit: int | None = None) -> list[Run]:
        """Newest first."""
        return self._catalogue.runs(name, limit)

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
        rule_set, frame = self._catalogue.live(name, version), self._ledger.head()
        program, uses = self._catalogue.compile(rule_set.text, name, frame.schema)
        proposals = Questions(program, frame, Budget(limits, progress)).proposals()
        data = {"rule_set": name, "version": rule_set.version, "uses": uses, "seq": frame.seq}
        data |= {
            "valid_at": times.to_text(frame.instant),
            "count": len(proposals),
            "digest": candidates_digest(proposals),
        }
        progress("Updating the queue", 0, None)
        terms = Terms(self._actor, key=idempotency_key)
        written = self._ledger.write(
            terms, lambda batch: self._record(batch, data, Questions(program, frame), proposals)
        )
        run = self._catalogue.run(written.entry_ids[0]) if written.entry_ids else self.runs(name, limit=1)[0]
        self._accept_by_policy(run, progress)
        return run

    def _record(
        self, batch: Batch, data: dict[str, Any], questions: Questions, proposals: Mapping[Conclusion, float]
    ) -> None:
        run = Run(batch.next_id, **data, actor=batch.actor, time=times.to_datetime(batch.time))
        for name, version in run.versions.items():
            self._catalogue.live(name, version)
        # A slow run must not bring back what a run at a later cut has made obsolete.
        if not any((later.seq, later.valid_at) > (run.seq, run.valid_at) for later in self.runs(run.rule_set, limit=1)):
            batch.add_system(SystemType.RUN, data, [rule_set_tag(run.rule_set)])
            Queue(self._catalogue, self._tables).ran(run, questions, proposals)

    def _accept_by_policy(self, run: Run, progress: Progress) -> None:
        policy, entry = self._catalogue.policy(run.rule_set)
        if (above := policy.auto_accept_above) is None:
            return
        waiting = self._tables.every(QueueFilter(statuses=["pending"], rule_set=run.rule_set, min_confidence=above))
        # What a person has already had a say on stays with people.
        chosen: Sequence[Candidate] = list(
            from_rows(self._catalogue, (r for r in waiting if r.confidence > above and not r.decision))
        )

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
