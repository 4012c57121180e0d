"""An entity's values over valid time, as a drawing and as the table that says the same."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from ledger_core import Ref
from ledger_core.facts.lanes import Bar
from ledger_core.facts.spans import OPEN
from ledger_core.values import times
from ledger_core.values.spreadsheets import plain_text
from ledger_core.values.wording import clipped
from workbench.history.time_axis import TimeAxis
from workbench.ledgers.pages import Page
from workbench.ledgers.templatetags.pages import field_words

LISTED_PER_LANE = 20
_MOST_ROWS = 8
_NARROWEST = 1.5
"""In percent. Narrower bars that follow each other are drawn as one."""
_ROW_HEIGHT = 24


@dataclass(frozen=True, slots=True)
class Period:
    claim: int
    value: Any
    """None in the lane that says when the entity was listed."""
    start: datetime
    end: datetime | None
    source: str | None
    retracted: bool


@dataclass(frozen=True, slots=True)
class Shape:
    x: float
    y: int
    width: float
    text: str
    title: str
    url: str
    look: str


@dataclass(frozen=True, slots=True)
class Lane:
    predicate: str
    title: str
    shapes: list[Shape]
    height: int
    undrawn: int
    periods: list[Period]
    """The latest, newest first."""
    unlisted: int


@dataclass(frozen=True, slots=True)
class LaneChart:
    lanes: list[Lane]
    ticks: list[tuple[float, str]]
    marker: float
    """The place of the page's valid instant."""


@dataclass(slots=True)
class _Piece:
    row: int
    left: float
    right: float
    bar: Bar
    free_from: int
    takes_from: float
    takes_until: float
    """It also stands for the later bars that start before the one instant and end by the other."""
    count: int = 1


def lane_chart(page: Page, ref: Ref, lanes: dict[str, list[Bar]]) -> LaneChart | None:
    if not lanes:
        return None
    frame = page.cut.frame
    last = max(bar.start if bar.end == OPEN else bar.end for bars in lanes.values() for bar in bars)
    axis = TimeAxis(min(frame.instant, *(bars[0].start for bars in lanes.values())), max(frame.instant, last))
    pieces = {name: _pieces(bars, axis) for name, bars in lanes.items()}
    shown = [(name, piece.bar) for name, each in pieces.items() for piece in each if piece.count == 1]
    shown += [(name, bar) for name, bars in lanes.items() for bar in bars[-LISTED_PER_LANE:]]
    page.labels.load(_period(page, name, bar).value for name, bar in shown)
    page.check_support(frame.entries({bar.claim.id: bar.claim for _, bar in shown if bar.claim.decision}.values()))
    drawn = [_lane(page, ref, name, bars, pieces[name]) for name, bars in lanes.items()]
    return LaneChart(drawn, axis.ticks(), round(axis.place(frame.instant), 2))


def _pieces(bars: list[Bar], axis: TimeAxis) -> list[_Piece]:
    """Retracted bars go below all the others."""
    found = _packed([bar for bar in bars if not bar.retracted], axis, 0)
    top = max((piece.row + 1 for piece in found), default=0)
    return found + _packed([bar for bar in bars if bar.retracted], axis, top)


def _packed(bars: list[Bar], axis: TimeAxis, top: int) -> list[_Piece]:
    """Each bar takes the first row that is free at its start."""
    found: list[_Piece] = []
    latest: list[_Piece] = []
    for bar in bars:
        start, end, before = bar.start, bar.end, None
        for piece in latest:
            if piece.free_from <= start:
                before = piece
                break
        if before and start < before.takes_from and end <= before.takes_until:
            before.count, before.free_from = before.count + 1, end
        elif before or len(latest) < _MOST_ROWS:
            row = before.row - top if before else len(latest)
            left = max(axis.place(start), before.right if before else 0)
            right = min(100, max(axis.place(end), left + _NARROWEST))
            reach = axis.instant(right), axis.instant(right + _NARROWEST / 2)
            found.append(_Piece(top + row, left, right, bar, end, *reach))
            latest[row : row + 1] = found[-1:]
    return found


def _period(page: Page, name: str, bar: Bar) -> Period:
    claim, schema = bar.claim, page.cut.schema
    value = schema.decode(name, claim.text or "") if name in schema.predicates else None
    end = None if bar.end == OPEN else times.to_datetime(bar.end)
    return Period(claim.id, value, times.to_datetime(bar.start), end, claim.source, bar.retracted)


def _lane(page: Page, ref: Ref, name: str, bars: list[Bar], pieces: list[_Piece]) -> Lane:
    return Lane(
        name,
        field_words(name) if name in page.cut.schema.predicates else "listed",
        [_shape(page, ref, name, piece, "odd" if number % 2 else "even") for number, piece in enumerate(pieces)],
        _ROW_HEIGHT * (max(piece.row for piece in pieces) + 1),
        len(bars) - sum(piece.count for piece in pieces),
        [_period(page, name, bar) for bar in reversed(bars[-LISTED_PER_LANE:])],
        max(0, len(bars) - LISTED_PER_LANE),
    )


def _shape(page: Page, ref: Ref, name: str, piece: _Piece, shade: str) -> Shape:
    bar, place = piece.bar, (round(piece.left, 2), piece.row * _ROW_HEIGHT, round(piece.right - piece.left, 2))
    since = times.to_datetime(bar.start).date().isoformat()
    if piece.count > 1:
        url = page.url("history:entity", ref=ref.address, field=name) + "#timeline"
        look = "retracted" if bar.retracted else "several"
        return Shape(*place, "", f"{piece.count:,} short periods from {since}", url, look)
    period = _period(page, name, bar)
    text = page.labels.of(period.value) if isinstance(period.value, Ref) else plain_text(period.value)
    text = "listed" if period.value is None else clipped(text, 120) or "empty text"
    state = "retracted" if bar.retracted else "lost support" if bar.claim.id in page.lost else ""
    until = f" until {period.end.date().isoformat()}" if period.end else ""
    text = f"{text} ({state})" if state else text
    url = page.entry_url(bar.claim.id, "history:chain" if state else "history:entry")
    return Shape(*place, text, f"{text}, from {since}{until}", url, state.replace(" ", "-") or shade)
