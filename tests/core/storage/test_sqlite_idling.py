import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from ledger_core import SDKStore
from ledger_core.storage import sqlite_idling
from tests.models import Company

KEPT = 3


def open_files():
    return len(os.listdir("/dev/fd"))  # noqa: PTH208


@pytest.fixture
def make(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite_idling, "KEPT_CONNECTED", KEPT)
    with ExitStack() as stack:
        yield lambda name: stack.enter_context(SDKStore.from_schema_classes([Company], tmp_path / f"{name}.db"))


def test_more_ledgers_need_no_more_open_files_and_all_stay_usable(make):
    stores = [make(number) for number in range(KEPT)]
    before = open_files()
    stores += [make(number) for number in range(KEPT, 20)]
    for number, sdk in enumerate(stores):
        sdk.set(Company.staff, "company/code=A", number)
    assert [sdk.get(Company, code="A").staff for sdk in stores] == list(range(20))
    assert open_files() <= before + 2 * KEPT


def test_a_file_that_is_being_written_keeps_its_connection(make):
    others = [make(number) for number in range(2 * KEPT)]
    database = make("busy")._ledger.database
    with database.transaction(1):
        database.rows("PRAGMA user_version = 7")
        for sdk in others:
            sdk.set(Company.staff, "company/code=A", 0)
    assert database.value("PRAGMA user_version") == 7


def test_threads_that_take_each_others_places_lose_nothing(make):
    stores = [make(number) for number in range(2 * KEPT)]

    def work(number):
        sdk = stores[number % len(stores)]
        sdk.add(Company.tag, "company/code=A", str(number))
        return str(number) in sdk.get(Company, code="A").tag

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(work, range(10 * len(stores))))
    assert {(len(sdk.get(Company, code="A").tag), sdk.verify().ok) for sdk in stores} == {(10, True)}
