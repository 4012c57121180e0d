"""Checking that each accepted fact followed from its rule and its premises, as they stood at its commit."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from ledger_core.audit.lineage import Lineage
from ledger_core.audit.verdicts import MALFORMED, Verification, broken
from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.facts.frame import Frame
from ledger_core.log.records import Record, SystemType
from ledger_core.log.streams import batches
from ledger_core.progress import Progress
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.recheck import recheck
from ledger_core.review.records import Decision, Verdict, candidate_id
from ledger_core.rules.clauses import Atom, literals
from ledger_core.rules.premises import LedgerPremises
from ledger_core.rules.program import Program
from ledger_core.rules.proofs import Premise, Proof
from ledger_core.rules.queries import Conclusion
from ledger_core.rules.values import reader
from ledger_core.values.wording import counted


class Acceptances(NamedTuple):
    derived: int
    """How many proofs were derived again."""
    open: list[int]
    """The decisions whose proofs reach beyond a partial log, and of which only the premises were checked."""
    replayed: int
    """How many were accepted before a migration, and so are for the predecessor to prove."""

    def tell(self, result: Verification) -> None:
        if self.derived or not (self.open or self.replayed):
            facts = counted(self.derived, "accepted fact")
            result.proved.append(f"{facts} followed from the rules and the premises of the time.")
        if self.open:
            result.not_proved.append(
                f"That {counted(len(self.open), 'accepted fact')} followed: the premises held, but a sum or an absence"
                f" reaches beyond the scope (decision {', '.join(map(str, self.open[:20]))})."
            )


def check_acceptances(
    catalogue: Catalogue, frame: Frame, lineage: Lineage, where: str, progress: Progress, *, whole: bool = True
) -> Acceptances:
    ledger, beyond, replayed = catalogue.ledger, [], 0
    accepted: dict[int, tuple[Conclusion, int]] = {}

    @lru_cache(maxsize=1)
    def premises_before(seq: int) -> LedgerPremises:
        return LedgerPremises(ledger.frame(seq - 1, ledger.commit(seq).time))

    for records in batches(ledger.system_records(SystemType.DECISION, last=frame.window.commit.last_id), 500):
        for entry in frame.entries(records):
            progress("Rechecking the proofs", len(accepted), None)
            try:
                if (decision := Decision(entry, catalogue.whole_proof)).verdict == Verdict.ACCEPT:
                    claim = _claim_of(catalogue, decision, where)
                    accepted[decision.id] = decision.conclusion, claim.id
                    if entry.seq <= lineage.replayed:
                        replayed += 1
                        continue
                    premises = premises_before(entry.seq)
                    if not _derives(catalogue.program_of(decision.run), decision, premises, where, whole):
                        beyond.append(decision.id)
                    premises.learn(claim)
            except (*MALFORMED, LedgerError) as error:
                if isinstance(error, LedgerError) and error.code not in (ErrorCode.NOT_FOUND, ErrorCode.INVALID_RULES):
                    raise
                raise broken(
                    where, f"decision {entry.id} cannot be rechecked ({str(error) or 'no such rule'})"
                ) from None
    for claim in frame.window.accepted():
        if accepted.get(claim.decision or 0) != (_says(claim), claim.origin or claim.id):
            raise broken(where, f"claim {claim.id} is marked as accepted, but no decision accepted it")
    return Acceptances(len(accepted) - len(beyond) - replayed, beyond, replayed)


def _says(claim: Record) -> Conclusion:
    return Conclusion(claim.entity or "", claim.type, claim.text or "")


def _claim_of(catalogue: Catalogue, decision: Decision, where: str) -> Record:
    claim, run = catalogue.ledger.log.record(decision.claim or 0), catalogue.run(decision.run)
    expected = decision.id, decision.entry.seq, decision.conclusion, decision.candidate
    if claim is None or (claim.decision, claim.seq, _says(claim), candidate_id(_says(claim))) != expected:
        raise broken(where, f"decision {decision.id} does not match the claim that it names")
    if (run.rule_set, run.version) != (decision.rule_set, decision.version) or run.id > decision.id:
        raise broken(where, f"decision {decision.id} does not match the run that it names")
    if any(catalogue.rule_set(*version).id > run.id for version in run.versions.items()):
        raise broken(where, f"decision {decision.id} rests on rules that were written after their run")
    return claim


def _derives(program: Program, decision: Decision, premises: LedgerPremises, where: str, whole: bool) -> bool:
    """False if the proof cannot be derived again from part of a log, although its premises held."""
    proof = decision.proof
    outcome = proof and recheck(program, decision.conclusion, proof, premises)
    if proof is not None and outcome == proof:
        return True
    if proof is not None and not whole and _reaches_beyond(program, proof) and _premises_held(proof, premises):
        return False
    because = f": {' '.join(outcome).rstrip('.')}" if isinstance(outcome, list) and outcome else ""
    raise broken(where, f"the proof of decision {decision.id} did not hold at its commit{because}")


def _nested(premises: Iterable[Premise]) -> Iterator[Premise]:
    for premise in premises:
        yield premise
        yield from _nested(inner for row in premise.counted for inner in row.premises)


def _every_premise(proof: Proof) -> Iterator[Premise]:
    return _nested(premise for step in proof.steps for premise in step.premises)


def _reaches_beyond(program: Program, proof: Proof) -> bool:
    """Whether claims that the proof does not list can bear on it.

    They can if an aggregate lists only its first rows. They can also if a claim that is left out made a `not` fail
    inside an aggregate, or inside a rule whose absence the proof relies on.
    """
    atoms = (item for clause in program.types for item in literals(clause.body) if isinstance(item, Atom))
    negates = any(atom.negated for atom in atoms)
    for premise in _every_premise(proof):
        if premise.kind == "aggregate" and (negates or premise.count != len(premise.counted)):
            return True
        if premise.kind == "absence" and premise.fact and premise.fact.predicate in program.rules:
            return True
    return False


def _premises_held(proof: Proof, premises: LedgerPremises) -> bool:
    for premise in _every_premise(proof):
        if premise.kind == "claim" and (fact := premise.fact):
            row = tuple(None if arg.text is None else reader(arg.type)(arg.text) for arg in fact.args)
            if not premise.claims or premises.claims(fact.predicate, row) != premise.claims:
                return False
    return True
