from secrets import token_hex
from typing import Any

from ledger_core import SigningKey
from workbench.terminal import WorkbenchCommand

_RANDOM = ("WORKBENCH_SECRET_KEY", "WORKBENCH_METRICS_TOKEN", "POSTGRES_PASSWORD", "REDIS_PASSWORD")


class Command(WorkbenchCommand):
    help = "Print fresh secrets for a new installation, as the lines of a .env file."
    needs_home = False

    def run(self, **options: Any) -> None:
        self.say(f"WORKBENCH_SIGNING_KEY={SigningKey.generate().secret()}")
        for name in _RANDOM:
            self.say(f"{name}={token_hex(32)}")
