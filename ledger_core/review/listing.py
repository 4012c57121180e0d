"""The reading half of `sdk.review`: the queue, and the decisions made on it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any, NoReturn

from ledger_core.errors import ErrorCode, LedgerError, invalid_argument, shown, suggestion
from ledger_core.facts.frame import Frame, Framed
from ledger_core.facts.views import checked_confidence
from ledger_core.log.records import Actor, SystemType
from ledger_core.log.streams import Stream
from ledger_core.review.candidates import Candidate, from_rows
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.deciding import retirements
from ledger_core.review.evidence import Evidence, evidence_of
from ledger_core.review.records import (
    DECIDED,
    OPEN,
    REVERSIBLE,
    UNDOABLE,
    Decision,
    Status,
    Verdict,
    candidate_tag,
    reviewer_tag,
)
from ledger_core.rules.queries import Questions
from ledger_core.storage.queue import CandidateRow, QueueFilter, QueueTables
from ledger_core.values.text import checked_text

_ACTIONS_LOOKED_AT = 50


class Listing:
    """Of the head, or with a `frame` of that commit."""

    def __init__(self, catalogue: Catalogue, frame: Frame | None = None) -> None:
        self._catalogue = catalogue.until(frame.window.commit.last_id) if frame else catalogue
        self._ledger = catalogue.ledger
        self._then = frame
        self._tables = QueueTables(self._ledger.database, frame.seq if frame else None)

    def _frame(self, cut: Framed | None = None) -> Frame:
        return cut.frame if cut else self._then or self._ledger.head()

    def _listed(self, rows: list[CandidateRow]) -> Iterator[Candidate]:
        if self._then is not None:
            # A row that has only followed its rule set to a later run had that rule set's latest one then.
            followers = [row for row in rows if row.run > self._then.window.commit.last_id]
            latest = {name: self._catalogue.runs(name, limit=1)[0].id for name in {row.rule_set for row in followers}}
            for row in followers:
                row.run = latest[row.rule_set]
        return from_rows(self._catalogue, rows)

    def pending(self, **filters: Any) -> Stream[Candidate]:
        """The candidates that wait for a first or a second approval. It takes the filters of `candidates`."""
        return self.candidates(status=(Status.PENDING, Status.AWAITING), **filters)

    def candidates(
        self, *, after: int | None = None, limit: int | None = None, backwards: bool = False, **filters: Any
    ) -> Stream[Candidate]:
        """In queue order, filtered by status, rule_set, field, entity (or a list), min_confidence and max_confidence.

        `unchanged_since`, a cut's `last_id`, leaves out what a later run or decision has brought in or touched.
        `decided_in`, a commit's number, chooses those on which that commit has the last word.
        """
        rows = self._tables.page(self._filter(**filters), after, 2**62 if limit is None else limit, backwards)
        return Stream(lambda: self._listed(rows))

    def decided(self, *, before: int | None = None, limit: int = 50, **filters: Any) -> list[Candidate]:
        """The candidates whose decision stands, last decided first. `before` is a decision's id."""
        wanted = self._filter(**{"status": DECIDED, **filters})
        return list(self._listed(self._tables.last_decided(wanted, before, limit)))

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
        unchanged_since: int | None = None,
        decided_in: int | None = None,
    ) -> QueueFilter:
        statuses = [str(item) for item in ([status] if isinstance(status, str) else status)]
        if unknown := [item for item in statuses if item not in list(Status)]:
            raise invalid_argument(f"{shown(unknown[0])} is not a status.", suggestion(unknown[0], Status))
        entities = entity if isinstance(entity, list) else [entity]
        return QueueFilter(
            statuses=statuses,
            rule_set=None if rule_set is None else checked_text(rule_set),
            predicate=None if field is None else self._ledger.with_schema(lambda s: s.predicate(field).name),
            entities=None if entity is None else self._ledger.with_schema(lambda s: list(map(s.address_of, entities))),
            min_confidence=None if min_confidence is None else checked_confidence(min_confidence),
            max_confidence=None if max_confidence is None else checked_confidence(max_confidence),
            unchanged_since=unchanged_since,
            decided_in=None if decided_in is None else self._ledger.commit(decided_in).entry_ids,
        )

    def get(self, candidate: Candidate | str, *, run: int | None = None, cut: Framed | None = None) -> Candidate:
        """As the queue holds it now, with the proof that a reviewer was shown.

        That is its latest run's proof, or the one that the rules of `run` gave, in their own cut or in `cut`.
        """
        key = candidate.id if isinstance(candidate, Candidate) else checked_text(candidate)
        [listed] = self._listed(self._rows([key]))
        if cut is None and run in (None, listed.run):
            return listed
        run = run or listed.run or 0
        frame = cut.frame if cut else self._catalogue.frame_of(self._catalogue.run(run))
        return self._proved(listed, run, frame) or _not_given(listed, run)

    def as_shown(self, shown_with: Iterable[tuple[str, int]]) -> list[Candidate]:
        """Many at once, each by its id and the run whose proof was shown."""
        runs = dict(shown_with)
        listed = self._listed(self._rows(runs))
        found = []
        for run, some in groupby(listed, key=lambda item: runs[item.id]):
            questions = Questions(self._catalogue.program_of(run), self._catalogue.frame_of(self._catalogue.run(run)))
            for item in some:
                found.append(
                    item if item.run == run else self._proved_by(item, run, questions) or _not_given(item, run)
                )
        return found

    def _rows(self, keys: Iterable[str]) -> list[CandidateRow]:
        wanted = [checked_text(key) for key in keys]
        rows = self._tables.by_id(wanted)
        if (key := next((key for key in wanted if key not in rows), None)) is not None:
            remedy = "List the queue to find its id."
            when = f" at commit {self._then.seq}" if self._then else ""
            message = f"There is no candidate {shown(key)}{when}."
            raise LedgerError(ErrorCode.NOT_FOUND, message, value=key, remedy=remedy)
        return [rows[key] for key in wanted]

    def _proved(self, candidate: Candidate, run: int, frame: Frame) -> Candidate | None:
        return self._proved_by(candidate, run, Questions(self._catalogue.program_of(run), frame))

    def _proved_by(self, candidate: Candidate, run_id: int, questions: Questions) -> Candidate | None:
        if (found := questions.prove(candidate.conclusion)) is None:
            return None
        run = self._catalogue.run(run_id)
        rules = {"run": run.id, "rule_set": run.rule_set, "version": run.version}
        return replace(candidate, confidence=found[1], _questions=lambda: questions, **rules)  # type: ignore[arg-type]

    def rivals(self, candidate: Candidate) -> list[Candidate]:
        """The other open candidates for the same single field."""
        if self._ledger.with_schema(lambda schema: schema.predicate(candidate.predicate)).multi:
            return []
        others = self.candidates(status=OPEN, entity=candidate.ref, field=candidate.predicate)
        return [other for other in others if other.id != candidate.id]

    def evidence(self, of: Candidate | Decision, *, cut: Framed | None = None) -> Evidence:
        """Whether a proof still holds at the head or in a cut. For a candidate, accepting would fail if not."""
        run = of.run or self.get(of.candidate if isinstance(of, Decision) else of).run or 0
        if isinstance(of, Candidate) and (retired := retirements(self._catalogue, run)):
            return Evidence(tuple(retired))
        frame = self._frame(cut)
        return evidence_of(self._catalogue, frame, run, of.conclusion, of.proof) if of.proof else Evidence()

    def reproved(self, candidate: Candidate, *, cut: Framed | None = None) -> Candidate | None:
        """With its proof at the head or in a cut, if its run's rules are live and still give one. Accept that."""
        run = candidate.run or self.get(candidate).run or 0
        try:
            live = not retirements(self._catalogue, run)
            return self._proved(candidate, run, self._frame(cut)) if live else None
        except LedgerError as error:
            if error.code != ErrorCode.RULE_FAILED:
                raise
            return None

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
        last = self._frame().window.commit.last_id
        return self._catalogue.decisions(tags, last if before is None else min(before - 1, last), limit)

    def last_action(self, reviewer: Actor) -> int | None:
        """The number of a reviewer's latest commit with a decision or a deferral of their own that can be undone."""
        last, tags, kept = self._frame().window.commit.last_id, [reviewer_tag(reviewer)], set()
        for _ in range(_ACTIONS_LOOKED_AT):
            record = self._ledger.last_system_record(SystemType.DECISION, SystemType.DEFERRAL, tags=tags, last=last)
            if record is None:
                break
            data = record.data
            if data.get("verdict") == Verdict.KEEP and "claim" in data:
                kept.add(data["follows"])
            standing = [] if "policy" in data else self.decided(status=REVERSIBLE, decided_in=record.seq, limit=1)
            if standing and standing[0].decision not in kept:
                return record.seq
            last = self._ledger.commit(record.seq).position
        return None

    def undoable(self, decisions: Iterable[Decision]) -> set[int]:
        """The ids of those that are the last word on their candidates, and can be reversed."""
        given = list(decisions)
        kept = {decision.follows for decision in given if decision.verdict == Verdict.KEEP and decision.claim}
        chosen = [decision for decision in given if decision.verdict in UNDOABLE and decision.id not in kept]
        rows = self._tables.by_id(decision.candidate for decision in chosen)
        return {decision.id for decision in chosen if rows[decision.candidate].decision == decision.id}


def _not_given(candidate: Candidate, run: int) -> NoReturn:
    raise invalid_argument(f"Run {run} did not give candidate {candidate.id}.", "Open the candidate again.", run)
