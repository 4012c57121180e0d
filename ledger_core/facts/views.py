"""Views: which claims a cut takes, and how it chooses when sources disagree."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from math import prod
from typing import Any, Literal, get_args

from ledger_core.errors import invalid_value, suggestion
from ledger_core.log.records import Record
from ledger_core.values import times
from ledger_core.values.text import checked_label

Choice = Literal["recency", "source_priority", "confidence"]
Combination = Literal["highest", "mean", "noisy_or"]


def checked_confidence(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 1:
        raise invalid_value(value, "a confidence", "Give a number from 0 to 1.")
    return abs(float(value))


@dataclass(frozen=True, kw_only=True)
class View:
    """A claim without a confidence counts as certain. Ties go to the most recent claim."""

    sources: Sequence[str] | None = None
    """Only claims from these sources, endings included."""
    recorded_until: times.TimeLike | None = None
    """Only claims recorded by then. Later retractions still apply."""
    min_confidence: float | None = None
    choose: Choice = "recency"
    priority: Sequence[str] = ()
    """For `source_priority`: best first. It defaults to the order of `sources`."""
    combine: Combination = "highest"
    """For `confidence`: how the confidences of the sources that agree on a value add up."""
    _until: int | None = field(default=None, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        fix = object.__setattr__
        fix(self, "priority", _names(self.priority))
        if self.sources is not None:
            fix(self, "sources", _names(self.sources))
        if self.recorded_until is not None:
            fix(self, "_until", until := times.read_at(self.recorded_until))
            fix(self, "recorded_until", times.to_datetime(until))
        if self.min_confidence is not None:
            checked_confidence(self.min_confidence)
        for value, options in ((self.choose, get_args(Choice)), (self.combine, get_args(Combination))):
            if value not in options:
                raise invalid_value(value, f"one of {', '.join(options)}", suggestion(str(value), options))
        if self.priority and self.choose == "recency":
            fix(self, "choose", "source_priority")

    @cached_property
    def filters(self) -> bool:
        return self.sources is not None or self._until is not None or self.min_confidence is not None

    def admits(self, claim: Record) -> bool:
        return (
            (self.sources is None or claim.source in self.sources)
            and (self._until is None or claim.time <= self._until)
            and (self.min_confidence is None or claim.confidence is None or claim.confidence >= self.min_confidence)
        )

    def pick(self, rivals: Sequence[Record]) -> Record:
        """The winner among each source's last standing claim, which come oldest first."""
        if self.choose == "source_priority":
            order = list(self.priority or self.sources or ())
            return min(reversed(rivals), key=lambda c: order.index(c.source) if c.source in order else len(order))
        if self.choose == "confidence":
            return max(reversed(rivals), key=lambda c: self._weight([r for r in rivals if r.text == c.text]))
        return rivals[-1]

    def _weight(self, claims: Sequence[Record]) -> Fraction:
        # Exact, so that a mean of 0.1 and 0.3 ties with 0.2.
        each = [Fraction(1 if claim.confidence is None else str(claim.confidence)) for claim in claims]
        if self.combine == "mean":
            return Fraction(sum(each), len(each))
        return max(each) if self.combine == "highest" else 1 - Fraction(prod(1 - part for part in each))

    def to_json(self) -> dict[str, Any]:
        return {
            "sources": None if self.sources is None else list(self.sources),
            "recorded_until": None if self._until is None else times.to_text(self._until),
            "min_confidence": self.min_confidence,
            "choose": self.choose,
            "priority": list(self.priority),
            "combine": self.combine,
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "View":
        return cls(**data)


def _names(sources: Iterable[str]) -> tuple[str, ...]:
    if isinstance(sources, str) or not isinstance(sources, Iterable):
        raise invalid_value(sources, "a list of sources", "Put it in a list.")
    return tuple(checked_label(source, "A source") for source in sources)


EVERYTHING = View()
