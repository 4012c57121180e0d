from argparse import ArgumentParser
from collections.abc import Sequence
from typing import Any

from ledger_core import ImportOptions, SDKStore
from ledger_core.ingest.files import Copy, copied
from ledger_core.ingest.reports import ImportPreview, Sample
from workbench.imports.pairs import pairs, separator, separators
from workbench.imports.signals import imported
from workbench.ledgers.models import Ledger
from workbench.terminal import WorkbenchCommand, progress_bar

_AS_GIVEN = "entity source snapshot valid_from fold_keys lenient sheet header_row encoding time_zone".split()
_MARKS = {"added": "+", "changed": "~", "ended": "-", "held_back": "!"}


class Command(WorkbenchCommand):
    help = "Load CSV, TSV, XLSX, JSON or JSON Lines files into a ledger, which is created if it is missing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        several: dict[str, Any] = {"action": "append", "default": []}
        add("ledger")
        add("files", nargs="+", metavar="FILE")
        add("--entity", required=True, help="what one row is, such as Company")
        add("--key", **several, metavar="COLUMN", help="identifies a row; repeat it for several; default: its number")
        add("--source", default="import", metavar="NAME", help="who says so")
        add("--snapshot", action="store_true", help="the file is the source's whole truth: what it lacks has ended")
        add("--valid-from", metavar="DATE|filename", help="from when the file holds; by default, from now")
        add("--map", **several, metavar="COLUMN=FIELD", help="the field that a column feeds; - leaves it out")
        add("--type", **several, metavar="COLUMN=TYPE", help="for a new column, which is text otherwise; or ref:Entity")
        add("--multi", **several, metavar="COLUMN[=SEPARATOR]", help="gather several values; the default is |")
        add("--fold-keys", action="store_true", help="lower-case the keys")
        add("--lenient", action="store_true", help="load what can be read, and list what was left out")
        add("--dry-run", action="store_true", help="show what would be added, changed and ended, and write nothing")
        add = parser.add_argument_group("when the file leaves it open").add_argument
        add("--sheet", metavar="NAME")
        add("--header-row", type=int, metavar="N")
        add("--encoding", metavar="NAME", help="such as cp1250")
        add("--delimiter", metavar="CHARACTER", help="such as ; or tab")
        add("--decimal", **several, metavar="[COLUMN=].|,", help="the decimal mark")
        add("--date-order", **several, metavar="[COLUMN=]dmy|mdy|ymd")
        add("--time-zone", metavar="NAME", help="for times with no offset, such as Europe/Oslo")

    def run(self, **options: Any) -> None:
        chosen, ledger = _chosen(options), Ledger.find(options["ledger"])
        with copied(options["files"]) as files:
            if ledger is None:
                # A dry run, or an import that is refused, leaves no empty ledger behind.
                with SDKStore.from_schema_classes([]) as trial:
                    if options["dry_run"]:
                        return self._rehearse(trial, files, chosen)
                    with progress_bar() as progress:
                        trial.imports.check(files, chosen, progress=progress)
                ledger = Ledger.found(options["ledger"])
            self._note_new_type(ledger.store, chosen.entity)
            if options["dry_run"]:
                return self._rehearse(ledger.store, files, chosen)
            return self._load(ledger, files, chosen)

    def _note_new_type(self, sdk: SDKStore, entity: str) -> None:
        """A misspelt name, or one from before a migration, would begin a second type unseen."""
        schema = sdk.head().schema
        if schema.entities and schema.find_entity(entity) is None:
            others = ", ".join(known.name for known in schema.entities)
            self.warn(f"Note: {entity} is a new entity type. If you meant one of these, change --entity: {others}.")

    def _rehearse(self, sdk: SDKStore, files: Sequence[Copy], chosen: ImportOptions) -> None:
        with progress_bar() as progress:
            previews = sdk.imports.preview(files, chosen, progress=progress)
        for preview in previews:
            self._report(preview, "dry run, nothing written")
            if preview.new_fields:
                self.say(f"  new fields: {', '.join(preview.new_fields)}")
            for sample in sorted(preview.samples, key=lambda sample: list(_MARKS).index(sample.change)):
                self.say(f"  {_MARKS[sample.change]} {_line(sample)}".replace("\n", "\\n"))

    def _load(self, ledger: Ledger, files: Sequence[Copy], chosen: ImportOptions) -> None:
        reports = []
        try:
            with progress_bar() as progress:
                for report in ledger.store.imports.load_each(files, chosen, progress=progress):
                    reports.append(report)
        finally:  # The files that were committed before a Ctrl-C stay, and so must be reported.
            for report in reports:
                self._report(report, f"commit {report.seq}")
        imported.send(type(self), ledger=ledger, actor=ledger.store.actor, in_worker=False)

    def _report(self, report: ImportPreview, where: str) -> None:
        for note in report.notes:
            self.warn(f"Note: {report.file}: {note}")
        for problem in report.problems:
            self.warn(f"Warning: left out: {problem}")
        if report.problem_count > len(report.problems):
            self.warn(f"Warning: and {report.problem_count - len(report.problems):,} more.")
        if report.ends_many:
            self.warn(f"Warning: {report.file} ends {report.ended:,} of the source's {report.known:,} entities.")
        counts = f"{report.added:,} added, {report.changed:,} changed, {report.ended:,} ended"
        summary = counts if report.added or report.changed or report.ended else "no change"
        values = "value was" if report.held_back == 1 else "values were"
        held = f" {report.held_back:,} retracted or corrected {values} not brought back." if report.held_back else ""
        self.say(f"{report.file}: {summary}, {report.unchanged:,} unchanged ({where}).{held}")


def _chosen(options: dict[str, Any]) -> ImportOptions:
    general: dict[str, Any] = {
        name: next((style for style in reversed(options[name]) if "=" not in style), None)
        for name in ("decimal", "date_order")
    }
    by_column = [style for style in (*options["decimal"], *options["date_order"]) if "=" in style]
    return ImportOptions(
        **{name: options[name] for name in _AS_GIVEN},
        **general,
        keys=options["key"],
        mapping=pairs(options["map"], "COLUMN=FIELD"),
        types=pairs(options["type"], "COLUMN=TYPE"),
        multi=separators(options["multi"]),
        conventions=pairs(by_column, "COLUMN=CONVENTION"),
        delimiter=options["delimiter"] and separator(options["delimiter"]),
    )


def _line(sample: Sample) -> str:
    if sample.change == "held_back":
        fields = [f"{item.field} {item.new} is not brought back" for item in sample.fields]
    elif sample.change == "changed":
        fields = [f"{item.field} {item.old or '(none)'} -> {item.new or '(none)'}" for item in sample.fields]
    else:
        fields = [f"{item.field} {item.new or item.old}" for item in sample.fields]
    return f"{sample.key}: {'; '.join(fields)}" if fields else sample.key
