"""Documents, blobs and branches in a ledger of companies: `python -m benchmarks.documents --entries N`."""

import argparse
import random
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path

from benchmarks import workloads
from benchmarks.measuring import peak_megabytes
from ledger_core import SDKStore, limits

_DOCUMENT = "urn:policy:7"
_READS = 200


@contextmanager
def timed(what: str, times: int = 1) -> Iterator[None]:
    started, cpu = time.perf_counter(), time.process_time()
    yield
    wall, used = (1000 * seconds / times for seconds in (time.perf_counter() - started, time.process_time() - cpu))
    print(f"{what}: {wall:,.1f} ms ({used:,.1f} ms of CPU)", flush=True)


def blobs(sdk: SDKStore, folder: Path, megabytes: int) -> None:
    with (folder / "large").open("w+b") as file:
        file.truncate(megabytes * 2**20)
        before = peak_megabytes()
        with timed(f"store a blob of {megabytes} MB"):
            blob = sdk.blobs.put(file)
    with timed("stream it back"):
        sum(map(len, sdk.blobs.stream(blob)))
    print(f"peak memory rose by {peak_megabytes() - before:.0f} MB")


def documents(sdk: SDKStore, patches: int) -> None:
    chance = random.Random(1)
    seqs = [sdk.documents.set(_DOCUMENT, {"value": {f"key{n}": "text " * 10 for n in range(100)}}).seq]
    with timed(f"one of {patches:,} patches to a 6 kB document", patches):
        seqs += [sdk.documents.write_value(_DOCUMENT, [f"key{n % 100}"], n).seq for n in range(patches)]
    with timed("read it at a random commit", _READS):
        for seq in chance.choices(seqs, k=_READS):
            sdk.as_of(seq).documents.get(_DOCUMENT)


def branch(sdk: SDKStore, drafts: int) -> None:
    found = sdk.branches.create(f"of {drafts}")
    refs = [sdk.ref(workloads.Company, code=workloads.code(number)) for number in range(drafts)]
    with found.transaction() as tx:
        for ref in refs:
            tx.set(workloads.Company.staff, ref, -drafts)
    sdk.set(workloads.Company.name, refs[0], "Renamed meanwhile")
    with timed(f"read an entity on a branch of {drafts:,} drafts"):
        found.cut().get(refs[0])
    with timed("list its changes and conflicts"):
        under, over = found.cuts()
        list(under.diff(over))
        found.conflicts()
    with timed("merge it"):
        found.merge()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--entries", type=int, default=1_000_000)
    parser.add_argument("--patches", type=int, default=2_000)
    parser.add_argument("--megabytes", type=int, default=512)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        path, root = folder / "ledger.db", folder / "blobs"
        with SDKStore.from_schema_classes([workloads.Company], path, artifact_store_root=root) as sdk:
            blobs(sdk, folder, given.megabytes)  # First, since loading raises the peak of memory.
            workloads.load(sdk, given.entries)
            documents(sdk, given.patches)
            for drafts in (100, limits.BRANCH_DRAFTS):
                branch(sdk, drafts)
            with timed(f"collect garbage in {given.entries:,} entries"):
                sdk.collect_garbage(grace=timedelta(0))


if __name__ == "__main__":
    main()
