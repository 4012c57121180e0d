from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from workbench.backups.restoring import restore, verify_backup
from workbench.terminal import WorkbenchCommand, progress_bar


class Command(WorkbenchCommand):
    help = "Verify a backup, and restore it into an installation that is still empty."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", metavar="DIR", type=Path)
        parser.add_argument("--check", action="store_true", help="only verify it, in any installation")

    def run(self, **options: Any) -> None:
        with progress_bar() as progress:
            manifest = (verify_backup if options["check"] else restore)(options["folder"], progress)
        for store in manifest.stores:
            self.say(store)
        done = "Verified" if options["check"] else "Restored and verified"
        self.say(f"{done} the backup of {manifest.made:%Y-%m-%d %H:%M:%S} UTC.")
