"""Loading files: `sdk.imports`. Each file is one commit, which ends with an `$import` entry that describes it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from hashlib import sha256

from ledger_core import limits
from ledger_core.errors import ErrorCode, LedgerError, shown
from ledger_core.ingest.columns import Layout, Remembered, check_settings
from ledger_core.ingest.deliveries import Delivery, read_delivery
from ledger_core.ingest.feeds import Feed, Past, folding_tag, undoing_tag
from ledger_core.ingest.files import Copy, File, Files, copied
from ledger_core.ingest.options import ImportOptions
from ledger_core.ingest.problems import refusal, refused_file
from ledger_core.ingest.reading.tables import is_workbook
from ledger_core.ingest.reading.workbooks import Workbook
from ledger_core.ingest.reports import ImportPreview, ImportReport, UndoReport, described
from ledger_core.ingest.suggestions import Inspection, inspect
from ledger_core.ingest.undoing import undo_import
from ledger_core.ingest.writing import FeedWriter, Outcome, Placement
from ledger_core.log.entries import Entry
from ledger_core.log.records import Actor, Record, SystemType
from ledger_core.progress import Progress, unobserved
from ledger_core.schema.model import Schema
from ledger_core.transactions.amendments import checked_reason
from ledger_core.transactions.batch import Batch
from ledger_core.transactions.ledger import Ledger, Terms
from ledger_core.transactions.schemas import extend_schema
from ledger_core.values.json import canonical_json
from ledger_core.values.media_types import content_type_of

__all__ = ["ImportReport", "Imports"]


class _RehearsedError(Exception):
    """Rolls a dry run's transaction back."""


class Imports:
    def __init__(self, ledger: Ledger, actor: Actor) -> None:
        self._ledger = ledger
        self._actor = actor

    def all(self, *, limit: int | None = None, before: int | None = None) -> list[ImportReport]:
        """Newest first, undone ones included. `before` is an import's id."""
        last = self._ledger.log.head().last_id if before is None else before - 1
        records = self._ledger.system_records(SystemType.IMPORT, last=last, limit=limit, backwards=True)
        entries = self._entries(list(records))
        undoings = map(UndoReport.of, self._entries(list(self._ledger.system_records(SystemType.IMPORT_UNDONE))))
        undone = {report.import_id: report for report in undoings}
        return [ImportReport.of(entry, undone.get(entry.id)) for entry in entries]

    def get(self, import_id: int) -> ImportReport:
        undoing = self._ledger.last_system_record(SystemType.IMPORT_UNDONE, tags=[undoing_tag(import_id)])
        [entry] = self._entries([self._require(import_id)])
        return ImportReport.of(entry, UndoReport.of(*self._entries([undoing])) if undoing else None)

    def sheets(self, file: File) -> list[str]:
        """Those of a workbook that hold data. Any other file has none."""
        with copied(file) as [copy]:
            return Workbook(copy.path, copy.name, unobserved).sheets if is_workbook(copy.path) else []

    def inspect(self, file: File, options: ImportOptions) -> Inspection:
        """How the file reads, with a field and a type for each column and a key, for a person to confirm."""
        with copied(file) as [copy]:
            schema, live = self._ledger.head().schema, self._feed(options).live
            last = live[-1].data["options"] if live else {}
            return inspect(copy, schema, options, self._remembered(options, schema), last)

    def check(self, files: Files, options: ImportOptions, *, progress: Progress = unobserved) -> None:
        """Reads the files, and raises what `load` would raise about them. Nothing is written."""
        with copied(files) as copies:
            self._check(_in_date_order(copies, options), options, progress)

    def preview(self, files: Files, options: ImportOptions, *, progress: Progress = unobserved) -> list[ImportPreview]:
        """What `load` would do. Nothing is written, but for several files the writer lock is held meanwhile."""
        with copied(files) as copies:
            deliveries = self._deliveries(_in_date_order(copies, options), options, progress)
            head, feed = self._ledger.head(), self._feed(options)
            if len(copies) == 1:
                placement = Placement(feed, next(deliveries), options, head.instant)
                return [_preview(placement, placement.rehearse(head.window, head.schema, progress))]
            previews = []

            def rehearse(batch: Batch) -> None:
                writer, schema = FeedWriter(self._ledger, batch, feed, progress), head.schema
                for delivery in deliveries:
                    placement = Placement(feed, delivery, options, batch.time)
                    previews.append(_preview(placement, writer.deliver(placement, schema)))
                    schema = delivery.layout.schema
                raise _RehearsedError

            with suppress(_RehearsedError):
                self._ledger.write(Terms(self._actor), rehearse)
            return previews

    def load(
        self,
        files: Files,
        options: ImportOptions,
        *,
        progress: Progress = unobserved,
        idempotency_key: str | None = None,
    ) -> list[ImportReport]:
        """Loads files in date order. All are read first, so a problem in any of them writes nothing."""
        return list(self.load_each(files, options, progress=progress, idempotency_key=idempotency_key))

    def load_each(
        self,
        files: Files,
        options: ImportOptions,
        *,
        progress: Progress = unobserved,
        idempotency_key: str | None = None,
    ) -> Iterator[ImportReport]:
        """Like `load`, giving each report as soon as its file is committed."""
        with copied(files) as copies:
            for index, delivery in enumerate(self._deliveries(_in_date_order(copies, options), options, progress)):
                yield self._load(delivery, options, progress, idempotency_key and f"{idempotency_key}/{index}")

    def undo(
        self, import_id: int, *, reason: str, progress: Progress = unobserved, idempotency_key: str | None = None
    ) -> UndoReport:
        """Retracts all that an import wrote, in one commit. What its source's other deliveries said is kept."""
        past, reason = Past.of(self._require(import_id)), checked_reason(reason)
        terms = Terms(self._actor, canonical_json({"undoes": past.id}), idempotency_key)
        written = self._ledger.write(terms, lambda batch: undo_import(self._ledger, batch, past, reason, progress))
        return UndoReport.of(*self._entries([self._ledger.require(written.entry_ids[-1])]))

    def _entries(self, records: list[Record]) -> list[Entry]:
        return self._ledger.head().entries(records)

    def _require(self, import_id: int) -> Record:
        record = self._ledger.log.record(import_id) if type(import_id) is int else None
        if record is None or record.type != SystemType.IMPORT:
            message, remedy = f"There is no import {shown(import_id)}.", "Take its id from the list of imports."
            raise LedgerError(ErrorCode.NOT_FOUND, message, value=import_id, remedy=remedy)
        return record

    def _feed(self, options: ImportOptions) -> Feed:
        return Feed(self._ledger, options.entity, options.source)

    def _remembered(self, options: ImportOptions, schema: Schema) -> Remembered:
        """References to another type are lower-cased if that type's own keys were."""
        own = schema.find_entity(options.entity)
        folded = frozenset(
            entity.prefix for entity in schema.entities if entity is not own and self._folds(entity.prefix)
        )
        return self._feed(options).remembered.then(Remembered(folded=folded))

    def _folds(self, prefix: str) -> bool:
        records = self._ledger.system_records(SystemType.IMPORT, tags=[folding_tag(prefix)], backwards=True)
        return any(self.get(record.id).undone is None for record in records)

    def _read(self, copies: Sequence[Copy], options: ImportOptions, progress: Progress) -> Iterator[Delivery]:
        """Each file as it reads once those before it are loaded."""
        schema = self._ledger.head().schema
        remembered = self._remembered(options, schema)
        for copy in copies:
            delivery = read_delivery(copy, schema, options, remembered, self._ledger.blobs, progress)
            if delivery.problems and not (options.lenient and delivery.listings):
                raise refusal(delivery.problems, delivery.problem_count, skippable=bool(delivery.listings))
            if not delivery.listings:
                raise refused_file(copy.name, "It has a header and no rows.", "Check that it is the right file.")
            yield delivery
            schema, remembered = delivery.layout.schema, remembered.then(delivery.layout.settled)

    def _check(self, copies: Sequence[Copy], options: ImportOptions, progress: Progress) -> list[str]:
        layouts = [delivery.layout for delivery in self._read(copies, options, progress)]
        return check_settings(copies[0].name, layouts, options)

    def _deliveries(self, copies: Sequence[Copy], options: ImportOptions, progress: Progress) -> Iterator[Delivery]:
        """Checked, all of them, before the first is given. Only one is held in memory at a time."""
        notes = self._check(copies, options, progress) if len(copies) > 1 else None
        for delivery in self._read(copies, options, progress):
            delivery.notes += check_settings(delivery.file.name, [delivery.layout], options) if notes is None else notes
            notes = []
            yield delivery

    def _load(self, delivery: Delivery, options: ImportOptions, progress: Progress, key: str | None) -> ImportReport:
        file, layout, outcomes = delivery.file, delivery.layout, []

        def build(batch: Batch) -> None:
            feed, schema = self._feed(options), batch.frame.schema
            extend_schema(batch, _with_layout(schema, layout, file.name))
            placement = Placement(feed, delivery, options, batch.time)
            outcomes.append(FeedWriter(self._ledger, batch, feed, progress).deliver(placement, schema))
            progress(f"Saving {file.name}", 0, None)
            with file.path.open("rb") as content:
                name = file.name[-limits.LABEL_CHARS :]
                self._ledger.blobs.put(content, content_type_of(name), filename=name, since=batch.time)
            for value in delivery.spilled.values():
                self._ledger.blobs.put(value, since=batch.time)
            folds = [folding_tag(layout.entity.prefix)] if layout.entity.prefix in layout.settled.folded else []
            batch.add_system(SystemType.IMPORT, outcomes[0].data, [feed.tag, *folds])

        about = canonical_json({"file": file.name, "blob": file.blob.hash})
        content = sha256((about + canonical_json(options.to_json())).encode()).digest() if key else None
        written = self._ledger.write(Terms(self._actor, about, key, content), build)
        samples = outcomes[0].samples if outcomes else ()
        return replace(self.get(written.entry_ids[-1]), problems=delivery.problems, samples=samples)


def _with_layout(schema: Schema, layout: Layout, name: str) -> Schema:
    """The schema may have grown while the file was being read. That matters only if it now differs from the file's."""
    if (now := schema.find_entity(layout.entity.name)) is None:
        return schema.with_entity(layout.entity)
    needed = [layout.entity.field_named[column.name] for column in layout.fields]
    if now.identity != layout.entity.identity or any(now.field_named.get(item.name, item) != item for item in needed):
        message = f"The schema changed while {name} was being read. Nothing of it was written."
        raise LedgerError(ErrorCode.CONDITION_FAILED, message, remedy="Load it again.")
    new = tuple(item for item in needed if item.name not in now.field_named)
    return schema.with_entity(replace(now, fields=now.fields + new))


def _preview(placement: Placement, outcome: Outcome) -> ImportPreview:
    return ImportPreview(**described(outcome.data), problems=placement.delivery.problems, samples=outcome.samples)


def _in_date_order(copies: Sequence[Copy], options: ImportOptions) -> list[Copy]:
    return sorted(copies, key=lambda copy: options.start_of(copy.name) or 0)
