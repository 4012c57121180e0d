from argparse import ArgumentParser
from typing import Any

from workbench.ledgers.models import Ledger
from workbench.terminal import WorkbenchCommand, progress_bar


class Command(WorkbenchCommand):
    help = "Drop a ledger's projections, and make them again from its log."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("ledger")

    def run(self, **options: Any) -> None:
        ledger = Ledger.named(options["ledger"])
        with progress_bar() as progress:
            ledger.store.audit.rebuild(progress=progress)
        self.say(f"Rebuilt the projections of {ledger.name}.")
