import io
import random
import socket
from datetime import timedelta

import pytest

from ledger_core import SDKStore
from ledger_core.storage.blobs import CHUNK, blob_store_at
from tests.models import refused
from tests.servers import private_bucket


@pytest.fixture(scope="module")
def s3():
    with private_bucket() as (_, client):
        yield client


@pytest.fixture(params=["folder", "bucket", "ledger"])
def blobs(request, tmp_path, memory):
    if request.param == "bucket":
        request.getfixturevalue("s3")
        return blob_store_at(f"s3://evidence/{tmp_path.name}/")
    return memory._ledger.blobs if request.param == "ledger" else blob_store_at(tmp_path)


@pytest.mark.parametrize("size", [0, 5, 2 * CHUNK + 1])
def test_a_blob_is_stored_once_read_back_and_removed(blobs, size):
    content = random.Random(size).randbytes(size)
    blob = blobs.put(content)
    assert (blobs.put(io.BytesIO(content)), blobs.get(blob)) == (blob, content)
    kept = blobs.put(b"another")
    blobs.remove(blob)
    blobs.remove(blob)
    assert (blob in blobs, kept in blobs) == (False, True)
    with refused("NOT_FOUND"):
        blobs.get(blob)


def test_a_blob_that_was_changed_in_the_bucket_is_refused(s3):
    blobs = blob_store_at("s3://evidence")
    blob = blobs.put(b"signed contract")
    s3.put_object(Bucket="evidence", Key=blob.hash, Body=b"another contract")
    with refused("VERIFICATION_FAILED"):
        blobs.get(blob)


def test_a_missing_bucket_is_not_taken_for_a_missing_blob(s3):
    blob = blob_store_at("s3://evidence").put(b"x")
    with refused("STORAGE_FAILED", "bucket exists"):
        blob_store_at("s3://evidense").get(blob)


def test_a_service_that_is_down_is_reported_as_unreachable(s3, monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        with refused("SERVER_UNREACHABLE"):
            blob_store_at("s3://evidence").put(b"x")


@pytest.mark.parametrize("location", ["s3://", "gs://evidence"])
def test_other_locations_are_refused(location):
    with refused("INVALID_ARGUMENT", "s3://BUCKET/PREFIX"):
        blob_store_at(location)


def test_two_hosts_share_a_ledgers_blobs_and_collect_its_garbage_in_the_bucket(s3, tmp_path):
    where = {"ledger_path": tmp_path / "co.db", "artifact_store_root": "s3://evidence/hosts"}
    with SDKStore.from_schema_classes([], **where) as one, SDKStore.open(**where) as other:
        kept, orphan = one.blobs.put(b"kept", "text/plain"), one.blobs.put(b"orphan")
        other.documents.set("urn:a", {"value": {"$blob": kept.hash}})
        assert [info.blob for info in one.collect_garbage(grace=timedelta(0))] == [orphan]
        assert (other.blobs.get(kept), other.blobs.info(kept).content_type) == (b"kept", "text/plain")
    assert [item["Key"] for item in s3.list_objects_v2(Bucket="evidence", Prefix="hosts")["Contents"]] == [
        f"hosts/{kept}"
    ]
