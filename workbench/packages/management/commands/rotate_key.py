from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.conf import settings

from ledger_core import SigningKey
from ledger_core.errors import invalid_argument
from ledger_core.transactions.signing import replace_key_file
from workbench.ledgers.models import Ledger
from workbench.terminal import WorkbenchCommand


class Command(WorkbenchCommand):
    help = "Replace the signing key, and log the handover in every ledger."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--to", metavar="FILE", help="where to put the new key, if WORKBENCH_SIGNING_KEY is set")

    def run(self, **options: Any) -> None:
        if bool(settings.SIGNING_KEY) != bool(options["to"]):
            if options["to"]:
                raise invalid_argument("The signing key is kept in the data folder.", "Leave out --to.")
            raise invalid_argument(
                "The signing key comes from WORKBENCH_SIGNING_KEY.", "Pass --to FILE for the new one."
            )
        try:
            if options["to"]:
                self._hand_over(SigningKey.from_file(Path(options["to"])))
                self.warn(f"Now set WORKBENCH_SIGNING_KEY to the text of {options['to']}, and restart every process.")
            else:
                replace_key_file(Path(settings.HOME, "signing.key"), self._hand_over)
        except OSError as error:
            message = f"{error.filename} cannot be used: {error.strerror}."
            raise invalid_argument(message, "Check the path and its permissions, and run this again.") from None

    def _hand_over(self, key: SigningKey) -> None:
        for ledger in Ledger.objects.order_by("name"):
            verifier_keys = [store.audit.rotate_key(key) for store in ledger.stores()]
            self.say(f"{ledger.name}: {verifier_keys[-1]}")
