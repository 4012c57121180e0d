import errno
import io
import random
import tracemalloc
from datetime import timedelta
from hashlib import sha256

import pytest

from ledger_core import Blob, Entity, Field, Identity, SDKStore
from tests.models import refused

AT_ONCE = timedelta(0)


class Scan(Entity):
    id: int = Identity()
    file: Blob = Field()
    raw: bytes = Field()


@pytest.fixture(params=["inside", "folder"])
def sdk(location, request, tmp_path):
    root = tmp_path / "blobs" if request.param == "folder" else None
    with SDKStore.from_schema_classes([Scan], location, artifact_store_root=root) as store:
        yield store


def test_a_blob_is_stored_once_with_its_type_and_size(sdk):
    content = random.Random(1).randbytes(2**21)
    blob = sdk.blobs.put(content)
    assert blob == sdk.blobs.put(io.BytesIO(content), "application/pdf") == sdk.blobs.put(content, "text/html")
    assert (sdk.blobs.info(blob).size, sdk.blobs.info(blob).content_type) == (2**21, "application/pdf")
    assert [len(piece) for piece in sdk.blobs.stream(blob)] == [2**20] * 2


def test_a_large_bytes_value_goes_to_the_blob_store_and_reads_back(sdk):
    content, scan, tx = b"large" * 20_000, sdk.ref(Scan, id=1), sdk.transaction(idempotency_key="k")
    tx.set(Scan.raw, scan, content)
    assert tx.preview().get(scan).raw == content
    [entry] = sdk.commit(tx.commit().seq)
    assert len(entry.record.value) < 100
    assert entry.value == sdk.get(scan).raw == sdk.find(Scan, raw=content)[0].raw == content


def test_blobs_are_listed_from_the_time_of_the_commit_that_first_stored_them(sdk):
    before, content = sdk.head().time, b"large" * 20_000
    sdk.set(Scan.raw, sdk.ref(Scan, id=1), content)
    blob = sdk.blobs.put(content)
    assert [[info.blob for info in sdk.blobs.all(time=time)] for time in (before, sdk.head().time)] == [[], [blob]]


def test_a_blob_that_is_not_stored_cannot_be_named(sdk):
    missing, scan = "0" * 64, sdk.ref(Scan, id=1)
    for attempt in (
        lambda: sdk.set(Scan.file, scan, Blob(missing)),
        lambda: sdk.create(scan, meta={"attachments": [{"$blob": missing}]}),
        lambda: sdk.documents.set("urn:a", {"value": [{"$blob": missing}]}),
    ):
        with refused("NOT_FOUND", "is not stored"):
            attempt()


def test_only_old_blobs_that_the_whole_history_never_names_are_collected(sdk):
    field, attached, linked, drafted, orphan = (sdk.blobs.put(bytes([number])) for number in range(5))
    scan = sdk.ref(Scan, id=1)
    sdk.retract(sdk.set(Scan.file, scan, field), reason="wrong", meta={"attachments": [{"$blob": attached.hash}]})
    sdk.set(Scan.raw, scan, bytes(100_000))
    sdk.documents.set("urn:a", {"value": {"$blob": linked.hash}})
    sdk.documents.delete("urn:a")
    with sdk.branches.create("draft").transaction() as tx:
        tx.set(Scan.file, scan, drafted)
    assert sdk.collect_garbage() == []
    assert [info.blob for info in sdk.collect_garbage(grace=AT_ONCE, dry_run=True)] == [orphan]
    assert orphan in sdk.blobs
    assert [info.blob for info in sdk.collect_garbage(grace=AT_ONCE)] == [orphan]
    assert [blob in sdk.blobs for blob in (field, attached, linked, drafted, orphan)] == [True] * 4 + [False]
    assert sdk.get(scan).raw == bytes(100_000)


def test_a_described_blob_and_a_commits_attachment_must_be_stored(sdk):
    with refused("NOT_FOUND", "is not stored"):
        sdk.documents.set("urn:blob-meta:" + "0" * 64, {"value": {}})
    with refused("NOT_FOUND", "is not stored"), sdk.transaction(meta={"attachments": [{"$blob": "0" * 64}]}) as tx:
        tx.create(sdk.ref(Scan, id=1))


def test_any_mention_in_the_history_or_a_draft_keeps_a_blob(sdk):
    described, committed, reasoned, closed = (sdk.blobs.put(bytes([number])) for number in range(4))
    sdk.documents.set(f"urn:blob-meta:{described}", {"value": {}})
    with sdk.transaction(meta={"attachments": [{"$blob": committed.hash}]}) as tx:
        tx.create(scan := sdk.ref(Scan, id=1))
    sdk.retract(tx.receipt.entry_ids[0], reason=f"See {reasoned}.")
    with (branch := sdk.branches.create("draft")).transaction() as tx:
        tx.set(Scan.file, scan, closed)
    branch.close(reason="no")
    assert sdk.collect_garbage(grace=AT_ONCE) == []
    with refused("INVALID_VALUE", "grace"):
        sdk.collect_garbage(grace=timedelta(days=-1))


def test_content_is_checked_against_the_hash_that_was_announced(sdk):
    wanted = sha256(b"contract").hexdigest()
    with refused("INVALID_VALUE", "Nothing was stored"):
        sdk.blobs.put(b"contrac", expected=wanted)
    assert (sdk.blobs.all(), sha256(b"contrac").hexdigest() in sdk.blobs) == ([], False)
    sdk.blobs.put(b"contract", expected=wanted, filename="a.txt")
    sdk.blobs.put(b"contract", filename="b.txt")
    assert [(info.blob.hash, info.filename) for info in sdk.blobs.all()] == [(wanted, "a.txt")]


class Zeros(io.RawIOBase):
    def __init__(self, size, then=None):
        self.left, self.then = size, then

    def read(self, size):
        if not self.left and self.then:
            raise self.then
        self.left -= (given := min(size, self.left))
        return bytes(given)


def test_a_blob_is_streamed_both_ways_in_constant_memory(tmp_path):
    size = 24 * 2**20
    for root in (None, tmp_path / "blobs"):
        with SDKStore.from_schema_classes([], tmp_path / f"{bool(root)}.db", artifact_store_root=root) as sdk:
            tracemalloc.start()
            try:
                assert sum(map(len, sdk.blobs.stream(sdk.blobs.put(Zeros(size))))) == size
                assert tracemalloc.get_traced_memory()[1] < size / 4
            finally:
                tracemalloc.stop()


def test_an_interrupted_write_leaves_nothing_and_the_original_mends_a_damaged_copy(tmp_path):
    with SDKStore.from_schema_classes([], artifact_store_root=tmp_path) as sdk:
        with refused("STORAGE_FULL"):
            sdk.blobs.put(Zeros(2**21, then=OSError(errno.ENOSPC, "No space left on device")))
        assert list(tmp_path.rglob("*")) == []
        blob = sdk.blobs.put(b"signed")
        next(tmp_path.rglob(blob.hash)).write_bytes(b"forged")
        with refused("VERIFICATION_FAILED"):
            sdk.blobs.get(blob)
        assert sdk.blobs.get(sdk.blobs.put(b"signed")) == b"signed"


def test_the_front_offers_no_way_to_remove_a_blob(memory):
    assert [name for name in dir(memory.blobs) if not name.startswith("_")] == ["all", "get", "info", "put", "stream"]


def test_blobs_are_listed_a_page_at_a_time_in_order_of_hash(sdk):
    stored = sorted((sdk.blobs.put(bytes([number])) for number in range(5)), key=str)
    first = sdk.blobs.all(limit=3)
    assert [info.blob for info in first + sdk.blobs.all(after=first[-1].blob)] == stored
