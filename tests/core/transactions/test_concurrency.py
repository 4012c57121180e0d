import json
import random
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from msgspec.structs import replace

from ledger_core import Event, Query, SDKStore
from ledger_core.transactions.ledger import Terms
from tests.core.transactions.writers import ROUNDS, contend
from tests.models import Company, companies, refused
from tests.servers import private_postgres
from tests.surroundings import ROOT

durable = pytest.mark.parametrize("engine", ["sqlite", "postgres"])


@pytest.fixture
def start():
    processes = []

    def start(role, location, name):
        command = [sys.executable, "-m", "tests.core.transactions.writers", role, str(location), name]
        processes.append(subprocess.Popen(command, cwd=ROOT, text=True, stdin=subprocess.PIPE, stdout=subprocess.PIPE))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()


def check_contention(sdk, acknowledged):
    log = list(sdk.events.read(Query(types=["contended", "private"])))
    assert [entry.id for entry in log] == sorted(acknowledged)
    contended = [entry for entry in log if entry.type == "contended"]
    assert len(log) - len(contended) == 20 * ROUNDS > len(contended) > 0
    for entry in contended:
        between = (other for other in log if entry.data["after"] < other.id < entry.id)
        assert not [other for other in between if set(entry.data["tags"]) <= set(other.tags)]
    assert sdk.verify().ok


def test_twenty_threads_share_one_store(sdk):
    with ThreadPoolExecutor(20) as threads:
        check_contention(sdk, [i for ids in threads.map(lambda n: contend(sdk, f"writer-{n}"), range(20)) for i in ids])


@durable
def test_twenty_writers_in_four_processes_while_a_reader_follows(sdk, location, start):
    writers, followed = [start("five_contenders", location, f"process-{n}") for n in range(4)], []

    def follow(after):
        for entry in sdk.events.follow(after=after, poll=0.005):
            if entry.type == "end":
                return
            followed.append(entry.id)

    (follower := threading.Thread(target=follow, args=[sdk.head().last_id], daemon=True)).start()
    assert [writer.stdout.readline() for writer in writers] == ["ready\n"] * 4
    for writer in writers:
        print("go", file=writer.stdin, flush=True)
    acknowledged = [i for writer in writers for i in json.loads(writer.stdout.readline())]
    sdk.events.append([Event("end")])
    follower.join(30)
    assert followed == sorted(acknowledged)
    check_contention(sdk, acknowledged)


@durable
@pytest.mark.parametrize("ending", ["commit", "roll back"])
def test_a_slow_writer_blocks_writers_for_a_stated_time_and_readers_never(sdk, location, start, ending):
    [acme], holder = companies(sdk, "A"), start("hold_the_lock", location, "slow")
    assert holder.stdout.readline() == "holding\n"
    with SDKStore.open(location, lock_timeout=0.2) as other:
        assert (other.get(acme).name, other.events.read(Query(types=["slow"]))) == ("A Ltd", [])
        with refused("LEDGER_BUSY", "0.2 seconds"):
            other.create(acme)
    holder.communicate(ending + "\n")
    sdk.create(acme)
    assert [entry.actor.name for entry in sdk.since(2)] == ["slow"] * (ending == "commit") + ["ada"]


def test_another_thread_neither_waits_for_a_commit_nor_sees_part_of_it(sdk):
    [acme], seen = companies(sdk, "A"), []

    def build(batch):
        batch.add(replace(sdk.history(acme)[0].record, value="Unfinished"))
        batch.flush()
        with ThreadPoolExecutor(1) as thread:
            seen.append(thread.submit(lambda: sdk.get(acme).name).result(30))

    sdk._ledger.write(Terms(sdk.actor), build)
    assert (seen, sdk.get(acme).name) == (["A Ltd"], "Unfinished")


@durable
def test_those_who_create_one_ledger_at_once_get_the_same(location):
    with ThreadPoolExecutor(4) as threads:
        stores = list(threads.map(lambda _: SDKStore.from_schema_classes([Company], location), range(4)))
    assert {(store.verifier_key, store.head().seq) for store in stores} == {(stores[0].verifier_key, 1)}


def check_survivors(location, acknowledged):
    with SDKStore.open(location) as sdk:
        sizes = {company.code: len(company.tag) for company in sdk.find(Company)}
        assert acknowledged and set(acknowledged) <= sizes.keys() and set(sizes.values()) == {30}
        assert sdk.verify().ok


@durable
def test_kill_9_loses_no_acknowledged_commit_and_leaves_no_partial_one(sdk, location, start):
    sdk.close()
    rng, acknowledged = random.Random(9), []
    for name in "abc":
        writer = start("write_for_ever", location, name)
        acknowledged.append(writer.stdout.readline().strip())
        time.sleep(rng.random() / 10)
        writer.kill()
        acknowledged += writer.stdout.read().split("\n")[:-1]
    check_survivors(location, acknowledged)


@pytest.fixture
def disk():
    """A real file system, and a function that leaves it so many megabytes of room."""
    with tempfile.TemporaryDirectory() as name:
        if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=256m", "tmpfs", name], capture_output=True).returncode:
            pytest.skip("this user may not mount a tmpfs")

        def leave(megabytes):
            size = shutil.disk_usage(name).used + megabytes * 2**20
            subprocess.run(["mount", "-o", f"remount,size={size}", name], check=True)

        yield Path(name), leave
        subprocess.run(["umount", "--lazy", name], check=True)


def fill_the_disk(location, leave, start):
    SDKStore.from_schema_classes([Company], location).close()
    leave(2)
    *acknowledged, error = start("write_for_ever", location, "a").stdout.read().split()
    assert error == "STORAGE_FULL"
    leave(64)
    check_survivors(location, acknowledged)


def test_a_full_disk_on_sqlite(disk, start):
    folder, leave = disk
    fill_the_disk(folder / "co.db", leave, start)


def test_a_full_disk_on_postgres(disk, start, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    folder, leave = disk
    with private_postgres(folder) as server:
        fill_the_disk(server.url, leave, start)
