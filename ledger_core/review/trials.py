"""Trying rules out: what they give, what an edit would change, and why or why not. Nothing here writes."""

from dataclasses import dataclass
from typing import Any

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.facts.frame import Frame, Framed
from ledger_core.review.candidates import Candidate
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.recheck import CANNOT_RUN
from ledger_core.review.records import Status, candidate_id
from ledger_core.review.saved_rules import SavedRules
from ledger_core.rules.arguments import Signature, signature_of, signatures
from ledger_core.rules.budget import Budget, RunLimits
from ledger_core.rules.clauses import RuleFault
from ledger_core.rules.program import check_proposed_constants
from ledger_core.rules.proofs import Proof
from ledger_core.rules.queries import Questions, Sample
from ledger_core.rules.why_not import Attempt


@dataclass(frozen=True, slots=True)
class RulePreview:
    """What a text would propose, against the version in force."""

    candidates: list[Candidate]
    added: list[Candidate]
    dropped: list[Candidate]
    reweighed: list[Candidate]
    """Those that both propose, with another confidence."""
    samples: list[Sample]
    """Of each named rule, if they were asked for."""
    against: int | None
    """None if no version is in force, or if that one cannot run: the new text may well be its repair."""
    breaks: list[str]
    """The rule sets that use this one and could no longer be run."""


@dataclass(frozen=True, slots=True)
class Explanation:
    """A proof if the fact follows, and otherwise an attempt for each clause."""

    proof: Proof | None
    attempts: list[Attempt]
    candidate: str | None = None
    """For a proposed fact that follows and is not current yet, the id that a run gives it."""


class Trials(SavedRules):
    """Each takes the version in force, and this object's cut or else the head, unless it is given others."""

    def __init__(self, catalogue: Catalogue, cut: Framed | None = None) -> None:
        super().__init__(catalogue)
        self._cut = cut

    def check(self, name: str, text: str) -> list[RuleFault]:
        """What keeps a text from being saved under a name, in the order of its lines."""
        try:
            check_proposed_constants(self._catalogue.compile(text, name, self._ledger.head().schema)[0])
        except LedgerError as error:
            if error.code != ErrorCode.INVALID_RULES:
                raise
            return list(error.details)
        return []

    def signatures(self, name: str, *, version: int | None = None) -> list[Signature]:
        """What can be asked of a rule set."""
        return signatures(self._saved(name, version, None, None).program)

    def columns(self, text: str, goal: object) -> list[str]:
        """Names for the columns of the rows that a text gives for a goal."""
        program = self._catalogue.compile(text, "", self._ledger.head().schema)[0]
        return [parameter.name for parameter in signature_of(program, str(goal)).parameters]

    def evaluate(
        self, name: str, *, version: int | None = None, cut: Framed | None = None, limits: RunLimits | None = None
    ) -> list[Candidate]:
        """What a run would propose."""
        found = self._catalogue.rule_set(name, version)
        return _candidates(self._saved(name, found.version, cut, limits), name, found.version)

    def query(
        self, name: str, goal: object, *, cut: Framed | None = None, limits: RunLimits | None = None
    ) -> list[tuple[Any, ...]]:
        """The sorted rows of one of a rule set's rules, or of what it proposes for a field."""
        return self._saved(name, None, cut, limits).rows(str(goal))

    def sample(
        self, name: str, goal: object, size: int, *, cut: Framed | None = None, limits: RunLimits | None = None
    ) -> Sample:
        """The first of those rows, and how many there are."""
        return self._saved(name, None, cut, limits).sample(str(goal), size)

    def preview(
        self, name: str, text: str, *, cut: Framed | None = None, limits: RunLimits | None = None, sample: int = 0
    ) -> RulePreview:
        """With `sample`, it also gives that many rows of each named rule."""
        frame = self._frame(cut)
        questions = Questions(self._catalogue.compile(text, name, frame.schema)[0], frame, Budget(limits))
        new = _candidates(questions, name, None)
        named = [item.name for item in signatures(questions.program) if sample and not item.proposed]
        samples = [questions.sample(goal, sample) for goal in named]
        against, old = self._in_force(name, questions, limits)
        before, after = {item.id: item.confidence for item in old}, {item.id for item in new}
        return RulePreview(
            new,
            [item for item in new if item.id not in before],
            [item for item in old if item.id not in after],
            [item for item in new if before.get(item.id, item.confidence) != item.confidence],
            samples,
            against,
            self._catalogue.broken_by(name, text, frame.schema) if name else [],
        )

    def _in_force(self, name: str, new: Questions, limits: RunLimits | None) -> tuple[int | None, list[Candidate]]:
        if not name or (saved := self._catalogue.in_force(name)) is None:
            return None, []
        frame = new.premises.frame
        try:
            program = self._catalogue.compile(saved.text, name, frame.schema)[0]
            old = Questions(program, frame, Budget(limits), new.premises)
            return saved.version, _candidates(old, name, saved.version)
        except LedgerError as error:
            if error.code not in CANNOT_RUN:
                raise
        return None, []

    def why_not(
        self, name: str, goal: object, *args: object, version: int | None = None, cut: Framed | None = None
    ) -> list[Attempt]:
        """For each clause of a rule, or each that proposes a field: how far it gets with these arguments."""
        return self._saved(name, version, cut, None).why_not(str(goal), args)

    def explain(
        self, name: str, goal: object, *args: object, cut: Framed | None = None, limits: RunLimits | None = None
    ) -> Explanation:
        questions = self._saved(name, None, cut, limits)
        if (proof := questions.why(str(goal), args)) is None:
            return Explanation(None, questions.why_not(str(goal), args))
        conclusion = questions.proposal(str(goal), args)
        return Explanation(proof, [], None if conclusion is None else candidate_id(conclusion))

    def _frame(self, cut: Framed | None) -> Frame:
        chosen = cut or self._cut
        return chosen.frame if chosen else self._ledger.head()

    def _saved(self, name: str, version: int | None, cut: Framed | None, limits: RunLimits | None) -> Questions:
        frame, text = self._frame(cut), self._catalogue.rule_set(name, version).text
        return Questions(self._catalogue.compile(text, name, frame.schema)[0], frame, Budget(limits))


def _candidates(questions: Questions, name: str, version: int | None) -> list[Candidate]:
    # A proof may be asked for long after the evaluation's time has run out.
    program, frame = questions.program, questions.premises.frame
    later = Questions(program, frame)
    unqueued = (name, version, None, Status.PENDING, 0, None, frame.schema, lambda: later)
    return [Candidate(candidate_id(item), item, weight, *unqueued) for item, weight in questions.proposals().items()]
