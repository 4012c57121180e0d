"""The workbench inside the test's own process, on a fresh data folder."""

import io
import uuid
from types import SimpleNamespace
from urllib.parse import urlsplit

import psycopg
import pytest
from django.core.management import call_command
from django.test import Client

from ledger_core import SDKStore
from tests.models import Company, Holding
from tests.surroundings import POSTGRES_URL
from workbench import home
from workbench.accounts.models import Membership, User
from workbench.ledgers import models as ledgers

ON_BOTH_ENGINES = ("branches", "documents", "history", "imports", "review", "rules", "schemas")


def pytest_generate_tests(metafunc):
    """The pages' tests run with their ledgers on each engine. Django's own tables stay on SQLite."""
    test = metafunc.definition
    if test.path.parent.name in ON_BOTH_ENGINES and not test.get_closest_marker("ledger_in_files"):
        metafunc.parametrize("ledgers_on", ["sqlite", "postgres"])


@pytest.fixture
def ledgers_on():
    return "sqlite"


@pytest.fixture(scope="session")
def own_database(postgres):
    """The URL of one for this process alone, since a ledger's schema follows from its name."""
    name = f"test_{uuid.uuid4().hex}"
    postgres.execute(f"CREATE DATABASE {name} ENCODING 'UTF8' TEMPLATE template0")
    yield urlsplit(POSTGRES_URL)._replace(path=name).geturl()
    postgres.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture(autouse=True)
def data_folder(db, settings, tmp_path, monkeypatch, ledgers_on, request):
    if ledgers_on == "postgres":
        settings.DATABASE_URL = request.getfixturevalue("own_database")
    settings.HOME = tmp_path / "home"
    settings.HOME.mkdir()
    settings.MEDIA_ROOT = settings.HOME / "files"
    monkeypatch.setattr(home, "prepare", lambda: None)
    yield settings.HOME
    while ledgers._stores:
        ledgers._stores.popitem()[1].close()
    ledgers._generations_seen.clear()
    if ledgers_on == "postgres":
        with psycopg.connect(settings.DATABASE_URL, autocommit=True) as server:
            for [name] in server.execute("SELECT nspname FROM pg_namespace WHERE nspname LIKE 'ledger%'").fetchall():
                server.execute(f'DROP SCHEMA "{name}" CASCADE')


@pytest.fixture
def workbench():
    """Runs a command, checks its exit status, and gives its `out` and `err`."""

    def run(*arguments, status=0):
        out, err, code = io.StringIO(), io.StringIO(), 0
        try:
            call_command(*map(str, arguments), stdout=out, stderr=err)
        except SystemExit as ending:
            code = ending.code
        assert code == status, out.getvalue() + err.getvalue()
        return SimpleNamespace(out=out.getvalue(), err=err.getvalue())

    return run


@pytest.fixture
def ledger():
    """An empty one named co, of companies and holdings."""
    found = ledgers.Ledger.found("co")
    found.store.update_schema(SDKStore.from_schema_classes([Company, Holding]).schema_json())
    return found


@pytest.fixture
def member(ledger):
    """Gives a client that is signed in with a role in that ledger. A role of None is a non-member."""

    def sign_in(role, name=None):
        client, user = Client(), User.objects.create_user(name or role or "outsider")
        if role:
            Membership.objects.create(user=user, ledger=ledger, role=role)
        client.force_login(user)
        client.user = user
        return client

    return sign_in


@pytest.fixture
def editor(member):
    return member("editor")


@pytest.fixture
def admin(member):
    return member("administrator")
