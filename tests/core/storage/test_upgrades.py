"""A later release is imitated by a format 2 that adds a table."""

import pytest

from ledger_core import SDKStore
from ledger_core.storage import tables, upgrades
from tests.models import companies, refused

pytestmark = pytest.mark.parametrize("engine", ["sqlite", "postgres"])


def add_a_table(database):
    database.rows("CREATE TABLE @novelty (id INTEGER)")


def test_an_older_ledger_is_upgraded_once_and_keeps_its_root(sdk, location, monkeypatch):
    [acme], root = companies(sdk, "A"), sdk.head().root
    with monkeypatch.context() as later:
        later.setattr(tables, "FORMAT_VERSION", 2)
        later.setitem(upgrades.STEPS, 1, add_a_table)
        for _ in range(2):
            with SDKStore.open(location) as upgraded:
                assert "novelty" in upgraded._ledger.database.tables()
                assert (upgraded.get(acme).name, upgraded.head().root) == ("A Ltd", root)
    with refused("UNSUPPORTED_FORMAT", "format 2"):
        SDKStore.open(location)


def test_a_failed_upgrade_leaves_the_ledger_as_it_was(sdk, location, monkeypatch):
    with monkeypatch.context() as later, refused("STORAGE_FAILED", "novelty"):
        later.setattr(tables, "FORMAT_VERSION", 3)
        later.setattr(upgrades, "STEPS", {1: add_a_table, 2: add_a_table})
        SDKStore.open(location)
    with SDKStore.open(location) as unchanged:
        assert "novelty" not in unchanged._ledger.database.tables()
