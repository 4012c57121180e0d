from argparse import ArgumentParser
from typing import Any

from ledger_core.errors import invalid_argument
from workbench.backups.manifests import extent
from workbench.backups.transfers import move_out
from workbench.ledgers.models import Ledger
from workbench.terminal import WorkbenchCommand, progress_bar


class Command(WorkbenchCommand):
    help = "Move a ledger to a file or to PostgreSQL, with the same Merkle root, and seal it here."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("ledger", metavar="LEDGER")
        parser.add_argument("target", metavar="FILE|URL")
        parser.add_argument("--copy", action="store_true", help="leave it open to writes here")

    def run(self, **options: Any) -> None:
        ledger, target = Ledger.named(options["ledger"]), options["target"]
        if target in ("", ":memory:"):
            raise invalid_argument("That target would keep nothing.", "Give a file, or a postgresql:// URL.")
        with progress_bar() as progress:
            *earlier, (commits, root) = move_out(ledger, target, progress, seal=not options["copy"])
        for generation, (old_commits, old_root) in enumerate(earlier, 1):
            self.say(f"Copied {ledger.sealed(generation)} beside it: {extent(old_commits, old_root)}")
        self.say(f"{'Copied' if options['copy'] else 'Moved'} {ledger.name}: {extent(commits, root)}")
        if not options["copy"]:
            self.warn(f"Here, {ledger.name} can now only be read. To use it elsewhere, run workbench adopt there.")
