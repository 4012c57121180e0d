"""An entity's values over valid time: for each field, the spans in which each value was current."""

from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from ledger_core.facts.spans import OPEN, Standing, existence, merged, overlap, period, standing_spans
from ledger_core.facts.views import View
from ledger_core.log.records import ADD, CREATE, DELETE, REMOVE, SET, Record
from ledger_core.schema.model import EntityDef


class Bar(NamedTuple):
    start: int
    end: int
    claim: Record
    """The one that gives the value at the bar's start."""
    retracted: bool = False


def lanes(entity: EntityDef, records: Sequence[Record], view: View) -> dict[str, list[Bar]]:
    """By predicate, in order of start. The first lane, `entity.exists`, says when the entity was listed."""
    standing = standing_spans(records, view)
    alive = existence(standing)
    by_type: dict[str, Standing] = defaultdict(list)
    for claim, spans in standing:
        by_type[claim.type].append((claim, spans if claim.decision is None else overlap(spans, alive)))
    found = {entity.exists: _joined([item for item in standing if item[0].decision is None])}
    for item in entity.fields:
        claims = by_type[name := entity.predicate(item.name)]
        found[name] = _multi(claims) if item.multi else _single(claims, view)
    for bar in _retracted(entity, records, view):
        if bar.claim.type in found:  # Its field may have gone with a key that was defined anew.
            found[bar.claim.type].append(bar)
    return {name: sorted(bars, key=itemgetter(0)) for name, bars in found.items() if bars}


def _joined(claims: Standing) -> list[Bar]:
    opening = {start: claim for claim, spans in reversed(claims) for start, _ in spans}
    return [Bar(start, end, opening[start]) for start, end in merged(span for _, spans in claims for span in spans)]


def _multi(claims: Standing) -> list[Bar]:
    by_value: dict[str | None, Standing] = defaultdict(list)
    for item in claims:
        by_value[item[0].text].append(item)
    return [bar for same in by_value.values() for bar in _joined(same)]


def _single(claims: Standing, view: View) -> list[Bar]:
    """Sweeps valid time, keeping each source's standing claims in order."""
    turns = [(at, n) for n, (_, spans) in enumerate(claims) for span in spans for at in span if at != OPEN]
    active: dict[str | None, list[int]] = defaultdict(list)
    changes: list[tuple[int, Record | None]] = []
    current: Record | None = None
    for instant, group in groupby(sorted(turns), key=itemgetter(0)):
        for _, number in group:
            _toggle(active[claims[number][0].source], number)
        rivals = [claims[number][0] for number in sorted(numbers[-1] for numbers in active.values() if numbers)]
        winner = view.pick(rivals) if rivals else None
        if (winner and winner.text) != (current and current.text):
            changes.append((instant, current := winner))
    ends = [*(instant for instant, _ in changes[1:]), OPEN]
    return [Bar(start, end, claim) for (start, claim), end in zip(changes, ends, strict=False) if claim]


def _toggle(numbers: list[int], number: int) -> None:
    at = bisect_left(numbers, number)
    if at < len(numbers) and numbers[at] == number:
        del numbers[at]
    else:
        insort(numbers, number)


def _retracted(entity: EntityDef, records: Sequence[Record], view: View) -> Iterator[Bar]:
    """A retracted claim is drawn until the next claim that would have superseded or ended it."""
    gone = {record.retracts for record in records if record.retracts}
    stops: dict[tuple[str, str | None], list[int]] = defaultdict(list)
    for record in records if gone else ():
        if record.kind in (SET, REMOVE, DELETE) and record.id not in gone and view.admits(record):
            stops[record.type, record.text if record.kind == REMOVE else None].append(record.start)
    for starts in stops.values():
        starts.sort()
    for claim in records if gone else ():
        if claim.id in gone and claim.kind in (CREATE, SET, ADD) and view.admits(claim):
            start, end = period(claim)
            for starts in (stops[claim.type, None], stops[claim.type, claim.text], stops[entity.exists, None]):
                if (at := bisect_right(starts, start)) < len(starts):
                    end = min(end, starts[at])
            yield Bar(start, end, claim, retracted=True)
