"""Putting a delivery into a commit, and keeping the source's other deliveries true around it.

The log must always hold the claims that loading the source's files in date order would write. A delivery writes only
what differs from the state before it, so where that state changes, it is *restated*: compared anew from its stored
file. Claims that it now needs are written in its name, and those that it no longer needs are retracted.
"""

from collections import deque
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from hashlib import sha256
from typing import Any, NamedTuple

from ledger_core.facts.window import Window
from ledger_core.ingest.comparison import Comparison, Occasion
from ledger_core.ingest.deliveries import Delivery
from ledger_core.ingest.feeds import Feed, Past
from ledger_core.ingest.options import ImportOptions
from ledger_core.ingest.reading.grids import READER
from ledger_core.ingest.reports import Sample
from ledger_core.ingest.source_claims import SourceClaims
from ledger_core.ingest.stored_files import StoredFiles
from ledger_core.log.records import Record
from ledger_core.progress import Progress
from ledger_core.schema.model import Schema
from ledger_core.transactions.amendments import retraction
from ledger_core.transactions.batch import Batch
from ledger_core.values import times
from ledger_core.values.json import canonical_json


class Outcome(NamedTuple):
    data: dict[str, Any]
    """That of the `$import` entry."""
    samples: Sequence[Sample]
    digest: str
    """Of what the file changes."""


def _timing_notes(feed: Feed, date: int, now: int) -> Iterator[str]:
    """Why a file may change nothing in the present, where its own date does not make that plain."""
    if date > now:
        yield f"It is valid from {times.to_datetime(date).date()}, which is still to come. Nothing of it holds yet."
    undated = (past for past in feed.live if past.snapshot and past.data["options"].get("valid_from") is None)
    if later := next((past for past in undated if past.date > date), None):
        yield (
            f"Import {later.id}, of {later.data['file']}, had no date. So it counts from when it was loaded, and "
            "replaces this file from then on. If it is the older one, undo it and load it again with its date."
        )


class Placement:
    """A new delivery among the feed's earlier and later ones."""

    def __init__(self, feed: Feed, delivery: Delivery, options: ImportOptions, now: int) -> None:
        self.delivery = delivery
        self._feed = feed
        self._options = options
        start = options.start_of(delivery.file.name)
        self.date = now if start is None else start
        self._occasion = Occasion(self.date, options.snapshot, start)
        self._next = feed.next_snapshot(self.date)
        self._timing = list(_timing_notes(feed, self.date, now))

    def comparison(self, window: Window) -> Comparison:
        return Comparison(window, self._feed, self.delivery, self._occasion)

    def outcome(self, comparison: Comparison, before: Schema) -> Outcome:
        delivery, options = self.delivery, self._options
        layout, known = delivery.layout, before.find_entity(options.entity)
        keys = [key.header for key in layout.keys]
        again = replace(options, keys=keys, mapping={}, types={}, multi={}).to_json()
        data: dict[str, Any] = {
            "file": delivery.file.name,
            "blob": delivery.file.blob.hash,
            "entity": layout.entity.name,
            "source": options.source,
            "snapshot": options.snapshot,
            "valid_from": times.to_text(self.date),
            "valid_to": None if self._next is None else times.to_text(self._next),
            "mapping": layout.settled.mapping,
            "separators": layout.settled.separators,
            "folded": sorted(layout.settled.folded),
            "currencies": layout.settled.currencies,
            "reader": READER,
            "options": again | {name: item for name, item in delivery.read_as.items() if item},
            "new_fields": [
                item.name for item in layout.entity.fields if not known or item.name not in known.field_named
            ],
            "notes": [*delivery.notes, *comparison.notes, *self._timing],
            "problem_count": delivery.problem_count,
            "counts": comparison.counts,
        }
        effect = [delivery.file.blob.hash, comparison.digest, data["valid_to"], data["counts"], len(data["new_fields"])]
        return Outcome(data, comparison.samples, sha256(canonical_json(effect).encode()).hexdigest())

    def rehearse(self, window: Window, before: Schema, progress: Progress) -> Outcome:
        comparison = self.comparison(window)
        deque(comparison.entities(progress), maxlen=0)
        return self.outcome(comparison, before)


class FeedWriter:
    """Writes one feed's part of a commit."""

    def __init__(self, files: StoredFiles, batch: Batch, feed: Feed, progress: Progress) -> None:
        self._files = files
        self._batch = batch
        self._feed = feed
        self._progress = progress
        self._restated: list[int] = []
        self._released: set[int] = set()
        self._mended = False
        feed.begin_commit(batch.seq)

    @property
    def summary(self) -> dict[str, Any]:
        """What the commit's last entry says of the other deliveries."""
        mended = {"mended": True} if self._mended else {}
        return {"restated": sorted(set(self._restated)), "released": sorted(self._released), **mended}

    def window(self) -> Window:
        """The log with what this commit holds so far."""
        self._batch.flush()
        return Window(self._files.ledger.log, self._batch.header(None, None))

    def deliver(self, placement: Placement, before: Schema) -> Outcome:
        feed, reason = (
            self._feed,
            f"It only repeats an earlier delivery, now that {placement.delivery.file.name} is loaded.",
        )
        previewed = None
        if feed.needs_mending and feed.has_later_than(placement.date) and not self._mended:
            previewed = placement.rehearse(self.window(), before, self._progress).digest
            self.mend()
        later = [past for past in feed.live if past.date > placement.date]
        comparison, touched = placement.comparison(self.window()), set()
        for claims, drafts in comparison.entities(self._progress):
            for draft in drafts:
                self._batch.add(draft)
            if later and (drafts or claims.involves_people):
                touched.add(claims.address)
        self._released |= comparison.released
        self.restate(later, touched, feed.fields | set(placement.delivery.layout.settled.mapping.values()), reason)
        outcome = placement.outcome(comparison, before)
        return Outcome(outcome.data | self.summary, outcome.samples, previewed or outcome.digest)

    def mend(self) -> None:
        """Restates every delivery in full: see `Feed.needs_mending`."""
        for past in self._feed.live:
            self._restate(past, None, "Loading its source's files in date order would not have written it.")
        self._mended = True

    def restate(self, later: Sequence[Past], touched: set[str], fields: set[str], reason: str) -> None:
        """After a change to some entities, goes through the deliveries that follow it, as far as the change reaches.

        A snapshot settles which entities there are, and its own fields. Only people's doings can reach past it.
        """
        unsettled: set[str] | None = None
        involving_people: set[str] = set()
        for past in later:
            reached = touched if unsettled is None or unsettled & past.fields else involving_people
            if reached:
                involving_people = involving_people | self._restate(past, reached, reason)
            if past.is_whole_truth:
                unsettled = (fields if unsettled is None else unsettled) - past.fields

    def _restate(self, past: Past, only: Collection[str] | None, reason: str) -> set[str]:
        """Gives the entities in whose claims people have had a hand."""
        delivery, count = self._files.read(past, only, self._progress), self._batch.count
        comparison = Comparison(
            self.window(), self._feed, delivery, Occasion(past.date, past.snapshot, past.date, past)
        )
        involving_people = set()
        for claims, needed in comparison.entities(self._progress, only):
            self._reconcile(past, claims, needed, reason)
            if claims.involves_people:
                involving_people.add(claims.address)
        self._released |= comparison.released
        if self._batch.count > count:
            self._restated.append(past.id)
        return involving_people

    def _reconcile(self, past: Past, claims: SourceClaims, needed: list[Record], reason: str) -> None:
        wanted, present = set(map(_statement, needed)), set()
        for claim in claims.written_by(past.id):
            # Version 1 of the importer let claims lapse, and gave restated ones no place in the order.
            is_in_place = claim.valid_to is None and (claim.seq == past.seq or claim.origin is not None)
            if _statement(claim) in wanted and (is_in_place or not claims.unretracted(claim)):
                present.add(_statement(claim))
            else:
                for needless in claims.to_withdraw(claim):
                    self._batch.add(retraction(needless, reason))
        for draft in needed:
            if _statement(draft) not in present:
                self._batch.add(draft)


def _statement(claim: Record) -> tuple[str, str, str | None]:
    return claim.kind, claim.type, claim.text
