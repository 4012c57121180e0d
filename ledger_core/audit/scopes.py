"""What a package is asked to cover."""

from collections.abc import Iterable
from typing import Literal, Self

from msgspec import Struct

from ledger_core.errors import invalid_argument, over_limit
from ledger_core.values import times

ENTITIES = 10_000


class Scope(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """Make one with a class method. `Scope.ledger()` is the default."""

    kind: Literal["ledger", "entities", "period", "import", "run", "originals"]
    """The last is for a package inside another: the originals of the decisions that a migration replayed."""
    addresses: tuple[str, ...] = ()
    start: str | None = None
    end: str | None = None
    entry: int | None = None

    @classmethod
    def ledger(cls) -> Self:
        return cls("ledger")

    @classmethod
    def entities(cls, refs: Iterable[object]) -> Self:
        """Refs, snapshots or addresses."""
        each = [refs] if isinstance(refs, str) or not isinstance(refs, Iterable) else refs
        addresses = {str(getattr(ref, "__address__", ref)) for ref in each}
        if not addresses:
            raise invalid_argument("The scope names no entity.", "Name at least one.")
        if len(addresses) > ENTITIES:
            raise over_limit("The scope", ENTITIES, "entities", "Package a period, an import or the whole ledger.")
        return cls("entities", tuple(sorted(addresses)))

    @classmethod
    def period(cls, start: times.TimeLike | None = None, end: times.TimeLike | None = None) -> Self:
        """What was recorded from one time to another, both included. A date stands for its whole day in UTC."""
        first = None if start is None else times.to_text(times.written(start))
        last = None if end is None else times.to_text(times.read_at(end))
        if first is None and last is None:
            raise invalid_argument("The period has neither a start nor an end.", "Give one of them, or both.")
        if first and last and first > last:
            raise invalid_argument("The period ends before it starts.", "Swap the two times.")
        return cls("period", start=first, end=last)

    @classmethod
    def of_import(cls, report: object) -> Self:
        """By its report, or the id of its `$import` entry."""
        return cls("import", entry=_id_of(report))

    @classmethod
    def of_run(cls, run: object) -> Self:
        return cls("run", entry=_id_of(run))

    @property
    def whole(self) -> bool:
        return self.kind == "ledger"

    def __str__(self) -> str:
        if self.kind == "entities":
            more = len(self.addresses) - 3
            return ", ".join(self.addresses[:3]) + (f" and {more:,} more" if more > 0 else "")
        if self.kind == "period":
            ends = (f"{word} {short_time(at)}" for word, at in (("from", self.start), ("until", self.end)) if at)
            return f"what was recorded {' '.join(ends)} UTC"
        if self.kind == "originals":
            return "the originals of another package's decisions"
        return "the whole ledger" if self.whole else f"{self.kind} {self.entry}"


def short_time(text: str) -> str:
    """Canonical text, to the second."""
    return text[:19].replace("T", " ")


def _id_of(item: object) -> int:
    number = getattr(item, "id", item)
    if type(number) is not int:
        raise invalid_argument("That is neither an import, a run nor the id of one.", "Pass its id.", item)
    return number
