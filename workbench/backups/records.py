"""Accounts, roles, tokens and jobs: Django's rows, in a form that either database loads."""

from datetime import datetime
from itertools import chain
from pathlib import Path
from typing import Any

from django.apps import apps
from django.core import serializers
from django.core.management import call_command
from django.core.serializers.json import DjangoJSONEncoder
from django.db import connection, transaction
from django.db.migrations.loader import MigrationLoader
from django.db.models import Model

from workbench.jobs.models import Presence
from workbench.ledgers.models import Ledger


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


def write_records(path: Path) -> list[Ledger]:
    """All as of one moment. Gives the ledgers of that moment."""
    with transaction.atomic(), path.open("w", encoding="utf-8") as file:
        if connection.vendor == "postgresql":
            connection.cursor().execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        rows = chain.from_iterable(model._base_manager.order_by("pk").iterator() for model in _kept_models())
        serializers.serialize("jsonl", rows, stream=file, cls=_ExactTimes, ensure_ascii=True)
        return list(Ledger.objects.order_by("name"))


def load_records(path: Path) -> None:
    if path.stat().st_size:
        call_command("loaddata", path.absolute(), verbosity=0)
