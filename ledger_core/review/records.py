"""What the log records about rule sets, runs and decisions."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from datetime import datetime
from enum import StrEnum
from hashlib import sha256
from typing import Any

from ledger_core.errors import invalid_argument, shown
from ledger_core.facts.views import checked_confidence
from ledger_core.log.entries import Entry
from ledger_core.log.records import Actor
from ledger_core.review.shared_proofs import SUMS_FROM, with_sums
from ledger_core.rules.proofs import Proof
from ledger_core.rules.queries import Conclusion
from ledger_core.values.json import canonical_json


class Status(StrEnum):
    PENDING = "pending"
    AWAITING = "awaiting"
    """It has one approval and needs a second."""
    DEFERRED = "deferred"
    ACCEPTED = "accepted"
    REJECTED = "rejected"
    CLOSED = "closed"
    """A rival value was accepted."""
    OBSOLETE = "obsolete"


OPEN = (Status.PENDING, Status.AWAITING, Status.DEFERRED)
DECIDED = (Status.ACCEPTED, Status.REJECTED, Status.CLOSED)
REVERSIBLE = (Status.ACCEPTED, Status.REJECTED, Status.AWAITING, Status.DEFERRED)
"""Those that a reviewer gave a candidate, and can take back."""


class Verdict(StrEnum):
    ACCEPT = "accept"
    APPROVE = "approve"
    """The first of two approvals."""
    REJECT = "reject"
    CLOSE = "close"
    UNDO = "undo"
    KEEP = "keep"
    """A reviewer keeps a claim that lost its support, on their own authority."""


UNDOABLE = (Verdict.ACCEPT, Verdict.APPROVE, Verdict.REJECT)


def candidate_id(conclusion: Conclusion) -> str:
    return sha256("\x00".join(conclusion).encode()).hexdigest()[:20]


def candidates_digest(proposals: Mapping[Conclusion, float]) -> str:
    """Over one line of JSON for each, in order: entity, predicate, value and confidence."""
    digest = sha256()
    for conclusion, confidence in proposals.items():
        digest.update(canonical_json([*conclusion, confidence]).encode() + b"\n")
    return digest.hexdigest()


def rule_set_tag(name: str) -> str:
    return f"$rule_set:{name}"


def candidate_tag(identifier: str) -> str:
    return f"$candidate:{identifier}"


def reviewer_tag(actor: Actor) -> str:
    return f"$reviewer:{actor.id}"


@dataclass(frozen=True, slots=True)
class RuleSet:
    """One version."""

    id: int
    name: str
    version: int
    text: str
    author: Actor
    time: datetime
    retired: bool


@dataclass(frozen=True, slots=True, kw_only=True)
class ReviewPolicy:
    approvals: int = 1
    bar_author: bool = False
    """The author of the rule version may not approve."""
    bar_premise_authors: bool = False
    auto_accept_above: float | None = None
    run_after_import: bool = False

    def __post_init__(self) -> None:
        if type(self.approvals) is not int or self.approvals not in (1, 2):
            raise invalid_argument("A policy asks for one approval or two.", "Pass 1 or 2.", self.approvals)
        for name in ("bar_author", "bar_premise_authors", "run_after_import"):
            if not isinstance(flag := getattr(self, name), bool):
                raise invalid_argument(f"{name} is given as {shown(flag)}.", "Pass True or False.", flag)
        if self.auto_accept_above is not None:
            checked_confidence(self.auto_accept_above)

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True, slots=True)
class Run:
    id: int
    rule_set: str
    version: int
    uses: Mapping[str, int]
    seq: int
    """The commit that it read."""
    valid_at: str
    count: int
    digest: str
    actor: Actor
    time: datetime

    @classmethod
    def of(cls, entry: Entry) -> "Run":
        return cls(entry.id, **entry.data, actor=entry.actor, time=entry.time)

    @property
    def versions(self) -> dict[str, int]:
        return {**self.uses, self.rule_set: self.version}


class Decision:
    """A `$decision` entry."""

    def __init__(self, entry: Entry, proof_of: Callable[[int], Proof]) -> None:
        """`proof_of` gives the proof of another decision, whose sums this one's may share."""
        data = entry.record.data
        self.entry = entry
        self.id = entry.id
        self.actor = entry.actor
        self.time = entry.time
        self.verdict = Verdict(data["verdict"])
        self.candidate: str = data["candidate"]
        self.conclusion = Conclusion(data["entity"], data["predicate"], data["value"])
        self.rule_set: str = data["rule_set"]
        self.version: int = data["version"]
        self.run: int = data["run"]
        self.confidence: float = data["confidence"]
        self.note: str = data["note"]
        self.claim: int | None = data.get("claim")
        """The claim that it wrote."""
        self.follows: int | None = data.get("follows")
        """The approval that it seconds, the acceptance that closes it, or the decision that it undoes."""
        self.policy: dict[str, Any] | None = data.get("policy")
        """For an automatic acceptance: the policy's entry, and who set it."""
        self._data = data
        self._proof_of = proof_of

    @property
    def is_aside(self) -> bool:
        """Whether it only takes a deferral back, or is the first of two approvals for keeping a claim."""
        return bool(self._data.get("deferral")) or (self.verdict == Verdict.KEEP and self.claim is None)

    @property
    def meta(self) -> Mapping[str, Any]:
        """What the reviewer added, such as attachments."""
        return self.entry.meta

    @property
    def proof(self) -> Proof | None:
        if "proof" not in self._data:
            return None
        proof, lender = Proof.from_json(self._data["proof"]), self._data.get(SUMS_FROM)
        return proof if lender is None else with_sums(proof, self._proof_of(lender))

    def __repr__(self) -> str:
        return f"<Decision {self.id}: {self.actor} {self.verdict} {' '.join(self.conclusion)}>"
