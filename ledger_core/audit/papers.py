"""Every file of a package that is made from its log. Exporting writes them, and verifying makes them again."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing

from ledger_core.audit import manifests
from ledger_core.audit.findings import Findings
from ledger_core.audit.histories import Histories
from ledger_core.audit.manifests import FileNote, Heading
from ledger_core.audit.provenance import Provenance
from ledger_core.audit.report.report import Report
from ledger_core.audit.tables import File, Tables
from ledger_core.audit.tally import Tally
from ledger_core.documents.states import DocumentLog
from ledger_core.log.records import BEFORE_FIRST_COMMIT, EVENT, SYSTEM_PREFIX, CommitRecord, Record, SystemType
from ledger_core.progress import Progress
from ledger_core.storage.log import Log
from ledger_core.values import times

LAYOUT = 2
"""Raise it with any change to the bytes of the report or of provenance.json: a verifier remakes only its own."""


class Papers(ExitStack):
    """Takes each leaf in order, and then gives the files. Its memory does not grow with the log."""

    def __init__(self, heading: Heading, *, readable: bool = True) -> None:
        """`readable` adds the report and provenance.json to the tables."""
        super().__init__()
        self.tally = Tally()
        self._heading = heading
        self._commit = BEFORE_FIRST_COMMIT
        self._histories = self.enter_context(closing(Histories()))
        self._tables = self.enter_context(closing(Tables(heading.format)))
        self._report = self.enter_context(closing(Report(heading, self.tally))) if readable else None
        self._provenance = self.enter_context(closing(Provenance(heading.ledger))) if readable else None

    def add(self, item: Record | CommitRecord, weight: int) -> None:
        """`weight` is the length of its line."""
        self.tally.add(item)
        if self._report:
            self._report.add_leaf(item)
        if isinstance(item, CommitRecord):
            self._commit = item
            self._histories.begin(item)
            if self._provenance:
                self._provenance.begin(item)
        elif item.kind != EVENT:
            if item.entity is None:
                raise ValueError("it names no entity")
            self._histories.add(item.entity, item, weight)
            if self._provenance:
                self._provenance.add_entry(item)
        elif item.type.startswith(SYSTEM_PREFIX):
            if item.type == SystemType.SCHEMA:
                self._tables.use(self.tally.schema)
            self._tables.add_event(item, self._commit)
            if self._report and self._provenance:
                self._report.add_event(item, self._commit)
                self._provenance.add_event(item)

    def end_log(self) -> None:
        """Gives back its memory, which running the rules will need."""
        self._histories.spill()

    def add_documents(self, log: Log, last_id: int) -> None:
        """After the last leaf: each document that the leaves revise, as a log that holds them has it at the cut."""
        documents = DocumentLog(log, last_id, snapshots=False)
        for document in sorted(self.tally.documents):
            self._tables.add_document(document, state := documents.state(document))
            if self._report:
                self._report.add_document(document, state)

    def files(
        self, findings: Findings, blobs: set[str], notes: Mapping[str, FileNote], progress: Progress
    ) -> Iterator[File]:
        """Read each before asking for the next. `blobs` are those that the package holds."""
        report, counts, done = self._report, self.tally.counts, 0
        unsupported, total = set(findings.unsupported), counts["claims"] + counts["retractions"]
        if report:
            report.expect(findings)
        histories = self._histories.read(self.tally.schema, times.from_text(self._heading.cut.valid_at))
        for number, history in enumerate(histories):
            self._tables.add_history(history)
            if report:
                report.add_history(history, unsupported)
                yield from report.finished_pages()
            done += len(history.records)
            if not number % 1000:
                progress("Making the tables", done, total)
        yield from self._tables.files()
        yield from findings.files()
        if report and self._provenance:
            progress("Making the report", 0, None)
            yield from report.remaining_pages(findings, blobs, notes)
            yield manifests.PROVENANCE, self._provenance.pieces()

    @property
    def lowest_format(self) -> int:
        return max(self.tally.format, self._tables.lowest_format)
