"""Who made an entry and who approved it. Its commit's actor is only whoever wrote it down.

A merge's actor approved what others drafted, a run's actor decided nothing that a policy accepted, and whoever undoes
an import does not vouch for the claims that this restates. Only the ledger's own entries are believed, never `meta`.
"""

import json
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from ledger_core.log.records import RETRACT, Actor, Record, SystemType, same_statement

Act = Literal["asserted", "accepted", "corrected", "reinstated", "kept", "retracted"]
CLOSING_TYPES = (SystemType.BRANCH, SystemType.IMPORT, SystemType.IMPORT_UNDONE)


@dataclass(frozen=True, slots=True)
class Authorship:
    act: Act
    makers: tuple[Actor, ...] = ()
    """Who wrote, drafted or imported it. Nobody, if a rule proposed it."""
    approvers: tuple[Actor, ...] = ()
    """Who merged, accepted or kept it."""
    policy_of: Actor | None = None
    """If a policy accepted it, with no approver: who set that policy."""
    branch: str | None = None

    def __str__(self) -> str:
        makers, approvers = (" and ".join(map(str, people)) for people in (self.makers, self.approvers))
        if self.policy_of:
            return f"accepted automatically, by the policy that {self.policy_of} set"
        if self.branch is not None:
            drafted = "drafted" if self.act == "asserted" else f"{self.act} in a draft"
            return f"{drafted} by {makers}, approved by {approvers}"
        return f"{self.act} by {makers or approvers}"


class Trail(Protocol):
    """The entries around one, as far as a log or a package has them."""

    def entry(self, entry_id: int) -> tuple[Record, Actor] | None: ...

    def loader(self, import_id: int) -> Actor | None: ...

    def closing(self, seq: int) -> Record | None:
        """A commit's last entry, if that is of one of the `CLOSING_TYPES`."""


def authorship_of(record: Record, actor: Actor, trail: Trail) -> Authorship:
    if record.decision and not record.replaces:
        return _decided("accepted", record.decision, actor, trail)
    act = _act(record, trail)
    if act == "kept":
        return _decided(act, record.id - 2, actor, trail)
    closing = trail.closing(record.seq)
    if closing and closing.type == SystemType.BRANCH:
        data = closing.data
        return Authorship(act, _drafters(data, record.id), (actor,), branch=data["branch"])
    import_id = restated_for(record) if closing or is_restated(record) else None
    return Authorship(act, ((import_id and trail.loader(import_id)) or actor,))


def is_restated(claim: Record) -> bool:
    """Only the importer can give a claim a place in the order without replacing another."""
    return claim.origin is not None and claim.replaces is None


def restated_for(claim: Record) -> int | None:
    """The id of the import in whose name it was written later. Believe it only in a commit of the importer's."""
    named = json.loads(claim.meta).get("import") if claim.meta and '"import":' in claim.meta else None
    return named if type(named) is int else None


def _act(record: Record, trail: Trail) -> Act:
    if record.kind == RETRACT:
        return "retracted"
    if not record.replaces:
        return "asserted"
    replaced = trail.entry(record.replaces)
    if replaced is None or not same_statement(replaced[0], record):
        return "corrected"
    if replaced[0].decision and not record.decision:
        # A decision to keep comes first in its commit, then the retraction, and then the claim.
        return "kept" if _decision(record.id - 2, trail).get("claim") == record.id else "corrected"
    return "reinstated"


def _decision(entry_id: int, trail: Trail) -> dict[str, Any]:
    found = trail.entry(entry_id)
    return found[0].data if found and found[0].type == SystemType.DECISION else {}


def _decided(act: Act, decision_id: int, actor: Actor, trail: Trail) -> Authorship:
    data = _decision(decision_id, trail)
    if policy := data.get("policy"):
        return Authorship(act, policy_of=Actor(policy["set_by_id"], policy["set_by"]))
    first_id = data.get("seconds" if act == "kept" else "follows")
    first = trail.entry(first_id) if first_id else None
    return Authorship(act, approvers=(first[1], actor) if first else (actor,))


def _drafters(merge: dict[str, Any], entry_id: int) -> tuple[Actor, ...]:
    """A merge says from which entry on each author's drafts run. One that does not names all its authors."""
    authors = [Actor(**author) for author in merge["authors"]]
    begun = [place for first, place in merge.get("drafted", ()) if first <= entry_id]
    return (authors[begun[-1]],) if begun else tuple(authors)
