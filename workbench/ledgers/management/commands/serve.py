import os
import signal
import subprocess
import sys
import threading
from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from django.urls import reverse
from waitress.server import create_server

from ledger_core.errors import invalid_argument
from workbench.accounts.models import SignInLink, first_administrator
from workbench.demo.register import install_demo
from workbench.jobs.scheduler import keep_sweeping
from workbench.terminal import WorkbenchCommand

_GRACE_SECONDS = 3


class Command(WorkbenchCommand):
    help = "Start the web server and a worker."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--demo", action="store_true", help="create the ledger named demo, if it is missing")
        parser.add_argument("--host", default="127.0.0.1")
        parser.add_argument("--port", type=int, default=8000, help="0 takes any free one")

    def run(self, **options: Any) -> None:
        host = options["host"]
        settings.ALLOWED_HOSTS.append(host)
        try:
            server: Any = create_server(get_wsgi_application(), host=host, port=options["port"], threads=8)
        except (OSError, ValueError, OverflowError) as error:
            message = f"Cannot listen on {host}, port {options['port']}: {error}."
            raise invalid_argument(message, "Choose another with --port, or with make run PORT=8001.") from None
        port = getattr(server, "effective_port", options["port"])
        for signum in (signal.SIGINT, signal.SIGTERM):
            signal.signal(signum, signal.default_int_handler)
        with _worker():
            if options["demo"]:
                install_demo()
            threading.Thread(target=keep_sweeping, daemon=True).start()
            self._announce(f"http://{f'[{host}]' if ':' in host else host}:{port}")
            server.run()

    def _announce(self, origin: str) -> None:
        lines = [f"Ledger Workbench is at {origin}/ with its data in {settings.HOME}. Ctrl-C stops it."]
        if not (administrator := first_administrator()).has_usable_password():
            link = reverse("accounts:link", args=[SignInLink.issue(administrator)])
            lines.append(f"Sign in with this one-time link: {origin}{link}")
        self.say("\n".join(lines))
        self.stdout.flush()


@contextmanager
def _worker() -> Iterator[None]:
    """A job that is cut short here runs again after the next start."""
    command = [sys.executable, "-m", "workbench", "worker", "--parent", str(os.getpid())]
    worker = subprocess.Popen(command, start_new_session=True, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
    try:
        yield
    finally:
        worker.terminate()
        try:
            worker.wait(_GRACE_SECONDS)
        except (subprocess.TimeoutExpired, KeyboardInterrupt):
            worker.kill()
            worker.wait()
