"""A later release is imitated by a next format that adds a table."""

import pytest

from ledger_core import SDKStore
from ledger_core.storage import tables, upgrades
from tests.models import companies, refused

pytestmark = pytest.mark.parametrize("engine", ["sqlite", "postgres"])
NOW = tables.FORMAT_VERSION


def add_a_table(database):
    database.rows("CREATE TABLE @novelty (id INTEGER)")


def test_an_older_ledger_is_upgraded_once_and_keeps_its_root(sdk, location, monkeypatch):
    [acme], root = companies(sdk, "A"), sdk.head().root
    with monkeypatch.context() as later:
        later.setattr(tables, "FORMAT_VERSION", NOW + 1)
        later.setitem(upgrades.STEPS, NOW, add_a_table)
        for _ in range(2):
            with SDKStore.open(location) as upgraded:
                assert "novelty" in upgraded._ledger.database.tables()
                assert (upgraded.get(acme).name, upgraded.head().root) == ("A Ltd", root)
    with refused("UNSUPPORTED_FORMAT", f"format {NOW + 1}"):
        SDKStore.open(location)


def test_a_failed_upgrade_leaves_the_ledger_as_it_was(sdk, location, monkeypatch):
    with monkeypatch.context() as later, refused("STORAGE_FAILED", "novelty"):
        later.setattr(tables, "FORMAT_VERSION", NOW + 2)
        later.setattr(upgrades, "STEPS", {NOW: add_a_table, NOW + 1: add_a_table})
        SDKStore.open(location)
    with SDKStore.open(location) as unchanged:
        assert "novelty" not in unchanged._ledger.database.tables()
