from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from workbench.backups.taking import back_up
from workbench.terminal import WorkbenchCommand, progress_bar


class Command(WorkbenchCommand):
    help = "Copy the whole installation into a new folder, also while it is in use."
    needs_fit_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", metavar="DIR", type=Path)

    def run(self, **options: Any) -> None:
        with progress_bar() as progress:
            manifest = back_up(options["folder"], progress)
        for store in manifest.stores:
            self.say(store)
        self.say(f"Backed up to {options['folder']}.")
        self.warn("The backup holds secrets: the signing key, password hashes and all data. Keep it private.")
