from argparse import ArgumentParser
from typing import Any

from ledger_core import EntityChange
from ledger_core.values.exports import json_value
from workbench.history.downloads import CHANGE_COLUMNS, change_rows
from workbench.ledgers.cuts import CutChoice
from workbench.ledgers.models import Ledger
from workbench.terminal import WorkbenchCommand, add_format


class Command(WorkbenchCommand):
    help = "Print what differs between two points in time. Either side defaults to the head."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("ledger")
        for side in ("from", "to"):
            parser.add_argument(f"--{side}", default="", metavar="SEQ|TIME", help="as recorded at a commit or a time")
            parser.add_argument(f"--{side}-valid", default="", metavar="TIME", help="as it held in the world then")
        parser.add_argument("--view", default="", metavar="NAME", help="through a named view")
        add_format(parser)

    def run(self, **options: Any) -> None:
        sdk = Ledger.named(options["ledger"]).store
        old, new = (
            CutChoice(options[side], options[f"{side}_valid"], options["view"]).resolve(sdk) for side in ("from", "to")
        )
        if options["format"] == "jsonl":
            self.write_json_lines(map(_as_json, old.diff(new)))
        else:
            self.write_rows(options["format"], CHANGE_COLUMNS, change_rows(old.diff(new)))


def _as_json(change: EntityChange) -> dict[str, Any]:
    return {
        "change": change.change,
        "entity": change.ref.entity,
        "key": {name: json_value(value) for name, value in change.ref.identity.items()},
        "correction": change.correction,
        "fields": {
            item.field: {"old": json_value(item.old), "new": json_value(item.new), "correction": item.correction}
            for item in change.fields
        },
    }
