"""Which review policies bind a fact, and whom they bar. Where several rule sets propose it, the strictest holds."""

import json
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, cached_property
from typing import NamedTuple

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.facts.trails import LogTrail
from ledger_core.log.entries import Entry
from ledger_core.log.records import Actor, Record
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.recheck import CANNOT_RUN, every_premise
from ledger_core.review.records import Decision, ReviewPolicy, Run
from ledger_core.rules.premises import LedgerPremises
from ledger_core.rules.program import Program
from ledger_core.rules.proofs import Proof
from ledger_core.rules.queries import Conclusion, Questions


class Proposer(NamedTuple):
    """A rule set that proposes a fact."""

    name: str
    versions: dict[str, int]
    """Its own, and those of the rule sets that it uses."""
    program: Program | None = None
    proof: Proof | None = None


class ApprovalTerms(NamedTuple):
    policy: ReviewPolicy
    """The strictest of those that bind the fact."""
    refusal: LedgerError | None
    """Why the actor may not approve it."""


class Policies:
    """For one cut, whose premises may learn of acceptances."""

    def __init__(self, catalogue: Catalogue, premises: LedgerPremises) -> None:
        self._catalogue = catalogue
        self._premises = premises
        self._rule_set = cache(catalogue.rule_set)
        self.set_for = cache(catalogue.policy)
        self._trail = LogTrail(catalogue.ledger.log)

    def proposer(self, run: Run, proof: Proof | None = None) -> Proposer:
        return Proposer(run.rule_set, run.versions, self._catalogue.program_of(run.id) if proof else None, proof)

    @cached_property
    def _guarded(self) -> list[tuple[Proposer, Program]]:
        """The rule sets in force whose policies ask for more than one approval by anybody."""
        found = []
        for item in self._catalogue.rule_sets():
            policy = self.set_for(item.name)[0]
            if not item.retired and (policy.approvals > 1 or policy.bar_author or policy.bar_premise_authors):
                try:
                    program, uses = self._catalogue.compile(item.text, item.name, self._premises.schema)
                except LedgerError as error:
                    if error.code not in CANNOT_RUN:
                        raise
                else:
                    found.append((Proposer(item.name, {**uses, item.name: item.version}, program), program))
        return found

    def proposers(self, conclusion: Conclusion, shown: Proposer, runs: Iterable[int]) -> list[Proposer]:
        """The one on screen, those whose `runs` gave the fact, and the guarded ones that would if they were run now."""
        found = [shown, *(self.proposer(self._catalogue.run(run)) for run in runs)]
        for proposer, program in self._guarded:
            if proposer.name != shown.name and any(item.proposes == conclusion.predicate for item in program.proposals):
                try:
                    proved = Questions(program, self._premises.frame, premises=self._premises).prove(conclusion)
                except LedgerError as error:
                    if error.code not in CANNOT_RUN:
                        raise
                    found.append(proposer)  # It may well propose the fact, so its policy counts.
                else:
                    found += [proposer._replace(proof=proved[0])] if proved else []
        return found

    def behind(self, accepted: Decision) -> list[Proposer]:
        """Those that proposed a fact when it was accepted."""
        run, others = self._catalogue.run(accepted.run), accepted.entry.record.data.get("also_proposed_by", {})
        try:
            shown = self.proposer(run, accepted.proof)
        except LedgerError as error:
            if error.code not in CANNOT_RUN:
                raise
            shown = Proposer(run.rule_set, run.versions, None, accepted.proof)
        return [shown, *(Proposer(name, versions) for name, versions in others.items())]

    def vouches_for(self, policy: Entry, versions: Mapping[str, int]) -> bool:
        """Whether whoever set it had these rules before them, or wrote them. Only then may it accept by itself."""
        saved = (self._rule_set(name, version) for name, version in versions.items())
        return all(item.id < policy.id or item.author.id == policy.actor.id for item in saved)

    def strictest(self, proposers: Sequence[Proposer]) -> ReviewPolicy:
        policies = [self.set_for(name)[0] for name in {proposer.name for proposer in proposers}]
        if len(policies) == 1:
            return policies[0]
        thresholds = [policy.auto_accept_above for policy in policies if policy.auto_accept_above is not None]
        return ReviewPolicy(
            approvals=max(policy.approvals for policy in policies),
            bar_author=any(policy.bar_author for policy in policies),
            bar_premise_authors=any(policy.bar_premise_authors for policy in policies),
            auto_accept_above=max(thresholds) if len(thresholds) == len(policies) else None,
        )

    def bar_on(self, actor: Actor, conclusion: Conclusion, proposers: Sequence[Proposer]) -> LedgerError | None:
        """The refusal to give this actor's approval, if there is one."""
        policy = self.strictest(proposers)
        for proposer in proposers:
            authors = (self._rule_set(*version).author.id for version in proposer.versions.items())
            if policy.bar_author and actor.id in authors:
                rules = (
                    "these rules" if proposer is proposers[0] else f"the rules of {proposer.name}, which propose it too"
                )
                return _barred(f"{actor} wrote {rules}")
            if policy.bar_premise_authors and proposer.proof:
                claims = set(proposer.proof.claims)
                if proposer.program:
                    claims = every_premise(proposer.program, conclusion, proposer.proof, self._premises)
                written_just_now = max(claims, default=0) > self._premises.frame.window.commit.last_id
                if written_just_now or actor.id in self._authors(claims):
                    return _barred(f"{actor} wrote a premise of this proof")
        return None

    def _authors(self, claims: Iterable[int]) -> set[str]:
        """A claim's authors: who wrote or reinstated it, who drafted it on a branch, and who approved it."""
        log = self._catalogue.ledger.log
        records = [earlier for record in log.records(claims) for earlier in self._with_originals(record)]
        credited = (
            person for item in self._trail.authorship(records).values() for person in (*item.makers, *item.approvers)
        )
        commits = log.commits(record.seq for record in records).values()
        writers = {author for commit in commits for author in (commit.actor_id, *_drafters(commit.meta))}
        return writers | {person.id for person in credited}

    def _with_originals(self, claim: Record) -> list[Record]:
        """The claim, and the earlier ones of its line that said the same."""
        line = [claim]
        while line[-1].replaces:
            line.append(self._catalogue.ledger.require(line[-1].replaces))
        return [record for record in line if record.text == claim.text]


def _drafters(commit_meta: str | None) -> list[str]:
    """Any commit may use these keys, so their shape is not relied on."""
    meta = json.loads(commit_meta or "{}")
    authors = meta.get("authors") if "branch" in meta else None
    return [str(item.get("id")) for item in authors if isinstance(item, dict)] if isinstance(authors, list) else []


def _barred(because: str) -> LedgerError:
    message = f"{because}, and the review policy bars them from approving."
    return LedgerError(ErrorCode.APPROVAL_BARRED, message, remedy="Ask another reviewer.")
