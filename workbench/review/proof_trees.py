"""A proof as an indented tree, in words. templates/review/proof.html draws it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ledger_core import Cut, Proof, Ref
from ledger_core.errors import invalid_argument
from ledger_core.review.evidence import Evidence
from ledger_core.review.fates import Fate, Ground
from ledger_core.rules.proofs import Fact, Premise, ProofStep, Value
from ledger_core.rules.values import is_ref
from workbench.ledgers.pages import Page

OPEN_DEPTH = 4
"""Steps below this many levels load when they are opened."""
_DEPTH = 40
_OPEN_ROWS = 8
_OPERATORS = {
    "=": "is",
    "!=": "is not",
    "<": "is less than",
    "<=": "is at most",
    ">": "is more than",
    ">=": "is at least",
}
_AGGREGATES = {"sum": "total", "min": "lowest", "max": "highest"}
_HEAD = re.compile(r"\s*\w+\s*\(([\w\s,]*)\)")


@dataclass(frozen=True)
class Statement:
    """A field's fact reads as subject, name, verb and value. A rule's has a name and values, maybe labelled."""

    subject: Any
    name: str
    verb: str
    values: list[tuple[str, Any]]
    grounds: Sequence[Ground] = ()

    @property
    def broken(self) -> bool:
        return bool(self.grounds) and not any(item.fate in (Fate.CURRENT, Fate.SUPPORTED) for item in self.grounds)


@dataclass
class Node:
    kind: str
    statements: list[Statement] = field(default_factory=list)
    """Claims about one entity share a node."""
    premise: Premise | None = None
    step: ProofStep | None = None
    words: str = ""
    values: list[Any] = field(default_factory=list)
    filled: bool = False
    url: str = ""
    """Where its children are, if they load on demand."""
    children: list["Node"] = field(default_factory=list)
    folded: list["Node"] = field(default_factory=list)
    unlisted: int = 0

    @property
    def broken(self) -> bool:
        """Whether it shows something that no longer holds. Such rows of an aggregate come first."""
        return self.filled or any(item.broken for item in self.statements) or any(n.broken for n in self.children)

    @property
    def origins(self) -> list[Ground]:
        """One direct claim for each source, file and row."""
        direct = (item for said in self.statements for item in said.grounds if not item.claim.decision)
        return list(
            {(g.claim.source, str(g.claim.meta.get("file")), str(g.claim.meta.get("row"))): g for g in direct}.values()
        )


class ProofTree:
    """Premises are marked as `cut` has them. With `source`, the query that finds the proof again, deep steps wait."""

    def __init__(
        self,
        proof: Proof,
        page: Page,
        *,
        cut: Cut | None = None,
        evidence: Evidence | None = None,
        source: Mapping[str, object] | None = None,
        step: int = 0,
    ) -> None:
        if step >= len(proof.steps):
            raise invalid_argument(f"The proof has no step {step}.", "Check the link.", step)
        self._proof = proof
        self._page = page
        self._schema = page.cut.schema
        self._grounds = page.sdk.review.grounds(proof, cut=cut or page.cut)
        self._evidence = evidence or Evidence()
        self._filled = {premise.fact for premise in self._evidence.broken}
        self._source = source
        self._opened = {step}
        self._refs: list[Any] = []
        top = proof.steps[step]
        self.root = Node("derived", [self._statement(top.conclusion, top)], step=top)
        self.root.children = self._nodes(top.premises, 1)
        self.leans_on_lost = any(item.fate == Fate.UNSUPPORTED for each in self._grounds.values() for item in each)
        page.labels.load(self._refs)

    @property
    def changes(self) -> list[str]:
        """What has changed since the proof was found, with entities by name."""
        broken = dict.fromkeys((item.kind, item.fact) for item in self._evidence.broken)
        return [
            f"{'This is no longer current' if kind == 'claim' else 'The proof found none, but now there is'}: "
            f"{self._in_words(self._statement(fact))}."
            for kind, fact in broken
            if fact is not None
        ] or list(self._evidence.changes)

    def _in_words(self, said: Statement) -> str:
        def named(item: Any) -> str:
            return self._page.labels.of(item) if isinstance(item, Ref) else "something" if item is None else item[:120]

        subject = named(said.subject) if said.verb else ""
        name = said.name.rpartition(":")[2].replace("_", " ")
        values = ", ".join(named(item) for _, item in said.values)
        return " ".join(filter(None, [subject, name, said.verb, values])) if said.verb else f"{name} ({values})"

    def _value(self, value: Value) -> Any:
        if value.text is None or not is_ref(value.type):
            return value.text
        self._refs.append(ref := self._schema.ref_at(value.text))
        return ref

    def _statement(self, fact: Fact, step: ProofStep | None = None, claims: Sequence[int] = ()) -> Statement:
        values = [self._value(arg) for arg in fact.args]
        if ":" not in fact.predicate:
            return Statement(None, fact.predicate, "", list(zip(_labels(step, len(values)), values, strict=True)))
        if (predicate := self._schema.predicates.get(fact.predicate)) is None:
            # An entity's existence and identity outlive the claim that happened to show them.
            grounds = [g for claim in claims for g in self._grounds.get(claim, ()) if g.fate == Fate.CURRENT]
            name, verb = (fact.predicate, "is") if values[1:] else ("", "is listed")
            return Statement(values[0], name, verb, [("", item) for item in values[1:]], grounds)
        grounds = list({g.claim.id: g for claim in claims for g in self._grounds.get(claim, ())}.values())
        return Statement(values[0], fact.predicate, "includes" if predicate.multi else "is", [("", values[1])], grounds)

    def _nodes(self, premises: Sequence[Premise], depth: int) -> list[Node]:
        nodes, about = [], dict[Any, Node]()
        for premise in premises:
            if premise.kind != "claim" or premise.fact is None:
                nodes.append(self._node(premise, depth))
                continue
            said = self._statement(premise.fact, claims=premise.claims)
            if said.subject not in about:
                nodes.append(about.setdefault(said.subject, Node("claim")))
            about[said.subject].statements.append(said)
        return nodes

    def _node(self, premise: Premise, depth: int) -> Node:
        node = Node(premise.kind, premise=premise, values=[self._value(item) for item in premise.values])
        step = None if premise.step is None else self._proof.steps[premise.step]
        if premise.fact:
            node.statements, node.filled = [self._statement(premise.fact, step)], premise.fact in self._filled
        operator = premise.operator or ""
        node.words = (_AGGREGATES if premise.kind == "aggregate" else _OPERATORS).get(operator, operator)
        if step is not None and premise.step not in self._opened:
            if self._source is not None and depth >= OPEN_DEPTH:
                node.url = self._page.url("review:branch", **self._source, step=premise.step)
            elif depth < _DEPTH:
                self._opened.add(premise.step or 0)
                node.step, node.children = step, self._nodes(step.premises, depth + 1)
        if premise.counted:
            rows = sorted(self._counted(premise, depth), key=lambda row: not row.broken)
            node.children, node.folded = rows[:_OPEN_ROWS], rows[_OPEN_ROWS:]
            node.unlisted = (premise.count or 0) - len(rows)
        return node

    def _counted(self, premise: Premise, depth: int) -> Iterator[Node]:
        for row in premise.counted:
            values = [self._value(row.value)] if row.value else []
            below = self._nodes(row.premises, depth + 1)
            yield below[0] if len(below) == 1 and not values else Node("counted", values=values, children=below)


def _labels(step: ProofStep | None, count: int) -> list[str]:
    """The rule's own names for its arguments, if they are words."""
    head = step and _HEAD.match(step.rule)
    names = [name.strip() for name in head[1].split(",")] if head else []
    wordy = len(names) == count and all(len(name) > 2 and name[0].isupper() for name in names)
    return [name.lower().replace("_", " ") for name in names] if wordy else [""] * count
