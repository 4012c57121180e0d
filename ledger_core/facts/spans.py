"""The reduction of one entity for all valid time at once: when each claim stands, and when the entity exists."""

from collections.abc import Iterable, Iterator, Sequence

from ledger_core.facts.reduction import place
from ledger_core.facts.views import View
from ledger_core.log.records import DELETE, REMOVE, RETRACT, Record

OPEN = 2**63 - 1
Span = tuple[int, int]
"""From one instant until another, which is left out and may be OPEN."""
Standing = list[tuple[Record, list[Span]]]

_ANY_SOURCE = object()


def period(claim: Record) -> Span:
    return claim.start, OPEN if claim.valid_to is None else claim.valid_to


def standing_spans(records: Sequence[Record], view: View) -> Standing:
    """Each `create`, `set` and `add` claim that is not retracted, in order, with the spans in which it stands."""
    retracted = {record.retracts for record in records}
    claims = [record for record in records if record.kind != RETRACT and record.id not in retracted]
    endings: dict[tuple[str | None, str | None, object], list[Span]] = {}
    found: Standing = []
    for claim in sorted(filter(view.admits, claims) if view.filters else claims, key=place, reverse=True):
        if claim.kind in (REMOVE, DELETE):
            source = claim.source if claim.own_source else _ANY_SOURCE
            scope = (claim.type if claim.kind == REMOVE else None, claim.text, source)
            _add_earliest(endings.setdefault(scope, []), period(claim))
            continue
        spans = [period(claim)]
        for predicate, text in ((None, None), (claim.type, None), (claim.type, claim.text)) if endings else ():
            for source in (_ANY_SOURCE, claim.source):
                if ended := endings.get((predicate, text, source)):
                    spans = [part for span in spans for part in _without(span, reversed(ended))]
        found.append((claim, spans))
    return found[::-1]


def _add_earliest(latest_first: list[Span], span: Span) -> None:
    start, end = span
    while latest_first and latest_first[-1][0] <= end:
        end = max(end, latest_first.pop()[1])
    latest_first.append((start, end))


def _without(span: Span, holes: Iterable[Span]) -> Iterator[Span]:
    start, end = span
    for first, last in holes:
        if first >= end or start >= end:
            break
        if first > start:
            yield start, first
        start = max(start, last)
    if start < end:
        yield start, end


def merged(spans: Iterable[Span]) -> list[Span]:
    """In order, with those that touch joined."""
    found: list[Span] = []
    for start, end in sorted(spans):
        if not found or start > found[-1][1]:
            found.append((start, end))
        elif end > found[-1][1]:
            found[-1] = (found[-1][0], end)
    return found


def overlap(spans: Iterable[Span], others: Sequence[Span]) -> list[Span]:
    return [(max(a, c), min(b, d)) for a, b in spans for c, d in others if max(a, c) < min(b, d)]


def existence(standing: Standing) -> list[Span]:
    return merged(span for claim, spans in standing if claim.decision is None for span in spans)
