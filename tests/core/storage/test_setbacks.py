"""A database that loses commits under a live process, as in a failover to a replica that lags."""

import sqlite3
from contextlib import closing

import pytest

from ledger_core import SDKStore
from tests.models import Company, companies

pytestmark = pytest.mark.parametrize("engine", ["sqlite", "postgres"])


@pytest.fixture
def snapshot(engine, location, request):
    """Copies the database as it is, and gives a function that puts the copy back."""

    def of_sqlite():
        copy = sqlite3.connect(":memory:")
        with closing(sqlite3.connect(location)) as live:
            live.backup(copy)

        def restore():
            with closing(copy), closing(sqlite3.connect(location)) as live:
                copy.backup(live)

        return restore

    def of_postgres():
        server, schema = request.getfixturevalue("postgres"), location.rpartition("=")[2]
        tables = [name for [name] in server.execute("SELECT tablename FROM pg_tables WHERE schemaname = %s", [schema])]
        for table in tables:
            server.execute(f"CREATE TABLE {schema}.copy_{table} AS TABLE {schema}.{table}")

        def restore():
            with server.transaction():
                server.execute("SET LOCAL session_replication_role = replica")
                for table in tables:
                    server.execute(f"DELETE FROM {schema}.{table}")
                    server.execute(f"INSERT INTO {schema}.{table} TABLE {schema}.copy_{table}")

        return restore

    return of_sqlite if engine == "sqlite" else of_postgres


def test_a_writer_forgets_the_numbers_that_it_gave(sdk, snapshot):
    companies(sdk, "A")
    restore = snapshot()
    companies(sdk, "LOST")
    restore()
    companies(sdk, "NEW")
    companies(sdk, "LOST")
    assert {item.code: item.name for item in sdk.find(Company)} == {
        code: f"{code} Ltd" for code in ("A", "LOST", "NEW")
    }
    assert sdk.verify().ok


@pytest.mark.parametrize("commits_since", [1, 2])
def test_a_reader_forgets_too_and_says_so_once(sdk, location, snapshot, commits_since):
    heard, restore = [], snapshot()
    with SDKStore.open(location, on_setback=heard.append) as reader:
        claim = sdk.acting_as("lost").set(Company.name, "company/code=A", "Lost")
        assert (reader.get("company/code=A").name, reader.entry(claim).actor.name) == ("Lost", "lost")
        restore()
        for staff in range(commits_since):
            sdk.acting_as("kept").set(Company.staff, "company/code=A", staff)
        found = reader.get("company/code=A")
        assert (found.name, found.staff, reader.entry(claim).actor.name) == (None, commits_since - 1, "kept")
    assert [setback.lost_seq for setback in heard] == [2]
