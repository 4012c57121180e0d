"""What later commits changed about other valid times than the one at which two cuts are compared."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby, pairwise
from typing import Any

from ledger_core.facts.biographies import Biography
from ledger_core.facts.frame import Frame
from ledger_core.facts.lanes import Bar
from ledger_core.facts.snapshots import field_value
from ledger_core.facts.spans import OPEN
from ledger_core.schema.model import FieldDef
from ledger_core.values import times
from ledger_core.values.refs import Ref

MOST_ENTITIES = 200
"""Only so many are looked at, in order of address."""
_Held = set[tuple[int, int, str]]
"""The start, the end and the text of each value."""


@dataclass(frozen=True, slots=True)
class RevisedPeriod:
    ref: Ref
    field: str | None
    """None for whether it was listed. Its values are then True and False."""
    start: datetime
    end: datetime | None
    old: Any
    new: Any


def revised_periods(old: Frame, new: Frame, addresses: Iterable[str]) -> Iterator[RevisedPeriod]:
    """It leaves out what the comparison itself shows, and what merely happened between the two commits."""
    if old.schema.redefinition != new.schema.redefinition:  # No one schema reads both sides.
        return
    recorded = old.window.commit.time
    for address in sorted(addresses)[:MOST_ENTITIES]:
        entity, ref = new.schema.entity_at(address), new.schema.ref_at(address)
        before = Biography.of(old, address).lanes if old.schema.find_entity(entity.name) else {}
        after = Biography.of(new, address).lanes
        for item in (None, *entity.fields):
            name = entity.predicate(item.name) if item else entity.exists
            for start, end, *sides in _differing(_held(before.get(name, ()), item), _held(after.get(name, ()), item)):
                if not (start <= new.instant < end or recorded <= start <= new.instant):
                    values = (field_value(new.schema, name, item, texts) if item else bool(texts) for texts in sides)
                    until = None if end == OPEN else times.to_datetime(end)
                    yield RevisedPeriod(ref, item.name if item else None, times.to_datetime(start), until, *values)


def _held(bars: Sequence[Bar], item: FieldDef | None) -> _Held:
    return {(bar.start, bar.end, (item and bar.claim.text) or "") for bar in bars if not bar.retracted}


def _differing(before: _Held, after: _Held) -> Iterator[tuple[int, int, set[str], set[str]]]:
    one, other = before - after, after - before

    def sides(span: tuple[int, int]) -> tuple[set[str], set[str]]:
        old, new = ({text for start, end, text in bars if start <= span[0] < end} for bars in (one, other))
        return old, new

    turns = sorted({at for start, end, _ in one | other for at in (start, end)})
    for (old, new), group in groupby(pairwise(turns), sides):
        if old != new:
            spans = list(group)
            yield spans[0][0], spans[-1][1], old, new
