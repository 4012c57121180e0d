"""The old ledger stays live until the switch, and no write is lost around it."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from ledger_core import SDKStore
from tests.models import Company, companies, refused
from tests.stories import tell
from tests.surroundings import ROOT

PLAN = [{"op": "rename_field", "field": "company:name", "to": "legal_name"}]
durable = pytest.mark.parametrize("engine", ["sqlite", "postgres"])

_KILLED_AT = f"""
import os, signal, sys
from ledger_core import SDKStore
old, new, stage = sys.argv[1:]
SDKStore.open(old).migrate({PLAN}, new, progress=lambda now, *_: now == stage and os.kill(os.getpid(), signal.SIGKILL))
"""


def test_a_cancelled_migration_leaves_the_old_ledger_as_it_was(sdk, new_location):
    [acme], stages, target = companies(sdk, "A"), [], new_location()
    root = sdk.head().root

    def cancel_at_each_new_stage(stage, *_):
        if stage not in stages:
            stages.append(stage)
            raise KeyboardInterrupt

    while True:
        try:
            new = sdk.migrate(PLAN, target, progress=cancel_at_each_new_stage)
            break
        except KeyboardInterrupt:
            assert (sdk.head().root, sdk.sealed) == (root, None)
    with new:
        assert {"Replaying the log", "Comparing the two ledgers"} < set(stages)
        assert new.get(acme).legal_name == "A Ltd"


@durable
@pytest.mark.parametrize("stage", ["Replaying the log", "Comparing the two ledgers"])
def test_a_killed_migration_can_be_run_again(sdk, location, new_location, stage):
    [acme], target = companies(sdk, "A"), new_location()
    killed = subprocess.run([sys.executable, "-c", _KILLED_AT, str(location), str(target), stage], cwd=ROOT)
    assert killed.returncode == -9
    sdk.set(Company.name, acme, "Written meanwhile")
    with sdk.migrate(PLAN, target) as new:
        assert new.get(acme).legal_name == "Written meanwhile"


@durable
def test_another_ledger_is_never_overwritten(sdk, location, new_location):
    with SDKStore.from_schema_classes([Company], other := new_location()) as store:
        [theirs] = companies(store, "T")
        with refused("INVALID_ARGUMENT", "already a ledger"):
            sdk.migrate(PLAN, other)
        with refused("INVALID_ARGUMENT", "already a ledger"):
            sdk.copy_to(other)
        with refused("INVALID_ARGUMENT", "already a ledger"):
            sdk.migrate(PLAN, location)
        assert store.get(theirs).name == "T Ltd" and sdk.sealed is None and sdk.verify().ok


@durable
def test_a_write_during_a_migration_is_refused_and_never_lost(sdk, location, new_location):
    [acme], late = companies(sdk, "A"), []
    with SDKStore.open(location) as patient, SDKStore.open(location, lock_timeout=0.05) as hasty:

        def write_meanwhile(*_):
            if not late:
                late.append(threads.submit(patient.set, Company.name, acme, "Late"))
                with refused("LEDGER_BUSY"):
                    hasty.set(Company.name, acme, "Hasty")

        with ThreadPoolExecutor(1) as threads, sdk.migrate(PLAN, new_location(), progress=write_meanwhile) as new:
            with refused("LEDGER_SEALED", "Nothing was written"):
                late[0].result(30)
            assert (new.get(acme).legal_name, sdk.get(acme).name) == ("A Ltd", "A Ltd")


@pytest.mark.parametrize("engine", ["postgres"])
def test_a_ledger_moves_between_engines_with_the_same_root(tmp_path, location):
    with tell(tmp_path, tmp_path / "first.db").sdk as first:
        first.delete(first.ref(Company, code="X"), own_source=True, meta={"source": "reg", "confidence": 0.1})
        root = first.head().root
        with first.copy_to(location, seal=True) as moved, moved.copy_to(tmp_path / "back.db") as back:
            assert moved.head().root == back.head().root == root
            assert moved.verify().ok and back.verify().ok
            assert [item.id for item in back.review.pending()] == [item.id for item in first.review.pending()]
            companies(moved, "N")
        with refused("LEDGER_SEALED"):
            companies(first, "N")


@durable
def test_a_copy_taken_during_writes_is_one_moment_of_the_ledger(sdk, new_location):
    companies(sdk, "A")
    with ThreadPoolExecutor(1) as threads:

        def write_meanwhile(*_):
            threads.submit(companies, sdk, f"C{sdk.head().seq}").result(30)

        with sdk.copy_to(new_location(), progress=write_meanwhile) as copy:
            assert copy.head().root == sdk.as_of(copy.head().seq).root != sdk.head().root
            assert copy.verify().ok
