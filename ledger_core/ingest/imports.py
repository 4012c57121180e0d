"""Loading files: `sdk.imports`. Each file is one commit, which ends with an `$import` entry that describes it."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from ledger_core.errors import ErrorCode, LedgerError, shown
from ledger_core.ingest.columns import lay_out, loosely
from ledger_core.ingest.comparison import Comparison, Span
from ledger_core.ingest.deliveries import Delivery, gather
from ledger_core.ingest.options import ImportOptions
from ledger_core.ingest.problems import Problem, refusal
from ledger_core.ingest.reading import read_table
from ledger_core.log.entries import Entry
from ledger_core.log.records import Actor, Record, SystemType
from ledger_core.progress import Progress, unobserved
from ledger_core.schema.model import Schema
from ledger_core.transactions.batch import Batch
from ledger_core.transactions.ledger import Ledger, Terms
from ledger_core.transactions.schemas import extend_schema
from ledger_core.values import times
from ledger_core.values.json import canonical_json
from ledger_core.values.refs import Blob
from ledger_core.values.text import snake_case

File = str | os.PathLike[str]


@dataclass(frozen=True, slots=True)
class ImportReport:
    """The counts are of entities, against what the same source said at the file's date."""

    id: int
    seq: int
    actor: Actor
    time: datetime
    file: str
    blob: Blob
    entity: str
    source: str
    snapshot: bool
    valid_from: datetime
    added: int
    changed: int
    ended: int
    unchanged: int
    held_back: int
    """Values that the file repeats, but that somebody retracted or corrected, and that stay so."""
    problems: Sequence[Problem] = ()
    """What a lenient import left out. Only the report that `load` returns has them."""

    @classmethod
    def of(cls, entry: Entry) -> "ImportReport":
        data = entry.data
        start = times.to_datetime(times.from_text(data["valid_from"]))
        described = (data["file"], Blob(data["blob"]), data["entity"], data["source"], data["snapshot"], start)
        return cls(entry.id, entry.seq, entry.actor, entry.time, *described, **data["counts"])


class Imports:
    def __init__(self, ledger: Ledger, actor: Actor) -> None:
        self._ledger = ledger
        self._actor = actor

    def all(self, *, limit: int | None = None) -> list[ImportReport]:
        """Newest first."""
        records = self._ledger.system_records(SystemType.IMPORT, limit=limit, backwards=True)
        return [ImportReport.of(entry) for entry in self._ledger.head().entries(records)]

    def load(
        self,
        files: File | Iterable[File],
        options: ImportOptions,
        *,
        progress: Progress = unobserved,
        idempotency_key: str | None = None,
    ) -> list[ImportReport]:
        """Loads files in date order. All are read first, so a problem in any of them writes nothing."""
        paths = _in_date_order(files, options)
        if len(paths) > 1:
            self.check(paths, options, progress=progress)
        else:
            _check_options(paths, options)
        keys = [idempotency_key and f"{idempotency_key}/{index}" for index in range(len(paths))]
        return [self._load(path, options, progress, key) for path, key in zip(paths, keys, strict=True)]

    def _earlier(self, options: ImportOptions) -> list[Record]:
        return list(self._ledger.system_records(SystemType.IMPORT, tags=[_feed_tag(options)]))

    def _remembered(self, options: ImportOptions) -> dict[str, str]:
        return {column: name for record in self._earlier(options) for column, name in record.data["mapping"].items()}

    def _read(
        self, path: Path, options: ImportOptions, schema: Schema, remembered: Mapping[str, str], progress: Progress
    ) -> Delivery:
        table = read_table(path, path.name)
        delivery = gather(table, lay_out(table, schema, options, remembered), progress)
        if delivery.problems and not options.lenient:
            raise refusal(delivery.problems, skippable=True)
        if not delivery.rows:
            raise refusal([Problem(path.name, "It has no rows that can be read.", "Check that it is the right file.")])
        return delivery

    def check(self, files: File | Iterable[File], options: ImportOptions, *, progress: Progress = unobserved) -> None:
        """Reads the files, and raises what `load` would raise about them. Nothing is written."""
        paths = _in_date_order(files, options)
        _check_options(paths, options)
        schema, remembered = self._ledger.head().schema, self._remembered(options)
        for path in paths:
            layout = self._read(path, options, schema, remembered, progress).layout
            schema, remembered = layout.schema, remembered | layout.mapping

    def _load(self, path: Path, options: ImportOptions, progress: Progress, key: str | None) -> ImportReport:
        schema = self._ledger.head().schema
        delivery = self._read(path, options, schema, self._remembered(options), progress)
        with path.open("rb") as content:
            about = {"file": path.name, "blob": self._ledger.blobs.put(content).hash}

        def build(batch: Batch) -> None:
            if batch.frame.schema != schema:
                message = f"The schema changed while {path.name} was being read. Nothing was written."
                raise LedgerError(ErrorCode.CONDITION_FAILED, message, remedy="Load it again.")
            extend_schema(batch, delivery.layout.schema)
            batch.add_system(
                SystemType.IMPORT, about | self._write(batch, delivery, options, progress), [_feed_tag(options)]
            )

        written = self._ledger.write(Terms(self._actor, canonical_json(about), key), build)
        [entry] = self._ledger.head().entries([self._ledger.require(written.entry_ids[-1])])
        return replace(ImportReport.of(entry), problems=delivery.problems)

    def _write(self, batch: Batch, delivery: Delivery, options: ImportOptions, progress: Progress) -> dict[str, Any]:
        start = options.start_of(delivery.name)
        date = batch.time if start is None else start
        snapshots = (times.from_text(r.data["valid_from"]) for r in self._earlier(options) if r.data["snapshot"])
        span = Span(options.source, start, min((later for later in snapshots if later > date), default=None))
        comparison = Comparison(batch.frame, delivery, span, snapshot=options.snapshot)
        for draft in comparison.drafts(progress):
            batch.add(draft)
        return {
            "entity": delivery.layout.entity.name,
            "source": options.source,
            "snapshot": options.snapshot,
            "valid_from": times.to_text(date),
            "mapping": delivery.layout.mapping,
            "counts": comparison.counts,
        }


def _feed_tag(options: ImportOptions) -> str:
    return f"$import:{snake_case(options.entity)}:{options.source}"


def _in_date_order(files: File | Iterable[File], options: ImportOptions) -> list[Path]:
    paths = map(Path, [files] if isinstance(files, str | os.PathLike) else files)
    return sorted(paths, key=lambda path: options.start_of(path.name) or 0)


def _check_options(paths: Sequence[Path], options: ImportOptions) -> None:
    headers = {loosely(header) for path in paths for header in read_table(path, path.name).header}
    if unknown := [column for column in options.types if loosely(column) not in headers]:
        message = f"--type names {shown(unknown[0])}, which is no column."
        raise refusal([Problem(paths[0].name, message, "Check its spelling.")])
