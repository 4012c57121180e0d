from argparse import ArgumentParser
from typing import Any

from workbench.ledgers.models import Ledger
from workbench.terminal import WorkbenchCommand, progress_bar


class Command(WorkbenchCommand):
    help = "Write an audit package that verifies offline."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("ledger")
        parser.add_argument("out", metavar="OUT.zip")

    def run(self, **options: Any) -> None:
        with progress_bar() as progress:
            package = Ledger.named(options["ledger"]).store.export_package(options["out"], progress=progress)
        self.say(f"Wrote {package.path}, up to commit {package.manifest.cut.seq}.")
        self.say(f"Verifier key: {package.manifest.key}")
