"""Accounts, roles, tokens and jobs: Django's rows, in a form that either database loads."""

import json
from datetime import datetime
from itertools import chain
from pathlib import Path
from typing import Any

from django.apps import apps
from django.core import serializers
from django.core.management import call_command
from django.core.serializers.json import DjangoJSONEncoder
from django.db import connection, connections, transaction
from django.db.backends.sqlite3.base import DatabaseWrapper
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.db.models import Model

from ledger_core.host.scratch_folders import ScratchFolder
from workbench.jobs.models import Presence
from workbench.ledgers.models import Ledger

_SCRATCH = "earlier records"


class _ExactTimes(DjangoJSONEncoder):
    """Django's own encoder cuts a time to milliseconds, which would move a pinned cut."""

    def default(self, o: Any) -> Any:
        return o.isoformat() if isinstance(o, datetime) else super().default(o)


def _kept_models() -> list[type[Model]]:
    own = (model for model in apps.get_models() if model._meta.app_config.name.startswith("workbench."))
    return [model for model in own if model is not Presence]


def table_versions() -> list[str]:
    own = {model._meta.app_label for model in _kept_models()}
    return [f"{app}.{name}" for app, name in MigrationLoader(None).graph.leaf_nodes() if app in own]


def occupied_tables() -> list[str]:
    return [str(model._meta.verbose_name_plural) for model in _kept_models() if model._default_manager.exists()]


def can_load(versions: list[str]) -> bool:
    """Whether records of these `table_versions` are of this version or of an earlier one."""
    return set(_nodes(versions)) <= set(MigrationLoader(None).graph.nodes)


def _nodes(versions: list[str]) -> list[tuple[str, str]]:
    return [(version.partition(".")[0], version.partition(".")[2]) for version in versions]


def write_records(path: Path) -> list[Ledger]:
    """All as of one moment. Gives the ledgers of that moment."""
    with transaction.atomic():
        if connection.vendor == "postgresql":
            connection.cursor().execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        _dump(path, connection.alias)
        return list(Ledger.objects.order_by("name"))


def _dump(path: Path, alias: str) -> None:
    rows = chain.from_iterable(model._base_manager.using(alias).order_by("pk").iterator() for model in _kept_models())
    with path.open("w", encoding="utf-8") as file:
        serializers.serialize("jsonl", rows, stream=file, cls=_ExactTimes, ensure_ascii=True)


def load_records(path: Path, versions: list[str]) -> None:
    with ScratchFolder() as folder:
        current = path if set(versions) == set(table_versions()) else _upgraded(path, versions, Path(folder))
        if current.stat().st_size:
            call_command("loaddata", current.absolute(), verbosity=0)


def _upgraded(path: Path, versions: list[str], folder: Path) -> Path:
    """An earlier version's records go through Django's migrations in a scratch database, as an upgrade takes them."""
    given = {"ENGINE": "django.db.backends.sqlite3", "NAME": folder / "records.db"}
    scratch = connections[_SCRATCH] = DatabaseWrapper(
        connections.configure_settings({"default": given})["default"], _SCRATCH
    )
    try:
        then = MigrationExecutor(scratch).migrate(_nodes(versions)).apps
        with transaction.atomic(_SCRATCH), path.open(encoding="utf-8") as file:
            for row in map(json.loads, file):
                model = then.get_model(row["model"])
                fields = (field for field in model._meta.local_concrete_fields if field.name in row["fields"])
                values = {field.attname: field.to_python(row["fields"][field.name]) for field in fields}
                model(pk=model._meta.pk.to_python(row["pk"]), **values).save_base(raw=True, using=_SCRATCH)
        executor = MigrationExecutor(scratch)
        executor.migrate(executor.loader.graph.leaf_nodes())
        _dump(upgraded := folder / path.name, _SCRATCH)
        return upgraded
    finally:
        scratch.close()
        del connections[_SCRATCH]
