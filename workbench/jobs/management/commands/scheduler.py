import signal
from contextlib import suppress
from typing import Any

from workbench.jobs.scheduler import keep_sweeping
from workbench.terminal import WorkbenchCommand


class Command(WorkbenchCommand):
    help = "Put back the jobs whose worker or message was lost. serve does this by itself."

    def run(self, **options: Any) -> None:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with suppress(KeyboardInterrupt):
            keep_sweeping()
