import threading
from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.urls import reverse

from workbench.accounts.models import SignInLink, first_administrator
from workbench.demo.register import install_demo
from workbench.jobs.scheduler import keep_sweeping
from workbench.operations.listening import WebServer, add_address
from workbench.operations.supervision import supervised_worker
from workbench.terminal import WorkbenchCommand


class Command(WorkbenchCommand):
    help = "Start the web server, a worker and the scheduler."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--demo", action="store_true", help="create the ledger named demo, if it is missing")
        add_address(parser)

    def run(self, **options: Any) -> None:
        server = WebServer(options["host"], options["port"])
        with supervised_worker():
            if options["demo"]:
                install_demo()
            threading.Thread(target=keep_sweeping, daemon=True).start()
            self._announce(settings.ORIGIN or server.origin)
            server.run()

    def _announce(self, origin: str) -> None:
        place = "PostgreSQL" if settings.DATABASE_URL else settings.HOME
        lines = [f"Ledger Workbench is at {origin}/ with its data in {place}. Ctrl-C stops it."]
        if (administrator := first_administrator()).is_active and not administrator.has_usable_password():
            link = reverse("accounts:link", args=[SignInLink.issue(administrator)])
            lines.append(f"Sign in with this one-time link: {origin}{link}?now")
        self.say("\n".join(lines))
        self.stdout.flush()
