from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from ledger_core.values.wording import counted
from workbench.ledgers.models import Ledger
from workbench.rules.models import outcome_words
from workbench.terminal import WorkbenchCommand, progress_bar, read_text


class Command(WorkbenchCommand):
    help = "Save a rule set under its file's name, run it, and queue its candidates for review."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("ledger")
        parser.add_argument("rules", metavar="RULES.dl")

    def run(self, **options: Any) -> None:
        sdk = Ledger.named(options["ledger"]).store
        saved = sdk.rules.save(Path(options["rules"]).stem, read_text(options["rules"]))
        with progress_bar() as progress:
            run = sdk.rules.run(saved.name, version=saved.version, progress=progress)
        fates = outcome_words(sdk.rules.outcome(run))
        self.say(f"{saved.name}, version {saved.version}: {counted(run.count, 'candidate')}{fates and ', '}{fates}.")
