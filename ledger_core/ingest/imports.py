"""Loading files: `sdk.imports`. Each file is one commit, which ends with an `$import` entry that describes it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from hashlib import sha256

from ledger_core import limits
from ledger_core.errors import ErrorCode, LedgerError, invalid_argument, shown
from ledger_core.ingest.abandoned import abandoned_in
from ledger_core.ingest.columns import Layout, Remembered, check_settings
from ledger_core.ingest.deliveries import Delivery, read_delivery
from ledger_core.ingest.feeds import Feed, Past, currency_tag, folding_tag, undoing_tag
from ledger_core.ingest.files import Copy, File, Files, copied
from ledger_core.ingest.options import ImportOptions
from ledger_core.ingest.problems import refusal, refused_file
from ledger_core.ingest.reading.tables import is_workbook
from ledger_core.ingest.reading.workbooks import Workbook
from ledger_core.ingest.reports import ImportPreview, ImportReport, UndoReport, described
from ledger_core.ingest.stored_files import StoredFiles
from ledger_core.ingest.suggestions import Inspection, inspect
from ledger_core.ingest.undoing import undo_import
from ledger_core.ingest.writing import FeedWriter, Outcome, Placement
from ledger_core.log.entries import Entry
from ledger_core.log.records import Actor, Record, SystemType
from ledger_core.progress import Progress, unobserved
from ledger_core.schema.model import Schema
from ledger_core.schema.renames import Renames
from ledger_core.transactions.amendments import checked_reason
from ledger_core.transactions.batch import Batch
from ledger_core.transactions.ledger import Terms
from ledger_core.transactions.schemas import extend_schema
from ledger_core.values.json import canonical_json
from ledger_core.values.media_types import content_type_of

__all__ = ["ImportReport", "Imports"]


class _RehearsedError(Exception):
    """Rolls a dry run's transaction back."""


class Imports:
    def __init__(self, files: StoredFiles, actor: Actor) -> None:
        self._files = files
        self._ledger = files.ledger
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
        options = self._in_todays_names(options)
        with copied(file) as [copy]:
            schema, live = self._ledger.head().schema, self._feed(options).live
            last = live[-1] if live else None
            remembered = self._remembered(options, schema)
            return inspect(copy, remembered.abandoned.left_out_of(schema, options.entity), options, remembered, last)

    def check(self, files: Files, options: ImportOptions, *, progress: Progress = unobserved) -> None:
        """Reads the files, and raises what `load` would raise about them. Nothing is written."""
        options = self._in_todays_names(options)
        with copied(files) as copies:
            self._check(_in_date_order(copies, options), options, progress)

    def preview(self, files: Files, options: ImportOptions, *, progress: Progress = unobserved) -> list[ImportPreview]:
        """What `load` would do. Nothing is written, but for several files the writer lock is held meanwhile."""
        options = self._in_todays_names(options)
        with copied(files) as copies:
            deliveries = self._deliveries(_in_date_order(copies, options), options, progress)
            head, feed = self._ledger.head(), self._feed(options)
            if len(copies) == 1:
                placement = Placement(feed, next(deliveries), options, head.instant)
                return [_preview(placement, placement.rehearse(head.window, head.schema, progress))]
            previews = []

            def rehearse(batch: Batch) -> None:
                writer, schema = FeedWriter(self._files, batch, feed, progress), head.schema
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
        previewed: Sequence[str] = (),
    ) -> list[ImportReport]:
        """Loads files in date order. All are read first, so a problem in any of them writes nothing.

        `previewed` has the `digest` of each file's preview. A file that would now do something else is refused.
        """
        return list(
            self.load_each(files, options, progress=progress, idempotency_key=idempotency_key, previewed=previewed)
        )

    def load_each(
        self,
        files: Files,
        options: ImportOptions,
        *,
        progress: Progress = unobserved,
        idempotency_key: str | None = None,
        previewed: Sequence[str] = (),
    ) -> Iterator[ImportReport]:
        """Like `load`, giving each report as soon as its file is committed."""
        options = self._in_todays_names(options)
        with copied(files) as copies:
            if previewed and len(previewed) != len(copies):
                raise invalid_argument("previewed does not have one digest for each file.", "Preview the same files.")
            for index, delivery in enumerate(self._deliveries(_in_date_order(copies, options), options, progress)):
                key = idempotency_key and f"{idempotency_key}/{index}"
                yield self._load(delivery, options, progress, key, previewed[index] if previewed else None)

    def undo(
        self, import_id: int, *, reason: str, progress: Progress = unobserved, idempotency_key: str | None = None
    ) -> UndoReport:
        """Retracts all that an import wrote, in one commit. What its source's other deliveries said is kept."""
        past, reason = Past.of(self._require(import_id)), checked_reason(reason)
        terms = Terms(self._actor, canonical_json({"undoes": past.id}), idempotency_key)
        written = self._ledger.write(terms, lambda batch: undo_import(self._files, batch, past, reason, progress))
        return UndoReport.of(*self._entries([self._ledger.require(written.entry_ids[-1])]))

    def _entries(self, records: list[Record]) -> list[Entry]:
        return self._ledger.head().entries(records)

    def _require(self, import_id: int) -> Record:
        record = self._ledger.log.record(import_id) if type(import_id) is int else None
        if record is None or record.type != SystemType.IMPORT:
            message, remedy = f"There is no import {shown(import_id)}.", "Take its id from the list of imports."
            raise LedgerError(ErrorCode.NOT_FOUND, message, value=import_id, remedy=remedy)
        return record

    def _renames(self, schema: Schema) -> Renames:
        return Renames((record.data["plan"] for record in self._ledger.system_records(SystemType.MIGRATION)), schema)

    def _in_todays_names(self, options: ImportOptions) -> ImportOptions:
        """A former name would otherwise begin a second entity type, and split the data."""
        schema = self._ledger.head().schema
        renamed = None if schema.find_entity(options.entity) else self._renames(schema).entity(options.entity)
        return replace(options, entity=renamed.name) if renamed else options

    def _feed(self, options: ImportOptions) -> Feed:
        return Feed(self._ledger, options.entity, options.source)

    def _remembered(self, options: ImportOptions, schema: Schema) -> Remembered:
        """References to another type are lower-cased if that type's own keys were."""
        own = schema.find_entity(options.entity)
        folded = frozenset(
            entity.prefix for entity in schema.entities if entity is not own and self._folds(entity.prefix)
        )
        priced = self._standing(currency_tag(own.prefix)) if own else ()
        currencies = {name: sign for past in priced for name, sign in past.settled.currencies.items()}
        abandoned = abandoned_in(self._ledger, self._ledger.head(), options.entity)
        former = self._renames(schema).former_fields(own) if own else {}
        return self._feed(options).remembered.then(
            Remembered(folded=folded, currencies=currencies, abandoned=abandoned, former=former)
        )

    def _folds(self, prefix: str) -> bool:
        return any(self._standing(folding_tag(prefix)))

    def _standing(self, tag: str) -> Iterator[Past]:
        """The imports with a tag, of any source, that are not undone."""
        undone = {record.data["import"] for record in self._ledger.system_records(SystemType.IMPORT_UNDONE)}
        records = self._ledger.system_records(SystemType.IMPORT, tags=[tag])
        return (Past.of(record) for record in records if record.id not in undone)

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

    def _fit_schema(self, batch: Batch, layout: Layout, name: str) -> None:
        """The schema may have changed while the file was read. That matters only if it differs from the file's."""
        schema, wanted = batch.frame.schema, layout.entity
        if (now := schema.find_entity(wanted.name)) is None:
            extend_schema(batch, schema.with_entity(wanted))
            return
        needed = {column.name: wanted.field_named[column.name] for column in layout.fields}
        differing = {item.name for item in now.fields if needed.get(item.name, item) != item}
        has_new_key = now.identity != wanted.identity
        with_needed_fields = schema.with_entity(replace(now, fields=tuple((now.field_named | needed).values())))
        if not (differing or has_new_key):
            extend_schema(batch, with_needed_fields)
            return
        abandoned = abandoned_in(self._ledger, batch.frame, wanted.name)
        if not differing <= abandoned.fields or (has_new_key and not abandoned.key):
            message = f"The schema changed while {name} was being read. Nothing of it was written."
            raise LedgerError(ErrorCode.CONDITION_FAILED, message, remedy="Load it again.")
        if has_new_key:
            batch.add_schema(schema.with_entity(wanted), [now.exists, *map(now.predicate, now.field_named)])
        else:
            batch.add_schema(with_needed_fields, list(map(now.predicate, differing)))

    def _load(
        self, delivery: Delivery, options: ImportOptions, progress: Progress, key: str | None, previewed: str | None
    ) -> ImportReport:
        file, layout, outcomes = delivery.file, delivery.layout, []

        def build(batch: Batch) -> None:
            feed, schema = self._feed(options), batch.frame.schema
            self._fit_schema(batch, layout, file.name)
            placement = Placement(feed, delivery, options, batch.time)
            outcomes.append(FeedWriter(self._files, batch, feed, progress).deliver(placement, schema))
            if previewed not in (None, outcomes[0].digest):
                message = f"The ledger has changed since the preview, and {file.name} would now do something else."
                raise LedgerError(
                    ErrorCode.STALE_PREVIEW, f"{message} Nothing was written.", remedy="Preview it again."
                )
            progress(f"Saving {file.name}", 0, None)
            with file.path.open("rb") as content:
                name = file.name[-limits.LABEL_CHARS :]
                self._ledger.blobs.put(content, content_type_of(name), filename=name, since=batch.time)
            for value in delivery.spilled.values():
                self._ledger.blobs.put(value, since=batch.time)
            batch.add_system(SystemType.IMPORT, outcomes[0].data, [feed.tag, *_tags_of(layout)])

        about = canonical_json({"file": file.name, "blob": file.blob.hash})
        content = sha256((about + canonical_json(options.to_json())).encode()).digest() if key else None
        written = self._ledger.write(Terms(self._actor, about, key, content), build)
        samples = outcomes[0].samples if outcomes else ()
        return replace(self.get(written.entry_ids[-1]), problems=delivery.problems, samples=samples)


def _tags_of(layout: Layout) -> Iterator[str]:
    """By these, other sources' imports find what they must keep to."""
    prefix = layout.entity.prefix
    if prefix in layout.settled.folded:
        yield folding_tag(prefix)
    if layout.settled.currencies:
        yield currency_tag(prefix)


def _preview(placement: Placement, outcome: Outcome) -> ImportPreview:
    problems = placement.delivery.problems
    return ImportPreview(**described(outcome.data), problems=problems, samples=outcome.samples, digest=outcome.digest)


def _in_date_order(copies: Sequence[Copy], options: ImportOptions) -> list[Copy]:
    return sorted(copies, key=lambda copy: options.start_of(copy.name) or 0)
