"""The entry point of `workbench` and manage.py."""

import gc
import io
import os
import sys

import django
from django.conf import settings
from django.core.management import execute_from_command_line, get_commands, load_command_class
from django.db import Error, OperationalError

from ledger_core.errors import LedgerError, shown, suggestion
from workbench.operations.outages import is_outage

BAD_INPUT = 2


def main() -> None:
    os.environ["DJANGO_SETTINGS_MODULE"] = "workbench.settings"
    _mend_surroundings()
    gc.disable()  # What start-up loads is never garbage, so searching it would only cost time, now and later.
    try:
        django.setup()
    except LedgerError as error:
        print(error, file=sys.stderr)
        sys.exit(BAD_INPUT)
    gc.freeze()
    gc.enable()
    own = {name: app for name, app in get_commands().items() if app.startswith("workbench.")}
    name, *rest = sys.argv[1:] or ["help"]
    if name in ("help", "--help", "-h") and not rest:
        print("Usage: workbench COMMAND [--help]\n")
        for command, app in sorted(own.items()):
            print(f"  {command:<14} {load_command_class(app, command).help}")
    elif name != "help" and name not in get_commands():
        print(f"There is no command {shown(name)}. {suggestion(name, own)}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    else:
        _execute(["workbench", name, *rest])


def _mend_surroundings() -> None:
    """An empty variable is an unset one, and output that is piped is UTF-8 whatever the locale."""
    for name in [name for name, text in os.environ.items() if name.startswith("AWS_") and not text.strip()]:
        del os.environ[name]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")


def _execute(arguments: list[str]) -> None:
    try:
        execute_from_command_line(arguments)
    except Error as error:
        if not is_outage(error) and not isinstance(error, OperationalError):
            raise
        cause = str(error).partition("\n")[0]
        place = "DATABASE_URL and its server" if settings.DATABASE_URL else f"the data folder {settings.HOME}"
        print(f"The database cannot be used: {cause}. Check {place}, then try again.", file=sys.stderr)
        sys.exit(BAD_INPUT)
