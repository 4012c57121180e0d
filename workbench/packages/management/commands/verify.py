import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from ledger_core import verify_package
from workbench import home
from workbench.ledgers.models import Ledger
from workbench.terminal import CHECK_FAILED, WorkbenchCommand, progress_bar, read_text


class Command(WorkbenchCommand):
    help = "Check a package, with no server or data folder, or a ledger in place."
    needs_home = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("target", metavar="PACKAGE|LEDGER")
        parser.add_argument("--key", metavar="VERIFIER_KEY", help="the key that must have signed it")
        parser.add_argument("--since", metavar="CHECKPOINT_FILE", help="a checkpoint that the log must extend")

    def run(self, **options: Any) -> None:
        target = options["target"]
        checks = {"key": options["key"], "since": options["since"] and read_text(options["since"])}
        with progress_bar() as progress:
            if Path(target).is_file() or "." in target or "/" in target:
                result = verify_package(target, **checks, progress=progress)
            else:
                home.prepare()
                result = Ledger.named(target).store.verify(**checks, progress=progress)
        self.say(result)
        if not result.ok:
            sys.exit(CHECK_FAILED)
