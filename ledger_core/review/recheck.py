"""Whether a proof that somebody saw still holds."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from ledger_core.errors import ErrorCode
from ledger_core.review.traits import traits_of
from ledger_core.rules.budget import Budget
from ledger_core.rules.evaluation import Evaluation
from ledger_core.rules.premises import FilteredPremises, LedgerPremises
from ledger_core.rules.program import Program
from ledger_core.rules.proofs import Fact, Premise, Proof
from ledger_core.rules.prover import Prover
from ledger_core.rules.queries import Conclusion, goals_for
from ledger_core.rules.relations import Index, Positions, Readable, Row, key_getter
from ledger_core.rules.values import reader
from ledger_core.rules.why_not import Inquiry

CANNOT_RUN = (ErrorCode.INVALID_RULES, ErrorCode.RULE_FAILED, ErrorCode.LIMIT_EXCEEDED)
_OTHER_RULES = "The proof is from another version of the rules."


def _row(fact: Fact) -> Row:
    return tuple(None if arg.text is None else reader(arg.type)(arg.text) for arg in fact.args)


def _pattern(fact: Fact) -> tuple[Positions, Any]:
    """The positions of the arguments that it gives, and their key."""
    row = _row(fact)
    positions = tuple(position for position, value in enumerate(row) if value is not None)
    return positions, key_getter(positions)(row)


def _holds(evaluation: Evaluation, fact: Fact) -> bool:
    """Whether anything matches the arguments that the fact gives."""
    positions, key = _pattern(fact)
    return bool(evaluation.relation(fact.predicate).lookup(positions, [key]).get(key))


def _fits(program: Program, fact: Fact) -> bool:
    """A migration can leave a recorded proof with predicates and types that its rules no longer have."""
    return program.columns.get(fact.predicate) == [arg.type for arg in fact.args]


def recheck(program: Program, conclusion: Conclusion, seen: Proof, premises: LedgerPremises) -> Proof | list[str]:
    """The same proof with today's claim ids and sums, or else what changed.

    The conclusion is derived again from the seen premises alone, while the aggregates see everything.
    So a sum may move, as long as the conditions on it pass and the proposed value stays.
    """
    clause = next((c for c in program.proposals if (c.place.line, c.text) == (seen.root.line, seen.root.rule)), None)
    fitting = all(_fits(program, premise.fact) for premise in seen.outside_braces() if premise.fact)
    if clause is None or clause.proposes != conclusion.predicate or not fitting:
        return [_OTHER_RULES]
    everything = Evaluation(program, premises, Budget(), on_demand=True)
    if changes := list(dict.fromkeys(_changes(seen, everything))):
        return changes
    kept = {(p.fact.predicate, _row(p.fact)) for p in seen.outside_braces() if p.fact and p.kind == "claim"}
    kept.add((program.schema.entity_at(conclusion.entity).exists, (conclusion.entity,)))
    only_seen = FilteredPremises(premises, lambda name, row: (name, row) in kept)
    narrow = partial(Evaluation, program, only_seen, everything.budget, on_demand=True, aggregated=everything)
    goals = [goal for _, each in goals_for(program, conclusion) for goal in each if goal[0] == clause.head.predicate]
    negated = _SeenAbsences(everything, seen) if traits_of(program).rigid else everything
    if proof := Prover(narrow(negated=negated)).prove(goals):
        return proof
    attempts = Inquiry(narrow(negated=everything), premises).attempts(*goals[0])
    return [str(attempt) for attempt in attempts if attempt.failed] or [_OTHER_RULES]


def recheck_own(program: Program, conclusion: Conclusion, seen: Proof, premises: LedgerPremises) -> Proof | list[str]:
    """The same answer for a proof that this program's prover found, whose steps need no second derivation."""
    if traits_of(program).rigid and premises.states([conclusion.entity])[0].exists:
        everything = Evaluation(program, premises, Budget(), on_demand=True)

        def stands(premise: Premise) -> bool:
            if premise.kind == "claim" and (fact := premise.fact):
                return _holds(everything, fact) and premises.claims(fact.predicate, _row(fact)) == premise.claims
            return not _is_broken(premise, everything)

        if all(map(stands, seen.outside_braces())):
            return seen
    return recheck(program, conclusion, seen, premises)


class _SeenAbsences(Evaluation):
    """Lets a `not` pass only where it did in a proof, so that no other proof can take that one's place."""

    def __init__(self, everything: Evaluation, seen: Proof) -> None:
        super().__init__(everything.program, everything.premises, everything.budget, on_demand=True)
        self._absent = [item.fact for item in seen.outside_braces() if item.fact and item.kind == "absence"]

    def relation(self, predicate: str) -> Readable:
        return _AllBut({_pattern(fact) for fact in self._absent if fact.predicate == predicate})


@dataclass(frozen=True, slots=True)
class _AllBut:
    absent: set[tuple[Positions, Any]]

    def lookup(self, positions: Positions, keys: Iterable[Any]) -> Index:
        return {key: [()] for key in keys if (positions, key) not in self.absent}


def every_premise(program: Program, conclusion: Conclusion, proof: Proof, premises: LedgerPremises) -> set[int]:
    """The ids of a proof's claims. Where it lists only part of a long aggregate, all that the rule reads is added."""
    claims = set(proof.claims)
    aggregates = (premise for step in proof.steps for premise in step.premises if premise.count)
    if any(len(premise.counted) < (premise.count or 0) for premise in aggregates):

        def note(name: str, row: Row) -> bool:
            claims.update(premises.claims(name, row))
            return True

        evaluation = Evaluation(program, FilteredPremises(premises, note), Budget(), on_demand=True)
        for _, goals in goals_for(program, conclusion):
            for goal in goals:
                evaluation.holds(*goal)
    return claims


def _changes(seen: Proof, everything: Evaluation) -> Iterator[str]:
    for premise in seen.outside_braces():
        if _is_broken(premise, everything):
            filled = premise.kind == "absence"
            yield (
                f"The absence of {premise.fact} has been filled." if filled else f"{premise.fact} is no longer current."
            )


def _is_broken(premise: Premise, everything: Evaluation) -> bool:
    if premise.fact is None or premise.kind not in ("claim", "absence"):
        return False
    return _holds(everything, premise.fact) == (premise.kind == "absence")


def broken_premises(program: Program, seen: Proof, premises: LedgerPremises) -> list[Premise]:
    """Its claims that are no longer current, and its absences that have been filled."""
    everything = Evaluation(program, premises, Budget(), on_demand=True)
    fitting = (premise for premise in seen.outside_braces() if premise.fact and _fits(program, premise.fact))
    return [premise for premise in fitting if _is_broken(premise, everything)]
