from argparse import ArgumentParser
from typing import Any

from ledger_core import ImportOptions, ImportReport, SDKStore
from ledger_core.ingest.problems import LISTED
from workbench.imports.pairs import pairs
from workbench.ledgers.models import Ledger
from workbench.terminal import WorkbenchCommand, progress_bar


class Command(WorkbenchCommand):
    help = "Load files into a ledger, which is created if it is missing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("ledger")
        add("files", nargs="+", metavar="FILE")
        add("--entity", required=True, help="what one row is, such as Company")
        add("--key", action="append", default=[], metavar="COLUMN", help="identifies a row; repeat it for several")
        add("--source", default="import", metavar="NAME", help="who says so")
        add("--snapshot", action="store_true", help="the file is the source's whole truth: what it lacks has ended")
        add("--valid-from", metavar="DATE|filename", help="from when the file holds; by default, from now")
        add("--map", action="append", default=[], metavar="COLUMN=FIELD")
        add("--type", action="append", default=[], metavar="COLUMN=TYPE", help="for a new column; also ref:Entity")
        add("--lenient", action="store_true", help="load what can be read, and list what was left out")

    def run(self, **options: Any) -> None:
        chosen = ImportOptions(
            **{name: options[name] for name in ("entity", "source", "snapshot", "valid_from", "lenient")},
            keys=options["key"],
            mapping=pairs(options["map"], "COLUMN=FIELD"),
            types=pairs(options["type"], "COLUMN=TYPE"),
        )
        with progress_bar() as progress:
            if Ledger.find(options["ledger"]) is None:
                # An import that is refused leaves no empty ledger behind.
                with SDKStore.from_schema_classes([]) as trial:
                    trial.imports.check(options["files"], chosen, progress=progress)
            reports = Ledger.found(options["ledger"]).store.imports.load(options["files"], chosen, progress=progress)
        for report in reports:
            self._report(report)

    def _report(self, report: ImportReport) -> None:
        for problem in report.problems[:LISTED]:
            self.warn(f"Warning: left out: {problem}")
        if len(report.problems) > LISTED:
            self.warn(f"Warning: and {len(report.problems) - LISTED:,} more.")
        counts = f"{report.added:,} added, {report.changed:,} changed, {report.ended:,} ended"
        summary = counts if report.added or report.changed or report.ended else "no change"
        held = f" {report.held_back:,} retracted or corrected values were not brought back." if report.held_back else ""
        self.say(f"{report.file}: {summary}, {report.unchanged:,} unchanged (commit {report.seq}).{held}")
