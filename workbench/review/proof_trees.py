"""A proof as the rows of an indented tree."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ledger_core import Cut, Proof
from ledger_core.rules.proofs import Fact, Premise, ProofStep, Value
from ledger_core.rules.values import is_ref

_DEPTH = 40


@dataclass(frozen=True)
class Statement:
    """A fact in words: `subject`, then `name`, then `values`. A rule's fact has no subject."""

    subject: Any
    name: str
    values: list[Any]


@dataclass
class Node:
    kind: str
    statement: Statement | None = None
    premise: Premise | None = None
    step: ProofStep | None = None
    value: Any = None
    children: list["Node"] = field(default_factory=list)


class ProofTree:
    def __init__(self, proof: Proof, cut: Cut) -> None:
        self._proof = proof
        self._cut = cut
        self._opened = {0}
        self.refs: list[Any] = []
        self.root = Node("derived", self._statement(proof.root.conclusion), step=proof.root)
        self.root.children = list(self._nodes(proof.root.premises, 1))

    def _value(self, value: Value) -> Any:
        if value.text is None or not is_ref(value.type):
            return value.text
        self.refs.append(ref := self._cut.schema.ref_at(value.text))
        return ref

    def _statement(self, fact: Fact) -> Statement:
        values = [self._value(arg) for arg in fact.args]
        if ":" in fact.predicate:
            return Statement(values[0], fact.predicate, values[1:])
        return Statement(None, fact.predicate, values)

    def _nodes(self, premises: tuple[Premise, ...], depth: int) -> Iterator[Node]:
        for premise in premises:
            node = Node(premise.kind, self._statement(premise.fact) if premise.fact else None, premise)
            if premise.step is not None and premise.step not in self._opened and depth < _DEPTH:
                self._opened.add(premise.step)
                node.step = self._proof.steps[premise.step]
                node.children = list(self._nodes(node.step.premises, depth + 1))
            for row in premise.counted:
                inside = list(self._nodes(row.premises, depth + 1))
                node.children.append(Node("counted", value=row.value and self._value(row.value), children=inside))
            yield node
