"""The claims that take a source from what it had said before a file to what the file says."""

import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Any

from ledger_core.errors import shown
from ledger_core.facts.reduction import EntityState
from ledger_core.facts.window import Window
from ledger_core.ingest.damage import lost_zeros
from ledger_core.ingest.deliveries import Delivery, Listing
from ledger_core.ingest.feeds import Feed, Past
from ledger_core.ingest.reports import Sample, SampleField
from ledger_core.ingest.source_claims import SourceClaims
from ledger_core.log.records import ADD, CREATE, DELETE, REMOVE, SET, Record
from ledger_core.log.streams import batches
from ledger_core.progress import Progress
from ledger_core.schema.model import Predicate
from ledger_core.storage.log import END
from ledger_core.transactions.drafts import with_text
from ledger_core.values.json import canonical_json
from ledger_core.values.wording import clipped

SAMPLES = 10
"""Of each kind of change."""
_SAMPLE_FIELDS = 8
_SAMPLE_CHARS = 120
_BATCH_CELLS = 5_000


@dataclass(frozen=True, slots=True)
class Occasion:
    """When a delivery holds, and how much it says."""

    date: int
    snapshot: bool
    valid_from: int | None
    """Of its claims. None if that is the time of their commit."""
    stored: Past | None = None
    """Its import, if it is being restated."""


class _Position:
    """Where a source stands on one entity, just before a delivery."""

    __slots__ = ("claims", "said", "standing")

    def __init__(self, claims: SourceClaims, occasion: Occasion) -> None:
        self.claims = claims
        self.said, self.standing = claims.before(occasion.date, occasion.stored.id if occasion.stored else None)

    @property
    def exists(self) -> bool:
        return self.said.exists or self.standing.exists

    def held_back(self, predicate: Predicate, given: Iterable[str]) -> set[str]:
        name, multi = predicate.name, predicate.multi
        return self.said.texts(name, multi).intersection(given) - self.standing.texts(name, multi)

    def unsupported(self, predicate: Predicate, given: Collection[str]) -> set[str]:
        """The values that stand and that the file lacks. A correction goes with the value that it corrected."""
        claims = self.standing.standing.get(predicate.name, ()) if self.standing is not self.said else ()
        texts = {claim.text or "" for claim in claims if self.claims.corrected_text(claim) not in given}
        return (texts | self.said.texts(predicate.name, predicate.multi)).difference(given)


class Comparison:
    def __init__(self, window: Window, feed: Feed, delivery: Delivery, occasion: Occasion) -> None:
        layout, stored = delivery.layout, occasion.stored
        self.counts: Counter[str] = Counter(added=0, changed=0, ended=0, unchanged=0, held_back=0)
        self.samples: list[Sample] = []
        self.notes: list[str] = []
        self.released: set[int] = set()
        """The leftovers that the delivery contradicts."""
        self._digest = sha256()
        self._sampled: Counter[str] = Counter()
        self._window = window
        self._feed = feed
        self._delivery = delivery
        self._occasion = occasion
        self._entity = layout.entity
        # A field that a migration has made multi is still single for a file from before it.
        self._predicates = [
            replace(layout.schema.predicate(column.name, layout.entity), multi=column.separator is not None)
            for column in layout.fields
        ]
        self._about: dict[str, Any] = {}
        if stored:
            self._about = {"import": stored.id, "file": stored.data["file"], "blob": stored.data["blob"]}

    @property
    def digest(self) -> str:
        """Of the changes so far. It holds no name of a field or a type, so renaming one leaves it as it is."""
        return self._digest.hexdigest()

    def entities(
        self, progress: Progress, only: Collection[str] | None = None
    ) -> Iterator[tuple[SourceClaims, list[Record]]]:
        """Each entity that the delivery speaks of, or `only` some, with the claims that the delivery needs for it."""
        listings = self._delivery.listings
        stage, size = f"Comparing {self._delivery.file.name}", max(1, _BATCH_CELLS // (len(self._predicates) + 1))
        total = len(listings if only is None else only)
        for done, addresses in enumerate(batches(self._addresses(only), size)):
            progress(stage, min(done * size, total), total)
            for address, records in self._window.of_entities(addresses).items():
                claims = SourceClaims(address, records, self._feed)
                listing = self._delivery.listing(address) if address in listings else None
                self._release_leftovers(claims, listing)
                position = _Position(claims, self._occasion)
                yield claims, self._missing(position) if listing is None else self._listed(position, listing)

    def _addresses(self, only: Collection[str] | None) -> Iterator[str]:
        listings = self._delivery.listings
        yield from (address for address in listings if only is None or address in only)
        if self._occasion.snapshot and self._delivery.whole:
            known = self._window.addresses(self._entity.prefix) if only is None else sorted(only)
            yield from (address for address in known if address not in listings)

    def _release_leftovers(self, claims: SourceClaims, listing: Listing | None) -> None:
        for claim in claims.leftovers:
            if self._comes_next_after(claim) and (listing is None or self._contradicts(listing, claim)):
                self.released.add(claim.id)
                self._feed.released.add(claim.id)

    def _comes_next_after(self, leftover: Record) -> bool:
        """Any delivery in between has had its turn, and may have been held back."""
        stored = self._occasion.stored
        first, own = (
            (leftover.start, self._feed.owner(leftover) or 0),
            (self._occasion.date, stored.id if stored else END),
        )
        return first < own and not any(first < (past.date, past.id) < own for past in self._feed.live)

    def _contradicts(self, listing: Listing, claim: Record) -> bool:
        for place, (predicate, given) in enumerate(zip(self._predicates, listing.values, strict=True)):
            if predicate.name == claim.type and claim.text not in given and place not in listing.unsure:
                return self._occasion.snapshot or bool(given and not predicate.multi)
        return False

    def _missing(self, position: _Position) -> list[Record]:
        if not position.exists:
            return []
        address = position.claims.address
        self.counts["ended"] += 1
        self._digest.update(repr(list(self._entity.identity_texts(address).values())).encode())
        if not self.notes and lost_zeros(address, self._delivery.listings):
            self.notes.append(
                f"It ends {shown(self._entity.ref_at(address).key)}, and lists that key without its leading "
                "zeros. If a spreadsheet dropped them, export the column again as text."
            )
        self._sample("ended", position.said, None, self._predicates)
        return [self._claim(DELETE, self._entity.exists, address, canonical_json(self._about) if self._about else None)]

    def _listed(self, position: _Position, listing: Listing) -> list[Record]:
        drafts = list(self._changes(position, listing))
        change = "added" if not position.said.exists else "changed" if drafts else "unchanged"
        self.counts[change] += 1
        if drafts and position.said.exists:
            replaced = [sorted(position.said.texts(item.name, item.multi)) for item in self._predicates]
            self._digest.update(repr((listing.row, replaced)).encode())
        if drafts and self._sampled[change] < SAMPLES:
            touched = {draft.type for draft in drafts}
            self._sample(change, position.said, listing, [item for item in self._predicates if item.name in touched])
        if not drafts:
            self._digest.update(b"%d," % listing.row)
        if position.standing is not position.said:
            self._count_held_back(position, listing)
        return drafts

    def _count_held_back(self, position: _Position, listing: Listing) -> None:
        held = {
            predicate: texts
            for predicate, given in zip(self._predicates, listing.values, strict=True)
            if (texts := position.held_back(predicate, given))
        }
        if held:
            self.counts["held_back"] += sum(map(len, held.values()))
            self._sample("held_back", position.standing, listing, list(held))

    def _changes(self, position: _Position, listing: Listing) -> Iterator[Record]:
        said, meta = position.said, self._meta_for(listing.row)
        if self._entity.exists not in said.standing:
            yield self._claim(CREATE, self._entity.exists, said.address, meta)
        for place, (predicate, given) in enumerate(zip(self._predicates, listing.values, strict=True)):
            is_complete = self._occasion.snapshot and place not in listing.unsure
            if (is_complete or place in listing.emptied) and (predicate.multi or not given) and position.exists:
                yield from self._endings(predicate, said.address, meta, position.unsupported(predicate, given))
            old = said.texts(predicate.name, predicate.multi)
            if listing.slipped and old:
                continue
            for text, row in given.items():
                own_meta = meta if row == listing.row else self._meta_for(row)
                if text not in old and not (old and not text.isascii() and text in map(_composed, old)):
                    claim = self._claim(ADD if predicate.multi else SET, predicate.name, said.address, own_meta)
                    yield with_text(claim, predicate, text)
                elif self._occasion.stored:
                    yield from self._upholding(position.claims, self._occasion.stored, predicate, text, own_meta)

    def _upholding(
        self, claims: SourceClaims, stored: Past, predicate: Predicate, text: str, meta: str
    ) -> Iterator[Record]:
        """A person retracted this file's value, and now an earlier file gives it too. That must not bring it back."""
        for claim in claims.written_by(stored.id):
            if (
                (claim.type, claim.text) == (predicate.name, text)
                and claim.kind != REMOVE
                and not claims.unretracted(claim)
            ):
                ending = self._claim(REMOVE, predicate.name, claims.address, meta)
                ending.reason = f"Claim {claim.id} of this value was retracted or corrected."
                ending.origin = (claim.origin or claim.id) - 1  # So that it does not end a reinstatement.
                yield with_text(ending, predicate, text)

    def _endings(self, predicate: Predicate, address: str, meta: str, texts: set[str]) -> Iterator[Record]:
        if predicate.multi:
            for text in sorted(texts):
                yield with_text(self._claim(REMOVE, predicate.name, address, meta), predicate, text)
        elif any(texts):  # Empty text is what an empty cell would be.
            yield self._claim(REMOVE, predicate.name, address, meta)

    def _meta_for(self, row: int) -> str:
        return canonical_json({**self._about, "row": row}) if self._about else f'{{"row":{row}}}'

    def _claim(self, kind: str, name: str, address: str, meta: str | None) -> Record:
        occasion, own_source = self._occasion, True if kind in (REMOVE, DELETE) else None
        claim = Record(kind, name, address, None, None, self._feed.source, occasion.valid_from, None, None, own_source)
        claim.meta = meta
        if occasion.stored:
            claim.origin = occasion.stored.id  # Among claims of one date, it ranks as its file does.
        return claim

    def _sample(self, change: str, old: EntityState, listing: Listing | None, about: Sequence[Predicate]) -> None:
        if self._sampled[change] >= SAMPLES:
            return
        self._sampled[change] += 1
        fields = []
        for item in about[:_SAMPLE_FIELDS]:
            before = old.texts(item.name, item.multi)
            after = set(listing.values[self._predicates.index(item)]) if listing else set()
            after |= before if listing and item.multi and not self._occasion.snapshot else set()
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
