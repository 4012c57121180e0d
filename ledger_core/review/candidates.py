"""Facts that rules propose."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from itertools import groupby
from typing import Any

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.log.streams import batches
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.recheck import CANNOT_RUN
from ledger_core.review.records import Status, candidate_tag
from ledger_core.rules.proofs import Proof, Value
from ledger_core.rules.prover import Prover
from ledger_core.rules.queries import Conclusion, Questions, goals_for, prove
from ledger_core.schema.model import Schema
from ledger_core.storage.queue import CandidateRow
from ledger_core.values.refs import Ref

_SHARING_PREMISES = 2_000


@dataclass(frozen=True)
class Candidate:
    id: str
    """The same for one conclusion, whichever run or proof gives it."""
    conclusion: Conclusion
    confidence: float
    rule_set: str
    version: int | None
    run: int | None
    """None for one that was only evaluated."""
    status: Status
    position: int
    """Its place in the queue."""
    decision: int | None
    """The last entry that decided or deferred it."""
    _schema: Schema = field(repr=False, compare=False)
    _questions: Callable[[], Questions] = field(repr=False, compare=False)
    _recorded: Callable[[str, int], Proof | None] | None = field(default=None, repr=False, compare=False)

    @property
    def ref(self) -> Ref:
        return self._schema.ref_at(self.conclusion.entity)

    @property
    def predicate(self) -> str:
        return self.conclusion.predicate

    @property
    def value(self) -> Any:
        return self._schema.decode(self.predicate, self.conclusion.value)

    @cached_property
    def proof(self) -> Proof:
        """The shallowest one at the cut that its run read. It is found when first asked for."""
        try:
            found = self._questions().prove(self.conclusion)
        except LedgerError as error:
            if error.code not in CANNOT_RUN or not (recorded := self._carried_over()):
                raise
            return recorded
        if (proof := found[0] if found else self._carried_over()) is None:
            raise LedgerError(
                ErrorCode.VERIFICATION_FAILED,
                f"Candidate {self.id} does not follow from the run that the queue names for it.",
                value=self.id,
                remedy="Verify the ledger and rebuild its projections.",
            )
        return proof

    def _carried_over(self) -> Proof | None:
        return self._recorded(self.id, self.run) if self._recorded and self.run else None

    @property
    def bindings(self) -> dict[str, Value]:
        return self.proof.bindings


def prove_together(candidates: Iterable[Candidate]) -> None:
    """Finds the proofs that each would find alone, in fewer passes. One that fails is left to fail when asked."""
    with suppress(LedgerError):
        unproved = (item for item in candidates if "proof" not in vars(item))
        for questions, group in groupby(unproved, key=lambda item: item._questions()):
            some, prover = list(group), Prover(questions.evaluation(on_demand=True))
            ways = (goals for item in some for _, goals in goals_for(questions.program, item.conclusion))
            prover.shallowest([goal for goals in ways for goal in goals])
            for item in some:
                if found := prove(prover, item.conclusion):
                    vars(item)["proof"] = found[0]


def from_rows(catalogue: Catalogue, rows: Iterable[CandidateRow]) -> Iterator[Candidate]:
    """Neighbours share what their proofs read from the ledger."""
    schema = catalogue.ledger.schema_at(catalogue.ledger.log.head())
    recorded = partial(_migrated_proof, catalogue)
    for some in batches(rows, _SHARING_PREMISES):
        questions = cache(partial(_questions, catalogue, some))
        for row in some:
            yield Candidate(
                row.id,
                Conclusion(row.entity, row.predicate, row.value),
                row.confidence,
                row.rule_set,
                catalogue.run(row.run).version,
                row.run,
                Status(row.status),
                row.position,
                row.decision,
                schema,
                partial(questions, row.run),
                recorded,
            )


def _questions(catalogue: Catalogue, rows: list[CandidateRow], run: int) -> Questions:
    questions = Questions(catalogue.program_of(run), catalogue.frame_of(catalogue.run(run)))
    questions.premises.states({row.entity for row in rows if row.run == run})
    return questions


def _migrated_proof(catalogue: Catalogue, candidate: str, run: int) -> Proof | None:
    """The last one that was decided on, if the run is from before a migration, which may have changed its rules."""
    decisions = catalogue.decisions([candidate_tag(candidate)]) if run < catalogue.ledger.migrated_until() else []
    return next(filter(None, (decision.proof for decision in decisions)), None)
