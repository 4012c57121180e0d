import sys
from argparse import ArgumentParser
from typing import Any

from workbench.jobs import presence
from workbench.terminal import CHECK_FAILED, WorkbenchCommand


class Command(WorkbenchCommand):
    help = "Check that the workers of a queue, or the scheduler, are alive."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--duty", action="append", choices=presence.DUTIES, help="check only this one")
        parser.add_argument("--here", action="store_true", help="count only the processes of this host")

    def run(self, **options: Any) -> None:
        alive, duties = presence.alive(on_this_host=options["here"]), options["duty"] or presence.DUTIES
        for duty in duties:
            self.say(f"{duty}: {alive[duty]} alive")
        if not all(alive[duty] for duty in duties):
            sys.exit(CHECK_FAILED)
