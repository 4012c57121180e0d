"""The attempts of a why-not, with each entity as a reference that the page can name and link."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ledger_core.rules.proofs import Fact, Premise, Value
from ledger_core.rules.values import is_ref
from ledger_core.rules.why_not import Attempt, LostClaim
from workbench.ledgers.pages import Page


@dataclass(frozen=True)
class Piece:
    """Words, one value, or a fact. A value of None stands for anything."""

    words: str = ""
    predicate: str = ""
    values: tuple[Any, ...] = ()


@dataclass(frozen=True)
class Total:
    premise: Premise
    rows: list[list[tuple[str, Any]]]
    """The variables of each binding that it counted, less those that all share with the clause."""


@dataclass(frozen=True)
class Finding:
    attempt: Attempt
    pieces: list[Piece]
    bindings: list[tuple[str, Any]]
    totals: list[Total]
    lost: list[tuple[LostClaim, Piece]]
    deeper: list["Finding"]


class Findings:
    def __init__(self, page: Page) -> None:
        self._page = page
        self._shown: list[Any] = []

    def of(self, attempts: Iterable[Attempt]) -> list[Finding]:
        found = list(map(self._finding, attempts))
        self._page.labels.load(self._shown)
        return found

    def _finding(self, attempt: Attempt) -> Finding:
        known = attempt.bindings
        return Finding(
            attempt,
            [self._piece(piece) for piece in attempt.phrase],
            self._bindings(known, {}),
            [Total(total, [self._bindings(row.bindings, known) for row in total.counted]) for total in attempt.totals],
            [(claim, self._piece(claim.fact)) for claim in attempt.lost],
            [self._finding(deeper) for deeper in attempt.deeper],
        )

    def _bindings(self, named: Mapping[str, Value], but: Mapping[str, Value]) -> list[tuple[str, Any]]:
        return [(name, self._value(value)) for name, value in named.items() if name not in but]

    def _piece(self, piece: str | Value | Fact) -> Piece:
        if isinstance(piece, str):
            return Piece(piece)
        if isinstance(piece, Value):
            return Piece(values=(self._value(piece),))
        return Piece(predicate=piece.predicate, values=tuple(map(self._value, piece.args)))

    def _value(self, value: Value) -> Any:
        if value.text is None or not is_ref(value.type):
            return value.text
        self._shown.append(ref := self._page.cut.schema.ref_at(value.text))
        return ref
