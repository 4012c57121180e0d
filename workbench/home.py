"""The data folder and the database: made on first use, and brought up to date on every start."""

import fcntl
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from django.apps import apps
from django.conf import settings
from django.core.management import call_command
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from ledger_core import LedgerError, SigningKey
from ledger_core.errors import invalid_argument
from ledger_core.host.sqlite_library import require_recent_sqlite
from ledger_core.log.notes import private_file
from workbench.environment import Environment

_SETUP_LOCK = 0x6C65_6467_6572


@cache
def prepare() -> None:
    try:
        settings.HOME.mkdir(mode=0o700, parents=True, exist_ok=True)
        with (settings.HOME / "setup.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not Environment.read().secret_key:
                settings.SECRET_KEY = private_file(settings.HOME / "secret.key", secrets.token_urlsafe(50))
            _prepare_database()
            _prepare_signing_key()
    except OSError as error:
        message = f"The data folder {settings.HOME} cannot be used: {error.strerror}."
        raise invalid_argument(message, "Set WORKBENCH_HOME to a folder that you can write to.") from error


def require_fit_database() -> None:
    if connection.vendor == "sqlite":
        require_recent_sqlite()
        return
    with connection.cursor() as cursor:
        cursor.execute("SHOW server_encoding")
        [encoding] = cursor.fetchone()
    if encoding != "UTF8":
        remedy = "Use one made with ENCODING 'UTF8'. If this one holds data, take a backup and restore it there."
        raise invalid_argument(f"The database at DATABASE_URL stores {encoding}, and UTF8 is needed.", remedy)


def _prepare_database() -> None:
    executor = MigrationExecutor(connection)
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        with _ready_to_migrate():
            call_command("migrate", verbosity=0, skip_checks=True)


@contextmanager
def _ready_to_migrate() -> Iterator[None]:
    """Processes that start together on several machines take turns."""
    if connection.vendor == "sqlite":
        connection.cursor().execute("PRAGMA journal_mode = WAL")
        yield
        return
    connection.cursor().execute("SELECT pg_advisory_lock(%s)", [_SETUP_LOCK])
    try:
        yield
    finally:
        connection.close()


def _prepare_signing_key() -> None:
    """A machine that joins an installation must not make up a key, which the ledgers would log as a rotation."""
    joining = settings.DATABASE_URL and not settings.SIGNING_KEY and not _key_file().exists()
    if joining and apps.get_model("ledgers.Ledger").objects.exists():
        raise invalid_argument(
            f"The database has ledgers, but their signing key is neither in the environment nor at {_key_file()}.",
            "Set WORKBENCH_SIGNING_KEY to the key that the other machines use.",
        )
    try:
        signing_key()
    except LedgerError as error:
        raise error.at("WORKBENCH_SIGNING_KEY" if settings.SIGNING_KEY else str(_key_file())) from None


def _key_file() -> Path:
    return Path(settings.HOME, "signing.key")


def signing_key() -> SigningKey:
    return SigningKey.parse(settings.SIGNING_KEY) if settings.SIGNING_KEY else SigningKey.from_file(_key_file())
