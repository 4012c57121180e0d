import socket
import sqlite3
import uuid
from contextlib import closing

import pytest

from ledger_core import SDKStore
from tests.models import Company, refused
from tests.surroundings import POSTGRES_URL


def test_a_missing_file_is_not_created(tmp_path):
    with refused("LEDGER_NOT_FOUND", "no ledger at .*co.db"):
        SDKStore.open(tmp_path / "co.db")
    assert list(tmp_path.iterdir()) == []


def test_a_missing_schema_is_not_created(postgres):
    with refused("LEDGER_NOT_FOUND"):
        SDKStore.open(f"{POSTGRES_URL}?schema=test_{uuid.uuid4().hex}")


def test_a_file_that_is_no_ledger_is_left_as_it_is(tmp_path):
    (tmp_path / "notes.txt").write_text("Dear diary. " * 100)
    with closing(sqlite3.connect(tmp_path / "other.db")) as other:
        other.execute("CREATE TABLE entries (id)")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for path in (*before, tmp_path):
        with refused("NOT_A_LEDGER"):
            SDKStore.from_schema_classes([Company], ledger_path=path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("engine", ["sqlite", "postgres"])
def test_a_newer_format_is_unsupported_rather_than_damaged(sdk, location):
    sdk._ledger.database.rows("UPDATE @ledger_format SET version = 99")
    with refused("UNSUPPORTED_FORMAT", "format 99.*not damaged"):
        SDKStore.open(location)


def test_an_unreachable_server_is_named_without_its_password():
    with socket.socket() as unlistening:
        unlistening.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unlistening.getsockname()[1]}"
        with refused("SERVER_UNREACHABLE", address) as caught:
            SDKStore.open(f"postgresql://ada:hunter2@{address}/ledgers")
    assert "hunter2" not in str(caught.value)


def test_a_closed_store_says_so(sdk):
    sdk.close()
    for use in (sdk.head, lambda: sdk.create(sdk.ref(Company, code="A1"))):
        with refused("LEDGER_CLOSED"):
            use()


def test_the_folder_of_blobs_beside_a_ledger_is_found_before_it_holds_any(tmp_path):
    file = tmp_path / "co.db"
    with (
        SDKStore.from_schema_classes([], file, artifact_store_root=f"{file}.blobs") as made,
        SDKStore.open(file) as later,
    ):
        assert later.blobs.get(made.blobs.put(b"scan")) == b"scan"
