"""What reviewers do with candidates and with accepted claims: `sdk.review`."""

import json
from collections.abc import Callable, Iterable

from ledger_core.documents.links import blobs_in
from ledger_core.errors import invalid_argument, over_limit
from ledger_core.facts.frame import Framed
from ledger_core.facts.views import EVERYTHING
from ledger_core.log.entries import Entry
from ledger_core.log.records import Actor, Record, SystemType
from ledger_core.progress import Progress, unobserved
from ledger_core.review import chains, remedies
from ledger_core.review.bulk import MOST_AT_ONCE, Action, Bulk, BulkResult
from ledger_core.review.candidates import Candidate, from_rows
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.deciding import Sitting, hold_sitting
from ledger_core.review.decision_entries import checked_meta
from ledger_core.review.fates import Fate, Ground, fates_of, grounds_of
from ledger_core.review.listing import Listing
from ledger_core.review.policies import ApprovalTerms, Policies
from ledger_core.review.records import Decision
from ledger_core.review.support import Support, catch_up, check_support
from ledger_core.rules.premises import LedgerPremises
from ledger_core.rules.proofs import Proof
from ledger_core.storage.support import SupportTables
from ledger_core.transactions import amendments
from ledger_core.transactions.batch import Batch
from ledger_core.transactions.drafts import Meta
from ledger_core.transactions.ledger import Terms
from ledger_core.values import times
from ledger_core.values.refs import Blob

Claim = int | Entry


class Review(Listing):
    def __init__(self, catalogue: Catalogue, actor: Actor) -> None:
        super().__init__(catalogue)
        self._actor = actor

    def at(self, cut: Framed) -> Listing:
        """The queue and the decisions as they were recorded at a cut, to read."""
        return Listing(self._catalogue, cut.frame.at(cut.frame.instant, EVERYTHING))

    def accept(self, candidate: Candidate | str, *, note: str = "", meta: Meta | None = None) -> int | None:
        """The new claim's id, or None if the rule set's policy asks for a second approval."""
        return self._one(candidate, "accept", note, meta)

    def reject(self, candidate: Candidate | str, *, reason: str, meta: Meta | None = None) -> int:
        """The decision's id."""
        return self._one(candidate, "reject", reason, meta) or 0

    def defer(self, candidate: Candidate | str, *, note: str = "", meta: Meta | None = None) -> int:
        return self._one(candidate, "defer", note, meta) or 0

    def _one(self, candidate: Candidate | str, action: Action, note: str, meta: Meta | None) -> int | None:
        return next(iter(self.decide([candidate], action, note=note, meta=meta).done.values()))

    def decide(
        self,
        candidates: Iterable[Candidate | str],
        action: Action,
        *,
        note: str = "",
        meta: Meta | None = None,
        atomic: bool = True,
        dry_run: bool = False,
        refuse_rivals: bool = False,
        progress: Progress = unobserved,
        idempotency_key: str | None = None,
    ) -> BulkResult:
        """One commit for exactly these. If `atomic`, the first failure is raised and nothing is written.

        Of rival values for one field the first is accepted, or with `refuse_rivals` none.
        """
        if isinstance(candidates, str | Candidate):
            raise invalid_argument("One candidate was given where several are taken.", "Put it in a list.")
        given = list(candidates)
        named = from_rows(self._catalogue, self._rows(item for item in given if not isinstance(item, Candidate)))
        each = (item if isinstance(item, Candidate) else next(named) for item in given)
        terms = Terms(self._actor, key=idempotency_key)
        return Bulk(self._catalogue, each, action, note, self._stored(meta), refuse_rivals).decide(
            terms, atomic=atomic, dry_run=dry_run, progress=progress
        )

    def undo(self, decision: Decision | int, *, reason: str = "The decision was undone.") -> int:
        """Appends a reversal, retracts what the decision wrote, and reopens the candidate and its rivals.

        Takes a decision, its id, or the id of the claim that it wrote.
        """
        found = self.decision(decision.id if isinstance(decision, Decision) else decision)
        reason = amendments.checked_reason(reason)
        return hold_sitting(
            self._catalogue, self._actor, [found.conclusion.entity], lambda sitting: sitting.undo(found, reason)
        )

    def undo_all(
        self,
        entries: Iterable[int],
        *,
        reason: str = "The decision was undone.",
        progress: Progress = unobserved,
        idempotency_key: str | None = None,
    ) -> range:
        """Undoes decisions and deferrals, given by their ids, in one commit: all or none. Gives its entries' ids."""
        reason, wanted = amendments.checked_reason(reason), sorted(set(entries), reverse=True)
        if len(wanted) > MOST_AT_ONCE:
            raise over_limit("The selection", MOST_AT_ONCE, "decisions", "Undo it in parts.")
        keys = [self._candidate_decided_by(entry_id) for entry_id in wanted]
        candidates = list(from_rows(self._catalogue, self._rows(keys)))

        def build(batch: Batch) -> None:
            sitting = Sitting(self._catalogue, batch, (item.conclusion.entity for item in candidates))
            for done, (entry_id, candidate) in enumerate(zip(wanted, candidates, strict=True)):
                progress("Undoing", done, len(wanted))
                sitting.take_back(candidate, entry_id, reason)
            sitting.finish()

        return self._ledger.write(Terms(self._actor, key=idempotency_key), build).entry_ids

    def _candidate_decided_by(self, entry_id: int) -> str:
        record = self._ledger.require(entry_id)
        if record.type not in (SystemType.DECISION, SystemType.DEFERRAL):
            raise invalid_argument(f"Entry {entry_id} is neither a decision nor a deferral.", "Check the id.", entry_id)
        return str(record.data["candidate"])

    def unsupported(self, among: Iterable[int] | None = None) -> list[int]:
        """The ids of the current accepted claims that have no support: all of them, or those among some claims."""
        if among is None:
            catch_up(self._catalogue)
        records = None if among is None else self._ledger.log.records(among)
        return Support(self._catalogue, self._ledger.head()).unsupported(records)

    def check_support(self, *, progress: Progress = unobserved, lock_timeout: float | None = None) -> int:
        """Stores the support of every accepted claim at the head, and gives that commit's number.

        No answer depends on it, but the further it lags, the more each answer has to derive.
        """
        timeout = self._ledger.lock_timeout if lock_timeout is None else lock_timeout
        return check_support(self._catalogue, timeout, progress)

    def support_checked(self) -> int:
        """The commit up to which support has been checked and stored, or 0."""
        checked = SupportTables(self._ledger.database).checked()
        return checked.seq if checked else 0

    def unsupported_when_checked(self) -> list[int]:
        """The claims that had no support at that commit. It derives nothing, so it is quick however far that lags."""
        return sorted(SupportTables(self._ledger.database).unsupported())

    def fates(self, claims: Iterable[int], *, cut: Framed | None = None) -> dict[int, Fate]:
        """What has become of claims, at the head or in a cut."""
        records = [record for record in self._ledger.log.records(claims) if record.entity and not record.retracts]
        return fates_of(self._catalogue, cut.frame if cut else self._ledger.head(), records)

    def grounds(self, proof: Proof, *, cut: Framed | None = None) -> dict[int, list[Ground]]:
        """By each claim that a proof names: that claim and its fate, then any that supply its value in its stead."""
        return grounds_of(self._catalogue, cut.frame if cut else self._ledger.head(), proof.claims)

    def impact(self, claim: Claim) -> list[int]:
        """The ids of the accepted claims that would lose support if a claim were retracted. No entry is written."""
        record = self._claim(claim)
        catch_up(self._catalogue)
        head = self._ledger.head()
        return chains.newly_unsupported(self._catalogue, head, chains.without(head, [record]))

    def fell_with(self, claim: Claim) -> list[int]:
        """The ids of the claims without support that rest on an accepted one, through any number of steps."""
        return chains.fell_with(self._catalogue, self._ledger.head(), [self._claim(claim)])

    def chain(self, entry: Claim, *, cut: Framed | None = None) -> chains.Chain:
        """The story of a claim or of its retraction, at the head or as a cut knows it, over all sources."""
        catch_up(self._catalogue)
        frame = cut.frame.at(cut.frame.instant, EVERYTHING) if cut else self._ledger.head()
        return chains.chain_of(self._catalogue, entry.id if isinstance(entry, Entry) else entry, frame)

    def retract(self, claims: Claim | Iterable[Claim], *, reason: str, meta: Meta | None = None) -> list[int]:
        """Retracts claims that have lost support, all or none, and gives the ids of the retractions."""
        records = [self._claim(claim) for claim in ([claims] if isinstance(claims, int | Entry) else claims)]
        given = self._stored(meta)
        return list(self._write(lambda batch: remedies.retract(self._catalogue, batch, records, reason, given)))

    def keep(self, claim: Claim, *, reason: str, meta: Meta | None = None) -> int | None:
        """Replaces a claim that lost support by a direct one of the same value, which needs none.

        Gives its id, or None if the policy asks for a second approval.
        """
        record, given = self._claim(claim), self._stored(meta)
        written = self._write(lambda batch: remedies.keep(self._catalogue, batch, record, reason, given))
        return written[-1] if len(written) > 1 else None

    def first_keeper(self, claim: Claim) -> Decision | None:
        """The first of two approvals for keeping a claim, while the second is still to come."""
        return remedies.first_keeper(self._catalogue, self._catalogue.decision(self._claim(claim).decision or 0))

    def terms(self, of: Candidate | Decision) -> ApprovalTerms:
        """What it takes to accept a candidate, or to keep what a decision accepted, and whether this actor may."""
        policies = Policies(self._catalogue, LedgerPremises(self._ledger.head()))
        if isinstance(of, Decision):
            proposers = policies.behind(of)
        else:
            shown = policies.proposer(self._catalogue.run(of.run or self.get(of).run or 0), of.proof)
            proposers = policies.proposers(of.conclusion, shown, (p.run for p in self._tables.proposals_of([of.id])))
        return ApprovalTerms(policies.strictest(proposers), policies.bar_on(self._actor, of.conclusion, proposers))

    def end(self, claim: Claim, *, reason: str, as_of: times.TimeLike | None = None, meta: Meta | None = None) -> int:
        """Says that an accepted claim stopped being true, now or at a time since it was accepted."""
        record, given = self._claim(claim), self._stored(meta)
        return self._write(lambda batch: remedies.end(self._catalogue, batch, record, reason, as_of, given))[0]

    def _stored(self, meta: Meta | None) -> str | None:
        text = checked_meta(meta)
        for digest in blobs_in(json.loads(text or "{}")):
            self._ledger.blobs.require(Blob(digest))
        return text

    def _claim(self, claim: Claim) -> Record:
        return amendments.claim_of(self._ledger, claim)

    def _write(self, build: Callable[[Batch], None]) -> range:
        return self._ledger.write(Terms(self._actor), build).entry_ids
