from argparse import ArgumentParser
from typing import Any

from workbench.ledgers.models import Ledger
from workbench.terminal import WorkbenchCommand


class Command(WorkbenchCommand):
    help = "Print a ledger's signed checkpoint, to keep elsewhere."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("ledger")

    def run(self, **options: Any) -> None:
        audit = Ledger.named(options["ledger"]).store.audit
        self.stdout.write(audit.checkpoint().note)
        self.warn(f"Verifier key: {audit.verifier_key}")
