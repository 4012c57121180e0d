"""Checking that a log's runs give the candidates they record, and that its accepted facts followed."""

from contextlib import closing
from functools import lru_cache

from ledger_core import limits
from ledger_core.audit.bags import broken
from ledger_core.audit.tables import decisions_in
from ledger_core.facts.frame import Frame
from ledger_core.log.records import Record
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.queue import Queue
from ledger_core.review.recheck import recheck
from ledger_core.review.records import Decision, Verdict
from ledger_core.rules.premises import LedgerPremises
from ledger_core.rules.queries import Conclusion
from ledger_core.storage.opening import open_database
from ledger_core.storage.queue import CandidateRow, QueueFilter, QueueTables


def replayed_queue(catalogue: Catalogue, last_id: int) -> list[CandidateRow]:
    with closing(open_database(None, create=True, timeout=limits.LOCK_SECONDS)) as scratch:
        tables = QueueTables(scratch)
        with scratch.transaction(limits.LOCK_SECONDS):
            Queue(catalogue, tables).replay(last_id)
        return list(tables.every(QueueFilter()))


def check_acceptances(catalogue: Catalogue, frame: Frame, where: str) -> int:
    """Derives each recorded proof again, as things stood at its commit. Gives how many there were."""
    ledger, accepted = catalogue.ledger, {}

    @lru_cache(maxsize=1)
    def premises_before(seq: int) -> LedgerPremises:
        return LedgerPremises(ledger.frame(seq - 1, ledger.commit(seq).time))

    for decision in decisions_in(ledger, frame):
        if decision.verdict == Verdict.ACCEPT:
            claim, premises = ledger.log.record(decision.claim or 0), premises_before(decision.entry.seq)
            if claim is None or (claim.decision, claim.seq, _says(claim)) != (
                decision.id,
                decision.entry.seq,
                decision.conclusion,
            ):
                raise broken(where, f"decision {decision.id} does not match the claim that it names")
            _check_proof(catalogue, decision, premises, where)
            premises.learn(claim)
            accepted[decision.id] = decision.conclusion
    for claim in frame.window.accepted():
        if accepted.get(claim.decision or 0) != _says(claim):
            raise broken(where, f"claim {claim.id} is marked as accepted, but no decision accepted it")
    return len(accepted)


def _says(claim: Record) -> Conclusion:
    return Conclusion(claim.entity or "", claim.type, claim.text or "")


def _check_proof(catalogue: Catalogue, decision: Decision, premises: LedgerPremises, where: str) -> None:
    proof = decision.proof
    outcome = proof and recheck(catalogue.program_of(decision.run), decision.conclusion, proof, premises)
    if proof is None or outcome != proof:
        because = f": {' '.join(outcome).rstrip('.')}" if isinstance(outcome, list) else ""
        raise broken(where, f"the proof of decision {decision.id} did not hold at its commit{because}")
