"""What all commands share: exit statuses, progress, and the table, csv and jsonl formats."""

import json
import os
import sys
from argparse import ArgumentParser
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand
from rich.cells import cell_len
from rich.console import Console
from rich.markup import escape
from rich.progress import Progress as Bar

from ledger_core import ErrorCode, LedgerError
from ledger_core.errors import invalid_argument
from ledger_core.progress import Progress, unobserved
from ledger_core.values.spreadsheets import csv_lines, plain_text
from workbench import home
from workbench.cli import BAD_INPUT

CHECK_FAILED = 1
INTERRUPTED = 130
_FAILED_CHECKS = (
    ErrorCode.VERIFICATION_FAILED,
    ErrorCode.STALE_CANDIDATE,
    ErrorCode.ALREADY_DECIDED,
    ErrorCode.APPROVAL_BARRED,
    ErrorCode.CONDITION_FAILED,
)


class WorkbenchCommand(BaseCommand):
    """Subclasses write `run`. Results go to standard output, and all else to standard error."""

    requires_system_checks = []
    suppressed_base_arguments = {
        "--version",
        "--verbosity",
        "--settings",
        "--pythonpath",
        "--traceback",
        "--no-color",
        "--force-color",
    }
    needs_home = True
    needs_fit_database = True
    """False for `backup`, which is how data leaves a database that is refused."""

    def run(self, **options: Any) -> None:
        raise NotImplementedError

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            if self.needs_home:
                if self.needs_fit_database:
                    home.require_fit_database()
                home.prepare()
            self.run(**options)
            self.stdout.flush()
        except LedgerError as error:
            self.warn(error)
            sys.exit(CHECK_FAILED if error.code in _FAILED_CHECKS else BAD_INPUT)
        except KeyboardInterrupt:
            self.warn("Cancelled.")
            sys.exit(INTERRUPTED)
        except BrokenPipeError:
            # The reader has had enough, as `head` does. Python would complain again when it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

    def say(self, message: object) -> None:
        self.stdout.write("\n".join(map(printable, str(message).split("\n"))))

    def warn(self, message: object) -> None:
        self.stderr.write("\n".join(map(printable, str(message).split("\n"))), style_func=str)

    def write_json_lines(self, items: Iterable[object]) -> None:
        for item in items:
            self.stdout.write(json.dumps(item, ensure_ascii=False))

    def write_rows(self, form: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """As csv, or as a table."""
        if form == "csv":
            for line in csv_lines(row for part in ([header], rows) for row in part):
                self.stdout.write(line, ending="")
            return
        cells = [[printable(plain_text(cell)) for cell in row] for row in (header, *rows)]
        widths = [min(60, max(map(cell_len, column))) for column in zip(*cells, strict=True)]
        for row in cells:
            padded = (cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
            self.stdout.write("  ".join(padded).rstrip())


def printable(text: str) -> str:
    """Control characters are spelled out, so that a value cannot drive the terminal."""
    return (
        text if text.isprintable() else "".join(c if c.isprintable() or c == "\xa0" else ascii(c)[1:-1] for c in text)
    )


def add_format(parser: ArgumentParser) -> None:
    parser.add_argument("--format", choices=["table", "csv", "jsonl"], default="table")


def read_text(path: str) -> str:
    try:
        raw = Path(path).read_bytes()
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig").replace("\r\n", "\n")
    except OSError as error:
        raise invalid_argument(f"{path} cannot be read: {error.strerror}.", "Check the path.", path) from None
    except UnicodeError:
        raise invalid_argument(f"{path} is not UTF-8 text.", "Save it as UTF-8.", path) from None


@contextmanager
def progress_bar() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield unobserved
        return
    with Bar(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=None)
        yield lambda stage, done, total: bar.update(
            task, description=escape(printable(stage)), completed=done, total=total
        )
