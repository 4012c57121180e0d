"""Commits of many entries, which are hashed and stored a slice at a time."""

import subprocess
import sys

import pytest

from ledger_core import ErrorCode, LedgerError, SDKStore
from ledger_core.storage import appender
from ledger_core.storage.database import SLICE
from tests.models import Company
from tests.surroundings import ROOT


def write(sdk, count):
    with sdk.transaction() as tx:
        for number in range(count):
            # Later slices have columns that earlier ones lack.
            meta = {"source": "late", "confidence": 0.5} if number > SLICE * 1.5 else None
            tx.set(Company.staff, f"company/code={number}", number, meta=meta)
    return tx.receipt


@pytest.mark.parametrize("count", [SLICE, SLICE + 1, 3 * SLICE + 300])
def test_every_slice_is_stored_and_the_tree_covers_it(sdk, count):
    entries = sdk.commit(write(sdk, count).seq).entries
    assert [(entry.ref.code, entry.value) for entry in entries] == [(str(n), n) for n in range(count)]
    assert [entry.source for entry in entries] == ["late" if n > SLICE * 1.5 else None for n in range(count)]
    assert sdk.verify().ok


def test_a_failure_while_a_later_slice_is_made_leaves_nothing(sdk, monkeypatch):
    def failing(record, salt, real=appender.entry_leaf):
        if record.value == str(2 * SLICE + 5):
            raise LedgerError(ErrorCode.INVALID_VALUE, "No.", remedy="None.")
        return real(record, salt)

    seq = sdk.head().seq
    with monkeypatch.context() as patch, pytest.raises(LedgerError, match="No"):
        patch.setattr(appender, "entry_leaf", failing)
        write(sdk, 3 * SLICE)
    assert (sdk.head().seq, list(sdk.find(Company))) == (seq, [])
    write(sdk, 2 * SLICE)
    assert sdk.verify().ok


def test_it_can_be_made_while_the_interpreter_shuts_down(tmp_path):
    program = f"""
import atexit, sys
from ledger_core import SDKStore
from tests.core.storage.test_bulk import Company, write
atexit.register(write, SDKStore.from_schema_classes([Company], sys.argv[1]), {2 * SLICE})
"""
    subprocess.run([sys.executable, "-c", program, tmp_path / "co.db"], check=True, cwd=ROOT)
    with SDKStore.open(tmp_path / "co.db") as sdk:
        assert len(sdk.find(Company)) == 2 * SLICE
