from argparse import ArgumentParser
from typing import Any

from ledger_core.errors import invalid_argument
from ledger_core.values.exports import json_value
from workbench.imports.signals import imported
from workbench.ledgers.models import Ledger
from workbench.terminal import WorkbenchCommand, add_format, progress_bar

_COLUMNS = ("id", "seq", "file", "entity", "source", "valid_from", "added", "changed", "ended")


class Command(WorkbenchCommand):
    help = "List a ledger's imports, or undo one."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("ledger")
        parser.add_argument("--undo", type=int, metavar="ID", help="retract all that this import wrote")
        parser.add_argument("--reason", metavar="TEXT", help="why it is undone")
        add_format(parser)

    def run(self, **options: Any) -> None:
        ledger = Ledger.named(options["ledger"])
        if (options["undo"] is None) != (options["reason"] is None):
            raise invalid_argument("--undo and --reason go together.", "Give both.")
        if options["undo"] is None:
            self._list(ledger, options["format"])
        else:
            self._undo(ledger, options["undo"], options["reason"])

    def _list(self, ledger: Ledger, form: str) -> None:
        header = (*_COLUMNS, "undone")
        rows = [
            [*(getattr(report, name) for name in _COLUMNS), report.undone and report.undone.reason]
            for report in ledger.store.imports.all()
        ]
        if form == "jsonl":
            self.write_json_lines(dict(zip(header, map(json_value, row), strict=True)) for row in rows)
        else:
            self.write_rows(form, header, rows)

    def _undo(self, ledger: Ledger, import_id: int, reason: str) -> None:
        with progress_bar() as progress:
            report = ledger.store.imports.undo(import_id, reason=reason, progress=progress)
        counts = f"{report.retracted:,} retracted, {report.restated:,} restated for other deliveries"
        kept = f" Corrections that people made, and that stay: {report.corrections_kept:,}."
        self.say(
            f"Import {import_id} is undone: {counts} (commit {report.seq}).{kept if report.corrections_kept else ''}"
        )
        imported.send(type(self), ledger=ledger, actor=ledger.store.actor, in_worker=False)
