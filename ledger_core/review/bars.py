"""Who may not approve a candidate."""

import json
from collections.abc import Iterable
from functools import cache

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.recheck import every_premise
from ledger_core.review.records import ReviewPolicy, Run
from ledger_core.rules.premises import LedgerPremises
from ledger_core.rules.proofs import Proof
from ledger_core.rules.queries import Conclusion
from ledger_core.transactions.batch import Batch


class Bars:
    """For the actor of one commit."""

    def __init__(self, catalogue: Catalogue, batch: Batch, premises: LedgerPremises) -> None:
        self._catalogue = catalogue
        self._batch = batch
        self._premises = premises
        self._rule_set = cache(catalogue.rule_set)

    def check(self, policy: ReviewPolicy, run: Run, conclusion: Conclusion, proof: Proof) -> None:
        actor = self._batch.actor
        if policy.bar_author and any(self._rule_set(*item).author.id == actor.id for item in run.versions.items()):
            raise _barred(f"{actor} wrote these rules")
        if policy.bar_premise_authors:
            claims = every_premise(self._catalogue.program_of(run.id), conclusion, proof, self._premises)
            if any(claim > self._batch.position for claim in claims) or actor.id in self._authors(claims):
                raise _barred(f"{actor} wrote a premise of this proof")

    def _authors(self, claims: Iterable[int]) -> set[str]:
        """A claim's authors: who wrote or reinstated it, who drafted it on a branch, and who approved it."""
        log = self._catalogue.ledger.log
        records = log.records(claims)
        texts = {record.origin: record.text for record in records if record.origin}
        records += [first for first in log.records(texts) if first.text == texts[first.id]]
        accepted = (self._catalogue.decision(record.decision) for record in records if record.decision)
        records += log.records(decision.follows for decision in accepted if decision.follows)
        commits = log.commits(record.seq for record in records).values()
        return {author for commit in commits for author in (commit.actor_id, *_drafters(commit.meta))}


def _drafters(commit_meta: str | None) -> list[str]:
    """Any commit may use these keys, so their shape is not relied on."""
    meta = json.loads(commit_meta or "{}")
    authors = meta.get("authors") if "branch" in meta else None
    return [str(item.get("id")) for item in authors if isinstance(item, dict)] if isinstance(authors, list) else []


def _barred(because: str) -> LedgerError:
    message = f"{because}, and the review policy bars them from approving."
    return LedgerError(ErrorCode.APPROVAL_BARRED, message, remedy="Ask another reviewer.")
