from argparse import ArgumentParser
from datetime import timedelta
from typing import Any

from ledger_core.errors import invalid_argument
from ledger_core.transactions.garbage import GRACE
from ledger_core.values.spreadsheets import plain_text
from ledger_core.values.wording import counted
from workbench.ledgers.models import Ledger
from workbench.terminal import WorkbenchCommand, add_format

_MOST_DAYS = 36_500
_COLUMNS = ("hash", "size", "content_type", "stored")


class Command(WorkbenchCommand):
    help = "Remove the stored files that nothing in a ledger's history names."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("ledger")
        parser.add_argument("--grace-days", type=float, default=GRACE.days, metavar="N", help="keep younger files")
        parser.add_argument("--dry-run", action="store_true", help="list them, and remove nothing")
        add_format(parser)

    def run(self, **options: Any) -> None:
        if not 0 <= (days := options["grace_days"]) <= _MOST_DAYS:
            raise invalid_argument(f"--grace-days is {days:g}.", f"Give a number from 0 to {_MOST_DAYS:,}.")
        store = Ledger.named(options["ledger"]).store
        garbage = store.collect_garbage(grace=timedelta(days=days), dry_run=options["dry_run"])
        rows = [(info.blob.hash, info.size, info.content_type, plain_text(info.stored)) for info in garbage]
        if options["format"] == "jsonl":
            self.write_json_lines(dict(zip(_COLUMNS, row, strict=True)) for row in rows)
        elif rows or options["format"] == "csv":
            self.write_rows(options["format"], _COLUMNS, rows)
        amount = f"{counted(len(garbage), 'file')}, {counted(sum(info.size for info in garbage), 'byte')}"
        self.warn(f"Would remove {amount}. Nothing was removed." if options["dry_run"] else f"Removed {amount}.")
