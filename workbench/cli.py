"""The entry point of `workbench` and manage.py."""

import os
import sys

import django
from django.core.management import execute_from_command_line, get_commands, load_command_class

from ledger_core.errors import shown, suggestion

BAD_INPUT = 2


def main() -> None:
    os.environ["DJANGO_SETTINGS_MODULE"] = "workbench.settings"
    django.setup()
    own = {name: app for name, app in get_commands().items() if app.startswith("workbench.")}
    name, *rest = sys.argv[1:] or ["help"]
    if name in ("help", "--help", "-h") and not rest:
        print("Usage: workbench COMMAND [--help]\n")
        for command, app in sorted(own.items()):
            print(f"  {command:<10} {load_command_class(app, command).help}")
    elif name != "help" and name not in get_commands():
        print(f"There is no command {shown(name)}. {suggestion(name, own)}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    else:
        execute_from_command_line(["workbench", name, *rest])
