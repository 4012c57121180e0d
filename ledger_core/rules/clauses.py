"""Rules as data. The arguments of an atom are always plain: the parser lifts anything else into a comparison."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from ledger_core.errors import ErrorCode, LedgerError

# The first characters of relations that the engine makes. No written name can start with one.
PROPOSED, REWRITTEN, LISTED = "?", "!", "="


@dataclass(frozen=True, slots=True, order=True)
class Place:
    rule_set: str
    line: int
    column: int

    def __str__(self) -> str:
        within = f" of {self.rule_set}" if self.rule_set else ""
        return f"Line {self.line}, column {self.column}{within}"


@dataclass(frozen=True, slots=True, order=True)
class RuleFault:
    place: Place
    message: str
    remedy: str

    @property
    def line(self) -> int:
        return self.place.line

    @property
    def column(self) -> int:
        return self.place.column

    def __str__(self) -> str:
        return f"{self.place}: {self.message} {self.remedy}"


def invalid_rules(faults: Iterable[RuleFault]) -> LedgerError:
    return LedgerError(
        ErrorCode.INVALID_RULES, "The rules cannot run.", details=sorted(set(faults)), remedy="Correct the text."
    )


@dataclass(frozen=True, slots=True)
class Var:
    name: str
    """Unique in its clause. What follows a `'` was added to make it so."""
    place: Place = field(compare=False)

    def __hash__(self) -> int:
        return hash(self.name)

    @property
    def written(self) -> str:
        return self.name.partition("'")[0]

    @property
    def anonymous(self) -> bool:
        return self.written in ("_", "")


@dataclass(frozen=True, slots=True)
class Const:
    value: Any
    type: str
    place: Place = field(compare=False)


@dataclass(frozen=True, slots=True)
class Call:
    """A function or an arithmetic operator."""

    name: str
    args: tuple["Expression", ...]
    place: Place = field(compare=False)


Term = Var | Const
Expression = Var | Const | Call


@dataclass(frozen=True, eq=False)
class Atom:
    predicate: str
    args: tuple[Term, ...]
    place: Place
    text: str
    negated: bool = False
    implied: bool = False
    """Added by the language rather than written by the author."""

    @property
    def reads_ledger(self) -> bool:
        return ":" in self.predicate and self.predicate[0] not in (PROPOSED, REWRITTEN, LISTED)

    @property
    def rewritten(self) -> bool:
        """Whether the rewriting for a goal made it."""
        return self.predicate[0] == REWRITTEN


@dataclass(frozen=True, eq=False)
class Comparison:
    operator: str
    left: Expression
    right: Expression
    place: Place
    text: str


@dataclass(frozen=True, eq=False)
class Aggregate:
    operator: str
    result: Var
    value: Expression | None
    body: tuple["Literal", ...]
    outer: tuple[Var, ...]
    """The variables in the braces that are bound outside them, and so form the groups."""
    place: Place
    text: str


Literal = Atom | Comparison | Aggregate


@dataclass(frozen=True, eq=False)
class Clause:
    head: Atom
    body: tuple[Literal, ...]
    place: Place
    text: str
    confidence: float | None = None
    """Only `propose` clauses have one."""
    proposes: str | None = None
    """The field. The head's predicate is then a name of this clause's own."""

    @property
    def name(self) -> str:
        """Of the rule, or of the proposed field."""
        return self.proposes or self.head.predicate.lstrip(REWRITTEN).partition("(")[0]

    def __str__(self) -> str:
        return f"{self.place}, in the rule {self.name}"


def variables(*items: Expression | Literal | None) -> Iterator[Var]:
    """With repeats. Of an aggregate, only those that show outside its braces."""
    for item in items:
        if isinstance(item, Var):
            yield item
        elif isinstance(item, Call | Atom):
            yield from variables(*item.args)
        elif isinstance(item, Comparison):
            yield from variables(item.left, item.right)
        elif isinstance(item, Aggregate):
            yield from (item.result, *item.outer)


def constants(*items: Expression | Literal | None) -> Iterator[Const]:
    """Not those inside braces."""
    for item in items:
        if isinstance(item, Const):
            yield item
        elif isinstance(item, Call | Atom):
            yield from constants(*item.args)
        elif isinstance(item, Comparison):
            yield from constants(item.left, item.right)


def calls(*items: Expression | Literal | None) -> Iterator[Call]:
    """Those inside braces too."""
    for item in items:
        if isinstance(item, Call):
            yield item
            yield from calls(*item.args)
        elif isinstance(item, Comparison):
            yield from calls(item.left, item.right)
        elif isinstance(item, Aggregate):
            yield from calls(item.value, *item.body)


def literals(body: Iterable[Literal]) -> Iterator[Literal]:
    """Those inside braces too."""
    for literal in body:
        yield literal
        if isinstance(literal, Aggregate):
            yield from literals(literal.body)


def assignment(literal: Comparison, bound: set[Var]) -> tuple[Var, Expression] | None:
    """If a comparison gives an unbound variable its value: that variable, and the expression."""
    if literal.operator == "=":
        for target, source in ((literal.left, literal.right), (literal.right, literal.left)):
            if isinstance(target, Var) and target not in bound and bound.issuperset(variables(source)):
                return target, source
    return None
