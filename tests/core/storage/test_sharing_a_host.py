"""Ledgers that share a folder of blobs, a temporary folder, or a server's threads."""

import os
import signal
import sqlite3
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import pytest

from ledger_core import SDKStore
from ledger_core.host.scratch_folders import ScratchFolder
from ledger_core.host.waiting_room import WAITING_ROOM
from tests.installations import eventually
from tests.models import Company, companies, refused
from tests.servers import private_bucket


@pytest.fixture(params=["folder", "bucket"])
def root(request, tmp_path):
    if request.param == "folder":
        yield tmp_path / "blobs"
        return
    with private_bucket(), pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_DEFAULT_REGION", "")
        yield "s3://evidence/all"


@pytest.mark.parametrize("puts_it_too", [True, False])
def test_collecting_never_removes_what_another_ledger_names(root, puts_it_too):
    one, other = (SDKStore.from_schema_classes([Company], artifact_store_root=root) for _ in range(2))
    shared, own = one.blobs.put(b"shared"), one.blobs.put(b"own")
    if puts_it_too:
        other.blobs.put(b"shared")
    other.create("company/code=A", meta={"attachments": [{"$blob": shared.hash}]})
    assert [info.blob for info in one.collect_garbage(grace=timedelta(0))] == [own]
    assert other.blobs.get(shared) == b"shared"


def test_a_killed_processs_scratch_folder_is_removed_and_a_live_ones_is_not(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    dying = f"from {ScratchFolder.__module__} import *; kept = ScratchFolder(); os.kill(os.getpid(), 9)"
    assert subprocess.run([sys.executable, "-c", dying], check=False).returncode == -signal.SIGKILL
    with ScratchFolder() as live:
        for folder in (both := list(tmp_path.iterdir())):
            os.utime(folder, (0, 0))
        ScratchFolder().cleanup()
        assert (len(both), list(tmp_path.iterdir())) == (2, [Path(live)])


def test_writers_past_the_places_for_waiting_are_refused_and_the_others_get_their_turn(sdk, monkeypatch):
    monkeypatch.setattr(WAITING_ROOM, "places", 2)
    with ThreadPoolExecutor() as pool:
        with sdk._ledger.database.transaction(1):
            waiting = [pool.submit(companies, sdk, code) for code in "AB"]
            eventually(lambda: WAITING_ROOM.is_hopeless(sdk._ledger.database))
            with refused("LEDGER_BUSY", "others already wait"):
                pool.submit(companies, sdk, "C").result()
        assert sorted(sdk.get(item.result()[0]).code for item in waiting) == ["A", "B"]


@pytest.mark.parametrize("engine", ["sqlite"])
def test_one_deadline_covers_waiting_for_a_thread_and_for_a_process(sdk, location, monkeypatch):
    with SDKStore.open(location, lock_timeout=0.5) as waiter, sdk._ledger.database.transaction(1):
        database, allowed = waiter._ledger.database, []
        begin = database._begin
        monkeypatch.setattr(database, "_begin", lambda seconds: (allowed.append(seconds), begin(seconds)))
        database._writer_lock.acquire()
        threading.Timer(0.3, database._writer_lock.release).start()
        with refused("LEDGER_BUSY", "0.5 seconds"):
            companies(waiter, "A")
    assert sum(allowed) < 0.3


def test_an_old_sqlite_is_refused_by_name(monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with refused("UNSUPPORTED_FORMAT", "3.35 or newer"):
        SDKStore.from_schema_classes([Company])


@pytest.mark.parametrize(("folder", "is_collected"), [("shared", False), ("one.db.blobs", True)])
def test_a_blob_from_before_the_marks_is_collected_only_in_its_ledgers_own_folder(tmp_path, folder, is_collected):
    path, root = tmp_path / "one.db", tmp_path / folder
    with SDKStore.from_schema_classes([Company], path, artifact_store_root=root) as store:
        earlier = store.blobs.put(b"earlier")
    with closing(sqlite3.connect(path)) as file:
        file.executescript("ALTER TABLE ledger_format DROP COLUMN left_format_1; UPDATE ledger_format SET version = 1")
    with SDKStore.open(path, artifact_store_root=root) as store:
        later = store.blobs.put(b"later")
        store.collect_garbage(grace=timedelta(0))
        assert (earlier in store.blobs, later in store.blobs) == (not is_collected, False)
