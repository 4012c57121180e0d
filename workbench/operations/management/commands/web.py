from argparse import ArgumentParser
from typing import Any

from ledger_core.errors import invalid_argument
from workbench.environment import Environment
from workbench.operations.listening import WebServer, add_address
from workbench.terminal import WorkbenchCommand


class Command(WorkbenchCommand):
    help = "Start the web server alone, as one of several processes."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_address(parser)

    def run(self, **options: Any) -> None:
        if (given := Environment.read()).database_url and not given.secret_key:
            raise invalid_argument(
                "Web processes that share a database must share WORKBENCH_SECRET_KEY, and it is not set.",
                "Make one with: workbench secrets",
            )
        server = WebServer(options["host"], options["port"])
        self.say(f"Listening at {server.origin}/")
        self.stdout.flush()
        server.run()
