"""Storing the evidence of a large sum once in a commit, however many of its decisions rest on that sum.

The first such decision holds its whole proof. Each later one leaves out the rows that its large aggregates counted,
with the steps that only those rows need, and names the first.
"""

from collections.abc import Callable, Iterator
from typing import Any

from msgspec.structs import replace

from ledger_core.rules.proofs import Fact, Premise, Proof, ProofStep

SUMS_FROM = "sums_from"
"""In a decision's data: the id of the decision that holds the rows."""
SHARED_FROM_ROWS = 20

_Found = tuple[Premise, Proof]
"""A premise, with the proof to which the numbers of its steps refer."""


def _is_large(premise: Premise) -> bool:
    return (premise.count or 0) >= SHARED_FROM_ROWS


def _place(step: ProofStep, index: int) -> tuple[object, ...]:
    premise = step.premises[index]
    return step.rule_set, step.line, index, premise.count, premise.values


def _large_sums(proof: Proof) -> Iterator[tuple[tuple[object, ...], Premise]]:
    for step in proof.steps:
        for index, premise in enumerate(step.premises):
            if _is_large(premise):
                yield _place(step, index), premise


class ProofSharing:
    """For the decisions of one commit."""

    def __init__(self) -> None:
        self._lenders: dict[object, tuple[int, Proof]] = {}

    def stored_form(self, proof: Proof, decision_id: int) -> dict[str, Any]:
        """The members of a decision's data that hold its proof."""
        key = tuple((place, repr(premise.counted[0])) for place, premise in _large_sums(proof) if premise.counted)
        if not key:
            return {"proof": proof}
        lender_id, lender = self._lenders.setdefault(key, (decision_id, proof))
        if lender_id != decision_id:
            bare = _Layout(lambda step, index, source: (_without_rows(step.premises[index]), source)).of(proof)
            if with_sums(bare, lender) == proof:
                return {"proof": bare, SUMS_FROM: lender_id}
        return {"proof": proof}


def _without_rows(premise: Premise) -> Premise:
    return replace(premise, counted=()) if _is_large(premise) else premise


def with_sums(bare: Proof, lender: Proof) -> Proof:
    """The whole proof again."""
    sums = dict(_large_sums(lender))

    def filled(step: ProofStep, index: int, source: Proof) -> _Found:
        lent = sums.get(_place(step, index)) if source is bare else None
        return (lent, lender) if lent else (step.premises[index], source)

    return _Layout(filled).of(bare)


class _Layout:
    """Numbers the steps that a proof reaches as the prover does, breadth first, after `choose` has had its say."""

    def __init__(self, choose: Callable[[ProofStep, int, Proof], _Found]) -> None:
        self._choose = choose
        self._waiting: list[tuple[ProofStep, Proof]] = []
        self._numbers: dict[Fact, int] = {}

    def of(self, proof: Proof) -> Proof:
        self._number(proof.root, proof)
        steps = []
        for step, source in self._waiting:
            premises = (self._placed(*self._choose(step, index, source)) for index in range(len(step.premises)))
            steps.append(replace(step, premises=tuple(premises)))
        return Proof(tuple(steps))

    def _number(self, step: ProofStep, source: Proof) -> int:
        if step.conclusion not in self._numbers:
            self._numbers[step.conclusion] = len(self._waiting)
            self._waiting.append((step, source))
        return self._numbers[step.conclusion]

    def _placed(self, premise: Premise, source: Proof) -> Premise:
        if premise.step is not None:
            return replace(premise, step=self._number(source.steps[premise.step], source))
        # The rows of an aggregate all meet the same conditions, so the first tells whether any has a step.
        if not premise.counted or not any(
            item.step is not None or item.count is not None for item in premise.counted[0].premises
        ):
            return premise
        rows = (
            replace(row, premises=tuple(self._placed(item, source) for item in row.premises)) for row in premise.counted
        )
        return replace(premise, counted=tuple(rows))
