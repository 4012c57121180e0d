"""The data folder: made on first use, and brought up to date on every start."""

import fcntl
import os
import secrets
from functools import cache

from django.conf import settings
from django.core.management import call_command
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from ledger_core import SigningKey
from ledger_core.errors import invalid_argument
from ledger_core.log.notes import private_file


@cache
def prepare() -> None:
    try:
        settings.HOME.mkdir(mode=0o700, parents=True, exist_ok=True)
        with (settings.HOME / "setup.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            _prepare_secrets()
            _prepare_database()
    except OSError as error:
        message = f"The data folder {settings.HOME} cannot be used: {error.strerror}."
        raise invalid_argument(message, "Set WORKBENCH_HOME to a folder that you can write to.") from error


def _prepare_secrets() -> None:
    if not os.environ.get("WORKBENCH_SECRET_KEY"):
        settings.SECRET_KEY = private_file(settings.HOME / "secret.key", secrets.token_urlsafe(50))
    signing_key()


def _prepare_database() -> None:
    executor = MigrationExecutor(connection)
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        if connection.vendor == "sqlite":
            connection.cursor().execute("PRAGMA journal_mode = WAL")
        call_command("migrate", verbosity=0, skip_checks=True)


def signing_key() -> SigningKey:
    if settings.SIGNING_KEY:
        return SigningKey.parse(settings.SIGNING_KEY)
    return SigningKey.from_file(settings.HOME / "signing.key")
