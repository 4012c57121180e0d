"""The web server."""

import resource
import signal
from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from waitress.server import create_server

from ledger_core.errors import invalid_argument
from ledger_core.host.scratch_folders import ScratchFolder
from ledger_core.host.waiting_room import WAITING_ROOM
from workbench.environment import as_in_a_url

_OPEN_FILES = 4096
# A browser keeps up to six connections open while it is idle. select(), the default, fails on a descriptor past 1023.
_CAPACITY: dict[str, Any] = {"threads": 12, "connection_limit": 1000, "asyncore_use_poll": True}
# A thread would wait for a slow reader once this much is unsent. Past a megabyte, it lies in a temporary file.
_CAPACITY["outbuf_high_watermark"] = 2**50
_WAITING_WRITERS = 4
"""So many of the threads may wait out a long write. Any further writer is refused at once."""
_BEHIND_PROXY: dict[str, Any] = {"trusted_proxy": "*", "trusted_proxy_headers": "x-forwarded-for x-forwarded-proto"}


def add_address(parser: ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=8000, help="0 takes any free one")


def _allow_open_files() -> None:
    """The usual soft limits, 256 and 1,024, leave no room for the connections."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < _OPEN_FILES:
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard if 0 <= hard < _OPEN_FILES else _OPEN_FILES, hard))


class WebServer:
    """It listens from the moment it is made. SIGINT and SIGTERM then interrupt the main thread."""

    def __init__(self, host: str, port: int) -> None:
        _allow_open_files()
        settings.ALLOWED_HOSTS.append(as_in_a_url(host))
        WAITING_ROOM.places = _WAITING_WRITERS
        self._uploads = ScratchFolder()
        settings.FILE_UPLOAD_TEMP_DIR = self._uploads.name
        application, proxy = get_wsgi_application(), _BEHIND_PROXY if settings.BEHIND_TLS else {}
        try:
            self._server: Any = create_server(application, host=host, port=port, **_CAPACITY, **proxy)
        except (OSError, ValueError, OverflowError) as error:
            message = f"Cannot listen on {host}, port {port}: {error}."
            raise invalid_argument(message, "Choose another with --port, or with make run PORT=8001.") from None
        self.origin = f"http://{as_in_a_url(host)}:{getattr(self._server, 'effective_port', port)}"
        for signum in (signal.SIGINT, signal.SIGTERM):
            signal.signal(signum, signal.default_int_handler)

    def run(self) -> None:
        self._server.run()
