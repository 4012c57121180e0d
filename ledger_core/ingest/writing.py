"""Putting a delivery into a commit, and keeping the source's other deliveries true around it.

A delivery writes only what differs from the state at its date, so it leans on the claims before it. Where those
change, it is *restated*: compared anew from its stored file, with any difference written in its name.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ledger_core.facts.window import Window
from ledger_core.ingest.comparison import Comparison, Span
from ledger_core.ingest.deliveries import Delivery, read_delivery
from ledger_core.ingest.feeds import Feed, Past
from ledger_core.ingest.files import NamedFile, copied
from ledger_core.ingest.options import LEFT_OUT, ImportOptions
from ledger_core.ingest.reports import Sample
from ledger_core.progress import Progress
from ledger_core.schema.model import Schema
from ledger_core.transactions.batch import Batch
from ledger_core.transactions.ledger import Ledger
from ledger_core.values import times


class Outcome(NamedTuple):
    data: dict[str, Any]
    """That of the `$import` entry."""
    samples: Sequence[Sample]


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
        self._options = options
        start = options.start_of(delivery.file.name)
        self._date = date = now if start is None else start
        self._next = end = feed.next_snapshot(date)
        names = [column.name for column in delivery.layout.fields]
        if not any(past.date == end and past.replaces(names) for past in feed.live):
            end = None  # That snapshot leaves some of this file's word alone, so the claims cannot just lapse.
        self.span = Span(feed.source, start, end, feed.instants(date), options.snapshot, feed.undo_commits)
        self.leaning = [past for past in feed.live if past.date > date and (end is None or past.date < end)]
        self._timing = list(_timing_notes(feed, date, now))

    def outcome(self, comparison: Comparison, before: Schema, restated: Sequence[int] = ()) -> Outcome:
        delivery, options = self.delivery, self._options
        layout, known = delivery.layout, before.find_entity(options.entity)
        keys = [key.header for key in layout.keys]
        again = replace(options, keys=keys, mapping={}, types={}, multi={}).to_json()
        data = {
            "file": delivery.file.name,
            "blob": delivery.file.blob.hash,
            "entity": layout.entity.name,
            "source": options.source,
            "snapshot": options.snapshot,
            "valid_from": times.to_text(self._date),
            "valid_to": None if self._next is None else times.to_text(self._next),
            "mapping": layout.settled.mapping,
            "separators": layout.settled.separators,
            "folded": sorted(layout.settled.folded),
            "options": again | {name: item for name, item in delivery.read_as.items() if item},
            "new_fields": [
                item.name for item in layout.entity.fields if not known or item.name not in known.field_named
            ],
            "notes": [*delivery.notes, *comparison.notes, *self._timing],
            "problem_count": delivery.problem_count,
            "counts": comparison.counts,
            "restated": restated,
        }
        return Outcome(data, comparison.samples)

    def rehearse(self, window: Window, before: Schema, progress: Progress) -> Outcome:
        comparison = Comparison(window, self.delivery, self.span)
        deque(comparison.drafts(progress), maxlen=0)
        return self.outcome(comparison, before)


class FeedWriter:
    def __init__(self, ledger: Ledger, batch: Batch, feed: Feed, progress: Progress) -> None:
        self._ledger = ledger
        self._batch = batch
        self._feed = feed
        self._progress = progress

    def window(self) -> Window:
        """The log with what this commit holds so far."""
        self._batch.flush()
        return Window(self._ledger.log, self._batch.header(None, None))

    def _add(self, delivery: Delivery, span: Span) -> Comparison:
        comparison = Comparison(self.window(), delivery, span)
        for draft in comparison.drafts(self._progress):
            self._batch.add(draft)
        return comparison

    def deliver(self, placement: Placement, before: Schema) -> Outcome:
        count = self._batch.count
        comparison = self._add(placement.delivery, placement.span)
        leaning = placement.leaning if self._batch.count > count else []
        restated = self.restate(leaning, placement.delivery.layout.schema, placement.span.end)
        return placement.outcome(comparison, before, restated)

    def restate(self, deliveries: Sequence[Past], schema: Schema, end: int | None = None) -> list[int]:
        """They must be all that take effect from the first of them until `end`. Gives those that needed claims."""
        restated, feed = [], self._feed
        for place, past in enumerate(deliveries, 1):
            names = set(past.settled.mapping.values()) - {LEFT_OUT}
            if any(later.date == past.date and later.replaces(names) for later in deliveries[place:]):
                continue
            count, meta = self._batch.count, {"import": past.id, "file": past.data["file"], "blob": past.data["blob"]}
            with copied(NamedFile(past.data["file"], self._ledger.blobs.stream(past.data["blob"]))) as [file]:
                delivery = read_delivery(file, schema, past.options, past.settled, self._ledger.blobs, self._progress)
            instants = feed.instants(past.date)
            self._add(delivery, Span(feed.source, past.date, end, instants, past.snapshot, feed.undo_commits, meta))
            restated += [past.id] if self._batch.count > count else []
        return restated
