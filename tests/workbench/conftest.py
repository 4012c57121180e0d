"""The workbench inside the test's own process, on a fresh data folder."""

import io
from types import SimpleNamespace

import pytest
from django.core.management import call_command
from django.test import Client

from ledger_core import SDKStore
from tests.models import Company, Holding
from workbench import home
from workbench.accounts.models import Membership, User
from workbench.ledgers import models as ledgers


@pytest.fixture(autouse=True)
def data_folder(db, settings, tmp_path, monkeypatch):
    settings.HOME = tmp_path / "home"
    settings.HOME.mkdir()
    settings.MEDIA_ROOT = settings.HOME / "files"
    monkeypatch.setattr(home, "prepare", lambda: None)
    yield settings.HOME
    while ledgers._stores:
        ledgers._stores.popitem()[1].close()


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
