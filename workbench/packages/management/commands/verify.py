import os
import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from ledger_core import Verification, verify_package
from ledger_core.audit.bags import UNPACKED_BYTES
from ledger_core.progress import Progress
from workbench import home
from workbench.ledgers.models import Ledger
from workbench.packages.assurance import keep_result
from workbench.terminal import CHECK_FAILED, WorkbenchCommand, progress_bar, read_text


class Command(WorkbenchCommand):
    help = "Check a package, with no server or data folder, or a ledger in place."
    needs_home = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("target", metavar="PACKAGE|LEDGER")
        parser.add_argument(
            "--key", action="append", metavar="VERIFIER_KEY", help="a key that may have signed it, or a file of it"
        )
        parser.add_argument("--since", metavar="CHECKPOINT_FILE", help="a checkpoint that the log must extend")
        parser.add_argument("--thorough", action="store_true", help="make a large package's report again too")
        parser.add_argument(
            "--max-size", type=int, default=UNPACKED_BYTES, metavar="BYTES", help="of the unpacked package (50 GiB)"
        )

    def run(self, **options: Any) -> None:
        with progress_bar() as progress:
            result = _verify(options, progress)
        self.say(result)
        if not result.ok:
            sys.exit(CHECK_FAILED)


def _verify(options: dict[str, Any], progress: Progress) -> Verification:
    target, since = options["target"], options["since"]
    keys = [read_text(key) if os.path.isfile(key) else key for key in options["key"] or ()]  # noqa: PTH113
    checks: dict[str, Any] = {"key": keys, "since": None if since is None else read_text(since), "progress": progress}
    if "." in target or "/" in target or Path(target).is_file() or Path(target, "bagit.txt").is_file():
        return verify_package(target, thorough=options["thorough"], max_bytes=options["max_size"], **checks)
    home.prepare()
    ledger = Ledger.named(target)
    result = ledger.store.verify(**checks)
    # A mistyped key, or another ledger's checkpoint, must not mark the ledger as failed for everybody.
    if result.ok or not (keys or since):
        keep_result(ledger, result)
    return result
