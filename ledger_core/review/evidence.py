"""How a proof that was found earlier stands in a later cut."""

from dataclasses import dataclass

from ledger_core.errors import LedgerError
from ledger_core.facts.frame import Frame
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.recheck import CANNOT_RUN, broken_premises, recheck
from ledger_core.rules.premises import LedgerPremises
from ledger_core.rules.proofs import Premise, Proof
from ledger_core.rules.queries import Conclusion


@dataclass(frozen=True, slots=True)
class Evidence:
    changes: tuple[str, ...] = ()
    """Why the proof no longer holds, in words. Empty if it does."""
    broken: tuple[Premise, ...] = ()
    """Its claims that are no longer current, and its absences that have been filled."""


def evidence_of(catalogue: Catalogue, frame: Frame, run: int, conclusion: Conclusion, proof: Proof) -> Evidence:
    program, premises = catalogue.program_of(run), LedgerPremises(frame)
    try:
        outcome = recheck(program, conclusion, proof, premises)
        if isinstance(outcome, Proof):
            return Evidence()
        return Evidence(tuple(outcome), tuple(broken_premises(program, proof, premises)))
    except LedgerError as error:
        if error.code not in CANNOT_RUN:
            raise
        return Evidence((error.message,))
