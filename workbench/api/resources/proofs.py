"""Proofs, and the attempts that say why there is none."""

from typing import Literal

from workbench.api.shapes import AsText, Shown


class Term(Shown):
    type: str | None
    text: str | None
    """The value's canonical text. Null stands for any value."""


class Fact(Shown):
    predicate: str
    args: list[Term]


class Counted(Shown):
    """One binding that an aggregate took in."""

    bindings: dict[str, Term]
    value: Term | None
    premises: list["Premise"]


class Premise(Shown):
    kind: Literal["claim", "derived", "absence", "condition", "aggregate"]
    text: str
    """The condition as it was written."""
    fact: Fact | None
    claims: list[int]
    step: int | None
    """For a derived fact, the index of the step that proves it."""
    values: list[Term]
    """The two sides of a condition, or the result of an aggregate."""
    operator: str | None
    counted: list[Counted]
    count: int | None
    """How many bindings an aggregate took in. `counted` lists only the first ones of a long run."""


class ProofStep(Shown):
    conclusion: Fact
    rule: str
    rule_set: str
    line: int
    bindings: dict[str, Term]
    premises: list[Premise]


class Proof(Shown):
    steps: list[ProofStep]
    """The first concludes the fact itself."""
    claims: list[int]
    """All that it rests on."""


class LostClaim(Shown):
    """A claim that would have satisfied a condition."""

    id: int
    fate: AsText
    fact: Fact


class Attempt(Shown):
    """How far one clause gets."""

    rule: str
    rule_set: str
    line: int
    matched: list[str]
    failed: str | None
    """The condition that nothing passed."""
    untried: list[str]
    bindings: dict[str, Term]
    finding: str
    lost: list[LostClaim]
    deeper: list["Attempt"]
    """If that condition is a rule, why it does not hold either."""


Counted.model_rebuild()
