from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from workbench import home
from workbench.backups.copies import root_of
from workbench.backups.manifests import extent
from workbench.backups.transfers import adopt, take_over_signing
from workbench.terminal import WorkbenchCommand, progress_bar


class Command(WorkbenchCommand):
    help = "Verify a ledger that the library or another installation made, and copy it into this one."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", metavar="NAME")
        parser.add_argument("source", metavar="FILE|URL")
        parser.add_argument("--blobs", metavar="ROOT", help="its artifact_store_root, if that is not FILE.blobs")
        parser.add_argument(
            "--predecessor", action="append", default=[], metavar="FILE|URL", help="a ledger that it was migrated from"
        )

    def run(self, **options: Any) -> None:
        source = options["source"]
        with progress_bar() as progress:
            ledger = adopt(options["name"], source, options["predecessor"], options["blobs"], progress)
        store = ledger.store
        self.say(f"Adopted {ledger.name}: {extent(store.head().seq, root_of(store))}")
        if "://" not in source and take_over_signing(ledger, Path(f"{source}.key")):
            self.say("Its signing key has handed over to this installation's, in one more commit.")
        elif store.verifier_key != str(home.signing_key().verifier(store.origin)):
            self.warn("This installation signs with another key. Give auditors its verifier key, from Packages.")
        self.warn("The source is as it was. What is written to it from now on does not arrive here.")
