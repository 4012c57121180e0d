"""django-simple-history and django-pghistory: a table of current rows, and one of every version."""

from collections.abc import Sequence
from datetime import datetime
from importlib import import_module
from types import ModuleType
from typing import Any

import dj_database_url
import django
import pgtrigger
from django.conf import settings
from django.db import connection, transaction
from django.utils import timezone
from simple_history.utils import bulk_create_with_history

from benchmarks.databases import Place
from benchmarks.peers.work import FIELD_NAMES, Change, Values


def _models(place: Place) -> ModuleType:
    durable = {"init_command": "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL"}
    sqlite = {"ENGINE": "django.db.backends.sqlite3", "NAME": place.folder / "django.db", "OPTIONS": durable}
    database = dj_database_url.parse(place.url) if place.url else sqlite
    apps = ["simple_history", "pghistory", "pgtrigger", "benchmarks.peers"]
    settings.configure(DATABASES={"default": database}, INSTALLED_APPS=apps, USE_TZ=True)
    django.setup()
    return import_module("benchmarks.peers.models")


def _create(*tables: Any) -> None:
    with connection.schema_editor() as editor:
        for table in tables:
            editor.create_model(table)


def _values(row: object) -> Values:
    return {name: getattr(row, name) for name in FIELD_NAMES}


class _Rows:
    _model: Any

    def prepare(self, keys: Sequence[str]) -> None:
        self._held = self._model.objects.in_bulk(keys)

    def update(self, changes: Sequence[Change]) -> None:
        with transaction.atomic():
            for key, values in changes:
                vars(row := self._held[key]).update(values)
                row.save(update_fields=values)

    def mark(self, version: int) -> datetime:
        return timezone.now()

    def now(self, key: str) -> Values:
        return _values(self._model.objects.get(pk=key))


class SimpleHistory(_Rows):
    def __init__(self, place: Place) -> None:
        self._model = _models(place).SimpleCompany
        _create(self._model, self._model.history.model)

    def insert(self, entities: Sequence[Change]) -> None:
        bulk_create_with_history([self._model(code=key, **values) for key, values in entities], self._model)

    def past(self, key: str, mark: Any) -> Values:
        return _values(self._model.history.filter(code=key, history_date__lte=mark).first())

    def history(self, key: str) -> list[tuple[object, object]]:
        return [(row.history_date, row) for row in self._model.history.filter(code=key)]


class PgHistory(_Rows):
    def __init__(self, place: Place) -> None:
        self._model = _models(place).TrackedCompany
        self._events = self._model.pgh_event_model
        _create(self._model, self._events)
        pgtrigger.install()

    def insert(self, entities: Sequence[Change]) -> None:
        self._model.objects.bulk_create([self._model(code=key, **values) for key, values in entities])

    def past(self, key: str, mark: Any) -> Values:
        return _values(self._events.objects.filter(pgh_obj=key, pgh_created_at__lte=mark).last())

    def history(self, key: str) -> list[tuple[object, object]]:
        return [(row.pgh_created_at, row) for row in self._events.objects.filter(pgh_obj=key)]
