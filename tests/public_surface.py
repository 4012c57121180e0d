"""All that programs may rely on, one line each. `python -m tests.public_surface` records the new lines."""

import argparse
import dataclasses
import inspect
import os
import re
from enum import Enum

import django
from django.core.management import BaseCommand, get_commands, load_command_class
from django.urls import get_resolver

import ledger_core
from ledger_core import SDKStore
from ledger_core.log.records import SystemType
from ledger_core.transactions.settings import Settings
from tests.surroundings import ROOT

RECORD = ROOT / "tests/public_surface.txt"
_FRONTS = ("access", "audit", "blobs", "branches", "documents", "events", "imports", "review", "rules", "views")
# What the library's layers and the workbench use of one another.
_INTERNAL = set(
    """
    Branch.frames Checkpoint.sign Cut.frame Cut.goals DocumentChange.new_text DocumentChange.old_text Entry.record
    ImportOptions.start_of ImportOptions.to_json ImportOptions.zone ImportReport.ends_many ImportReport.of
    LedgerError.at Link.is_metadata Manifest.encode MigrationReport.add Proof.outside_braces ReviewPolicy.to_json Run.of
    SDKStore.audit.check_scope SDKStore.imports.inspect SDKStore.imports.sheets SDKStore.review.grounds
    SDKStore.review.undoable SDKStore.rules.due_after_import SDKStore.views.definitions Scope.whole SigningKey.sign
    SigningKey.verifier Transaction.hold Transaction.laid_over Verification.noting_failure View.admits View.filters
    View.pick
    """.split()
)
_BUILT_BY_USERS = {"Actor", "Blob", "Event", "ImportOptions", "Query", "ReviewPolicy", "RunLimits", "View"}


def _signature(name, function):
    """What a call must give is on one line, so that a new requirement shows as a loss."""
    parameters = [item for item in inspect.signature(function).parameters.values() if item.name not in ("self", "cls")]
    spelled = {
        item: {item.VAR_POSITIONAL: "*", item.VAR_KEYWORD: "**"}.get(item.kind, item.name) for item in parameters
    }
    needed = [item for item in parameters if item.default is item.empty and spelled[item] == item.name]
    yield f"{name}({', '.join(item.name + '=' * (item.kind == item.KEYWORD_ONLY) for item in needed)})"
    for place, item in enumerate(parameters, 1):
        if item not in needed:
            yield f"{name} takes {spelled[item]}" + f" in place {place}" * (item.kind == item.POSITIONAL_OR_KEYWORD)


def _members(name, kind):
    yield name
    ours = [base for base in kind.__mro__ if base.__module__.startswith("ledger_core")]
    members = {member for base in ours for member in (*vars(base), *vars(base).get("__annotations__", ()))}
    for base in ours:
        members.update(re.findall(r"^ +self\.(\w+)(?::.*)? = ", inspect.getsource(base), re.MULTILINE))
    if name in _BUILT_BY_USERS:
        yield from _signature(name, kind)
    for member in members:
        if not member.startswith("_") and f"{name}.{member}" not in _INTERNAL:
            found = getattr(kind, member, None)
            yield from _signature(f"{name}.{member}", found) if callable(found) else [f"{name}.{member}"]


def library():
    for name in ledger_core.__all__:
        item = getattr(ledger_core, name)
        if inspect.isfunction(item):
            yield from _signature(name, item)
        elif inspect.isclass(item) and issubclass(item, Enum):
            yield from (f"{name}.{member}" for member in item.__members__)
        else:
            yield from _members(name, item) if inspect.isclass(item) else [name]
    yield from (line for line in _signature("SDKStore.open", SDKStore) if " takes " in line and " place " not in line)
    with SDKStore.from_schema_classes([]) as sdk:
        for front in _FRONTS:
            yield from _members(f"SDKStore.{front}", type(getattr(sdk, front)))


def commands():
    """Each of our commands, with its own arguments."""
    djangos = {action.dest for action in BaseCommand().create_parser("workbench", "")._actions}
    return {
        name: [
            action
            for action in load_command_class(app, name).create_parser("workbench", name)._actions
            if action.dest not in djangos and action.help != argparse.SUPPRESS
        ]
        for name, app in get_commands().items()
        if app.startswith("workbench.")
    }


def variables():
    source = "".join(path.read_text() for path in ROOT.glob("workbench/**/*.py"))
    return set(re.findall(r"""["'](WORKBENCH_[A-Z0-9_]*[A-Z]|DATABASE_URL|REDIS_URL)["']""", source))


def ledger_settings():
    return [item.name for item in dataclasses.fields(Settings)]


def _routes(patterns, before="/"):
    for item in patterns:
        route = before + re.sub(r"<(?:\w+:)?\w+>", "*", str(item.pattern))
        yield from _routes(item.url_patterns, route) if hasattr(item, "url_patterns") else [route]


def _api():
    from workbench.api.description import api

    description = api.get_openapi_schema(path_prefix="/api/v1/")
    for path, operations in description["paths"].items():
        for method, operation in operations.items():
            yield (name := f"{method.upper()} {path}")
            yield from (f"{name} takes {p['name']}" for p in operation.get("parameters", ()) if p["in"] != "path")
    for name, shape in description["components"]["schemas"].items():
        yield from (f"{name}.{member}" for member in shape.get("properties", ()))


def surface():
    lines = {f"library {line}" for line in library()} | {f"api {line}" for line in _api()}
    for name, actions in commands().items():
        places = (action.dest for action in actions if not action.option_strings)
        lines.add(" ".join(["command", name, *map(str.upper, places)]))
        lines |= {f"command {name} {option}" for action in actions for option in action.option_strings}
    lines |= {f"page {route}" for route in _routes(get_resolver().url_patterns) if not route.startswith("/api/")}
    lines |= {f"variable {name}" for name in variables()} | {f"setting {name}" for name in ledger_settings()}
    return lines | {f"event {kind}" for kind in SystemType}


def recorded():
    return set(RECORD.read_text().splitlines())


if __name__ == "__main__":
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    RECORD.write_text("".join(f"{line}\n" for line in sorted(recorded() | surface())))
