"""The claims that take a source from what it said at a date to what a file says."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ledger_core.facts.frame import Frame
from ledger_core.facts.reduction import EntityState
from ledger_core.facts.views import EVERYTHING
from ledger_core.ingest.deliveries import Cell, Delivery
from ledger_core.log.records import ADD, CREATE, DELETE, REMOVE, RETRACT, SET, Record
from ledger_core.log.streams import batches
from ledger_core.progress import Progress
from ledger_core.schema.model import Predicate
from ledger_core.transactions.drafts import with_text

_BATCH = 1_000


@dataclass(frozen=True, slots=True)
class Span:
    """Whose claims these are, and when they hold."""

    source: str
    start: int | None
    end: int | None
    """The date of the source's next snapshot. That one was compared with the state before this file, so this
    file's claims and endings must lapse there."""


class Comparison:
    def __init__(self, head: Frame, delivery: Delivery, span: Span, *, snapshot: bool) -> None:
        layout = delivery.layout
        self.counts: Counter[str] = Counter(added=0, changed=0, ended=0, unchanged=0, held_back=0)
        self._frame = head.at(head.instant if span.start is None else span.start, EVERYTHING)
        self._delivery = delivery
        self._span = span
        self._snapshot = snapshot
        self._entity = layout.entity
        self._predicates = [layout.schema.predicate(column.name, layout.entity) for column in layout.fields]

    def drafts(self, progress: Progress) -> Iterator[Record]:
        rows, window = self._delivery.rows, self._frame.window
        for done, addresses in enumerate(batches(rows, _BATCH)):
            progress(f"Comparing {self._delivery.name}", done * _BATCH, len(rows))
            for address, records in window.of_entities(addresses).items():
                yield from self._listed(address, records, *rows[address])
        if self._snapshot and self._delivery.whole:
            missing = (address for address in window.addresses(self._entity.prefix) if address not in rows)
            for addresses in batches(missing, _BATCH):
                for address, records in window.of_entities(addresses).items():
                    if self._said(address, records).exists or self._standing(address, records).exists:
                        self.counts["ended"] += 1
                        yield self._claim(DELETE, self._entity.exists, address, None)

    def _said(self, address: str, records: Sequence[Record]) -> EntityState:
        """What the source itself last said, whatever people have retracted or corrected since."""
        own = (r for r in records if r.source == self._span.source and r.kind != RETRACT and r.origin is None)
        return self._frame.reduce(address, own)

    def _standing(self, address: str, records: Sequence[Record]) -> EntityState:
        return self._frame.reduce(address, (r for r in records if r.source == self._span.source or r.kind == RETRACT))

    def _listed(self, address: str, records: Sequence[Record], number: int, cells: list[Cell]) -> list[Record]:
        said = self._said(address, records)
        standing = self._standing(address, records) if any(record.kind == RETRACT for record in records) else said
        meta = f'{{"row":{number}}}'
        drafts = (
            [] if self._entity.exists in said.standing else [self._claim(CREATE, self._entity.exists, address, meta)]
        )
        for predicate, cell in zip(self._predicates, cells, strict=True):
            if cell is not None:
                old = said.texts(predicate.name, predicate.multi)
                drafts += self._field(predicate, address, meta, old, cell)
                if standing is not said:
                    self.counts["held_back"] += len(
                        old.intersection(cell) - standing.texts(predicate.name, predicate.multi)
                    )
        self.counts["added" if not said.exists else "changed" if drafts else "unchanged"] += 1
        return drafts

    def _field(
        self, predicate: Predicate, address: str, meta: str, old: set[str], new: Sequence[str]
    ) -> Iterator[Record]:
        if self._snapshot and old and not new:
            yield self._claim(REMOVE, predicate.name, address, meta)
        elif self._snapshot and predicate.multi:
            for text in sorted(old.difference(new)):
                yield with_text(self._claim(REMOVE, predicate.name, address, meta), predicate, text)
        for text in new:
            if text not in old:
                yield with_text(
                    self._claim(ADD if predicate.multi else SET, predicate.name, address, meta), predicate, text
                )

    def _claim(self, kind: str, name: str, address: str, meta: str | None) -> Record:
        span, own_source = self._span, True if kind in (REMOVE, DELETE) else None
        return Record(kind, name, address, None, None, span.source, span.start, span.end, None, own_source, meta=meta)
