"""Proofs as plain data: what is shown to a reviewer and stored with a decision."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal

import msgspec
from msgspec import Struct

from ledger_core.rules.values import NUMBERS, as_text, is_ref


class Value(Struct, frozen=True, array_like=True):
    type: str | None
    text: str | None
    """Canonical text. None stands for any value."""

    def __str__(self) -> str:
        if self.text is None:
            return "_"
        plain = self.type in (*NUMBERS, "bool") or is_ref(self.type)
        return self.text if plain else msgspec.json.encode(self.text).decode()


class Fact(Struct, frozen=True):
    predicate: str
    args: tuple[Value, ...]

    @classmethod
    def of(cls, predicate: str, row: Sequence[Any], types: Sequence[str | None]) -> "Fact":
        return cls(predicate, tuple(Value(kind, as_text(item, kind)) for item, kind in zip(row, types, strict=True)))

    def __str__(self) -> str:
        return f"{self.predicate}({', '.join(map(str, self.args))})"


class Counted(Struct, frozen=True):
    """One binding that an aggregate took in."""

    bindings: dict[str, Value]
    value: Value | None
    premises: tuple["Premise", ...]


class Premise(Struct, frozen=True, omit_defaults=True):
    kind: Literal["claim", "derived", "absence", "condition", "aggregate"]
    text: str
    """The condition as it was written."""
    fact: Fact | None = None
    """What holds; for an absence, what was looked for."""
    claims: tuple[int, ...] = ()
    step: int | None = None
    """For a derived fact, the index of the step that proves it."""
    values: tuple[Value, ...] = ()
    """The two sides of a condition, or the result of an aggregate."""
    operator: str | None = None
    counted: tuple[Counted, ...] = ()
    count: int | None = None
    """How many bindings an aggregate took in. `counted` lists only the first ones of a long run."""

    def __str__(self) -> str:
        if self.kind == "condition":
            return f"{self.text}  [{f' {self.operator} '.join(map(str, self.values))}]"
        if self.kind == "aggregate":
            return f"{self.operator} over {self.count} = {self.values[0]}"
        ids = f"  [claim {', '.join(map(str, self.claims))}]" if self.claims else ""
        return f"{'not ' if self.kind == 'absence' else ''}{self.fact}{ids}"


class ProofStep(Struct, frozen=True):
    conclusion: Fact
    rule: str
    rule_set: str
    line: int
    bindings: dict[str, Value]
    premises: tuple[Premise, ...]


class Proof(Struct, frozen=True):
    """The first step concludes the fact itself. A step that several others need appears once."""

    steps: tuple[ProofStep, ...]

    @property
    def root(self) -> ProofStep:
        return self.steps[0]

    @property
    def bindings(self) -> dict[str, Value]:
        return self.root.bindings

    @property
    def claims(self) -> tuple[int, ...]:
        """The ids of all the claims that it rests on."""
        every = (premise for step in self.steps for premise in _with_counted(step.premises))
        return tuple(sorted({claim for premise in every for claim in premise.claims}))

    def outside_braces(self) -> Iterator[Premise]:
        """The premises that must hold as they are. Those that an aggregate counted may come and go."""
        reached = {0}
        waiting = [0]
        for index in waiting:
            for premise in self.steps[index].premises:
                yield premise
                if premise.step is not None and premise.step not in reached:
                    reached.add(premise.step)
                    waiting.append(premise.step)

    def evidence(self) -> frozenset[str]:
        """What it takes from the ledger, by value: the same for the same facts under other claim ids."""
        every = (premise for step in self.steps for premise in _with_counted(step.premises))
        return frozenset(str(p.fact or p) for p in every if p.kind in ("claim", "absence", "aggregate"))

    def to_json(self) -> Any:
        return msgspec.to_builtins(self)

    @classmethod
    def from_json(cls, data: Any) -> "Proof":
        return msgspec.convert(data, cls)

    def __str__(self) -> str:
        lines, shown = [str(self.root.conclusion)], {0}
        stack = [(1, premise) for premise in reversed(self.root.premises)]
        while stack:
            depth, premise = stack.pop()
            lines.append("  " * depth + str(premise))
            below = [inner for row in premise.counted for inner in row.premises]
            if premise.step is not None and premise.step not in shown:
                shown.add(premise.step)
                below = list(self.steps[premise.step].premises)
            stack += [(depth + 1, inner) for inner in reversed(below)]
        return "\n".join(lines)


def _with_counted(premises: tuple[Premise, ...]) -> Iterator[Premise]:
    for premise in premises:
        yield premise
        for row in premise.counted:
            yield from _with_counted(row.premises)
