from argparse import ArgumentParser
from typing import Any

from ledger_core.values.exports import json_value
from ledger_core.values.wording import counted
from workbench.ledgers.cuts import CutChoice, add_cut_arguments
from workbench.ledgers.models import Ledger
from workbench.terminal import WorkbenchCommand, add_format, read_text


class Command(WorkbenchCommand):
    help = "Print the rows of one rule, at any point in time. Nothing is written."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("ledger")
        parser.add_argument("rules", metavar="RULES.dl")
        parser.add_argument("--goal", required=True, metavar="NAME", help="a rule, or a field that is proposed")
        add_cut_arguments(parser)
        add_format(parser)

    def run(self, **options: Any) -> None:
        choice = CutChoice(options["as_of"], options["valid_at"], options["view"])
        sdk, text = Ledger.named(options["ledger"]).store, read_text(options["rules"])
        rows = choice.resolve(sdk).query(text, goal=options["goal"])
        if options["format"] == "jsonl":
            self.write_json_lines([json_value(value) for value in row] for row in rows)
        else:
            self.write_rows(options["format"], sdk.rules.columns(text, options["goal"]), rows)
        self.warn(f"{counted(len(rows), 'row')}.")
