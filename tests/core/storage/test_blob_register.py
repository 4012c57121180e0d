import io
import random
from datetime import timedelta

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
