"""The claims that take a source from what it said at a date to what a file says."""

import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ledger_core.errors import shown
from ledger_core.facts.reduction import EntityState
from ledger_core.facts.views import EVERYTHING
from ledger_core.facts.window import Window
from ledger_core.ingest.damage import lost_zeros
from ledger_core.ingest.deliveries import Delivery, Listing
from ledger_core.ingest.reports import Sample, SampleField
from ledger_core.log.records import ADD, CREATE, DELETE, REMOVE, RETRACT, SET, Record
from ledger_core.log.streams import batches
from ledger_core.progress import Progress
from ledger_core.schema.model import Predicate
from ledger_core.transactions.drafts import with_text
from ledger_core.values.json import canonical_json
from ledger_core.values.wording import clipped

SAMPLES = 10
"""Of each kind of change."""
_SAMPLE_FIELDS = 8
_SAMPLE_CHARS = 120
_BATCH_CELLS = 5_000


@dataclass(frozen=True, slots=True)
class Span:
    """Whose claims these are, and when they hold."""

    source: str
    start: int | None
    end: int | None
    """The date of the source's next snapshot. That one was compared with the state before this file, so this
    file's claims and endings must lapse there."""
    instants: Sequence[int]
    """At which the file is compared. The first is its own date."""
    snapshot: bool
    undo_commits: Collection[int] = ()
    meta: Mapping[str, Any] = field(default_factory=dict)
    """For each claim, where its commit is about another file."""


class _Position:
    """Where a source stands on one entity at an instant."""

    __slots__ = ("said", "spoken", "standing")

    def __init__(self, address: str, records: Sequence[Record], span: Span, instant: int) -> None:
        own = [record for record in records if record.source == span.source and record.kind != RETRACT]
        retractions = [record for record in records if record.kind == RETRACT]
        self.standing = self.said = EntityState(address, own + retractions, instant, EVERYTHING)
        self.spoken: dict[int, str | None] = {}
        if retractions:
            # What the source itself last said stays so whatever people retract or correct, until it is undone.
            undone = {record.retracts for record in retractions if record.seq in span.undo_commits}
            undone |= {record.origin for record in own if record.id in undone}
            first = [record for record in own if record.origin is None and record.id not in undone]
            self.said = EntityState(address, first, instant, EVERYTHING)
            self.spoken = {record.id: record.text for record in first}

    def held_back(self, predicate: Predicate, given: Iterable[str]) -> set[str]:
        if self.standing is self.said:
            return set()
        name, multi = predicate.name, predicate.multi
        return self.said.texts(name, multi).intersection(given) - self.standing.texts(name, multi)

    def unsupported(self, predicate: Predicate, given: Collection[str]) -> set[str]:
        """The values that stand and that the file lacks. A correction goes with the value that it corrected."""
        claims = self.standing.standing.get(predicate.name, ()) if self.standing is not self.said else ()
        texts = {claim.text or "" for claim in claims if self.spoken.get(claim.origin or 0) not in given}
        return (texts | self.said.texts(predicate.name, predicate.multi)).difference(given)


class Comparison:
    def __init__(self, window: Window, delivery: Delivery, span: Span) -> None:
        layout = delivery.layout
        self.counts: Counter[str] = Counter(added=0, changed=0, ended=0, unchanged=0, held_back=0)
        self.samples: list[Sample] = []
        self.notes: list[str] = []
        self._sampled: Counter[str] = Counter()
        self._window = window
        self._delivery = delivery
        self._span = span
        self._entity = layout.entity
        self._predicates = [layout.schema.predicate(column.name, layout.entity) for column in layout.fields]
        self._meta = canonical_json(span.meta) if span.meta else None

    def drafts(self, progress: Progress) -> Iterator[Record]:
        listings, window = self._delivery.listings, self._window
        stage, size = f"Comparing {self._delivery.file.name}", max(1, _BATCH_CELLS // (len(self._predicates) + 1))
        for done, addresses in enumerate(batches(listings, size)):
            progress(stage, done * size, len(listings))
            for address, records in window.of_entities(addresses).items():
                yield from self._listed(address, records, self._delivery.listing(address))
        if self._span.snapshot and self._delivery.whole:
            missing = (address for address in window.addresses(self._entity.prefix) if address not in listings)
            for addresses in batches(missing, size):
                progress(stage, len(listings), len(listings))
                for address, records in window.of_entities(addresses).items():
                    yield from self._missing(address, records)

    def _missing(self, address: str, records: Sequence[Record]) -> Iterator[Record]:
        for instant in self._span.instants:
            position = _Position(address, records, self._span, instant)
            if position.said.exists or position.standing.exists:
                self.counts["ended"] += 1
                if not self.notes and lost_zeros(address, self._delivery.listings):
                    self.notes.append(
                        f"It ends {shown(self._entity.ref_at(address).key)}, and lists that key without its leading "
                        "zeros. If a spreadsheet dropped them, export the column again as text."
                    )
                self._sample("ended", position.said, None, self._predicates)
                yield self._claim(DELETE, self._entity.exists, address, self._meta)
                return

    def _listed(self, address: str, records: Sequence[Record], listing: Listing) -> list[Record]:
        first, *others = (_Position(address, records, self._span, instant) for instant in self._span.instants)
        drafts = list(self._changes(first, listing))
        held = {
            predicate.name: texts
            for predicate, given in (zip(self._predicates, listing.values, strict=True) if first.spoken else ())
            if (texts := first.held_back(predicate, given))
        }
        change = "added" if not first.said.exists else "changed" if drafts else "unchanged"
        self.counts[change] += 1
        if drafts and self._sampled[change] < SAMPLES:
            touched = {draft.type for draft in drafts}
            self._sample(change, first.said, listing, [item for item in self._predicates if item.name in touched])
        if held:
            self.counts["held_back"] += sum(map(len, held.values()))
            self._sample("held_back", first.standing, listing, [item for item in self._predicates if item.name in held])
        for position in others:
            drafts += [
                draft
                for draft in self._changes(position, listing)
                if draft not in drafts and draft.text not in held.get(draft.type, ())
            ]
        return drafts

    def _changes(self, position: _Position, listing: Listing) -> Iterator[Record]:
        said, meta = position.said, self._meta_for(listing.row)
        if self._entity.exists not in said.standing:
            yield self._claim(CREATE, self._entity.exists, said.address, meta)
        may_end = self._span.snapshot and (said.exists or position.standing.exists)
        for place, (predicate, given) in enumerate(zip(self._predicates, listing.values, strict=True)):
            if may_end and (predicate.multi or not given) and place not in listing.unsure:
                yield from self._endings(predicate, said.address, meta, position.unsupported(predicate, given))
            old = said.texts(predicate.name, predicate.multi)
            if listing.slipped and old:
                continue
            for text, row in given.items():
                if text not in old and not (old and not text.isascii() and text in map(_composed, old)):
                    own_meta = meta if row == listing.row else self._meta_for(row)
                    claim = self._claim(ADD if predicate.multi else SET, predicate.name, said.address, own_meta)
                    yield with_text(claim, predicate, text)

    def _endings(self, predicate: Predicate, address: str, meta: str, texts: set[str]) -> Iterator[Record]:
        if predicate.multi:
            for text in sorted(texts):
                yield with_text(self._claim(REMOVE, predicate.name, address, meta), predicate, text)
        elif any(texts):  # Empty text is what an empty cell would be.
            yield self._claim(REMOVE, predicate.name, address, meta)

    def _meta_for(self, row: int) -> str:
        return canonical_json({**self._span.meta, "row": row}) if self._meta else f'{{"row":{row}}}'

    def _claim(self, kind: str, name: str, address: str, meta: str | None) -> Record:
        span, own_source = self._span, True if kind in (REMOVE, DELETE) else None
        return Record(kind, name, address, None, None, span.source, span.start, span.end, None, own_source, meta=meta)

    def _sample(self, change: str, old: EntityState, listing: Listing | None, about: Sequence[Predicate]) -> None:
        if self._sampled[change] >= SAMPLES:
            return
        self._sampled[change] += 1
        fields = []
        for item in about[:_SAMPLE_FIELDS]:
            before = old.texts(item.name, item.multi)
            after = set(listing.values[self._predicates.index(item)]) if listing else set()
            after |= before if listing and item.multi and not self._span.snapshot else set()
            if before or after:
                fields.append(SampleField(item.field.name, self._brief(item, before), self._brief(item, after)))
        key = self._entity.ref_at(old.address).key[:_SAMPLE_CHARS]
        self.samples.append(Sample(change, key, listing.row if listing else None, fields))

    def _brief(self, predicate: Predicate, texts: set[str]) -> str:
        schema, some = self._delivery.layout.schema, sorted(texts)[:_SAMPLE_CHARS]
        text = ", ".join(schema.ref_at(text).key if predicate.field.target else text for text in some)
        return clipped(text, _SAMPLE_CHARS)


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)
