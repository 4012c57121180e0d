import json

import pytest

from ledger_core import Event, Scope, SDKStore, SigningKey, verify_package
from tests.forgeries import LOG, Files, compact
from tests.models import Company, companies

POLICY, KEY = "urn:policy:7", SigningKey.generate()


def limit(number):
    return [{"op": "replace", "path": "/value/limit", "value": number}]


@pytest.fixture
def sdk():
    with SDKStore.from_schema_classes([Company], signing_key=KEY) as store:
        documents = store.documents
        documents.set(POLICY, {"value": {"limit": 0, "by": "an early author"}})
        documents.set(POLICY, {"value": {"limit": 1, "by": "<b>"}})
        documents.set("urn:other:1", {"value": "a secret"})
        documents.delete("urn:other:1")
        store.patches = [documents.patch(POLICY, limit(number)) for number in (2, 3, 4)]
        documents.snapshot(POLICY)
        yield store


def test_a_package_shows_each_document_as_it_stood_at_the_cut(sdk, tmp_path):
    package = sdk.export_package(tmp_path / "audit.zip", cut=sdk.as_of(sdk.patches[1].seq))
    assert "6 document revisions are whole" in str(result := verify_package(package.path)) and result.ok
    deleted, policy = (files := Files.of(package)).lines("data/documents.jsonl")
    assert (deleted["envelope"], policy["hash"]) == (None, str(sdk.patches[1].hash))
    assert json.loads(policy["envelope"]) == {"value": {"limit": 3, "by": "<b>"}}
    assert b'"by": "&lt;b&gt;"' in files["data/report.html"]
    files["data/documents.jsonl"] = files["data/documents.jsonl"].replace(b'limit\\":3', b'limit\\":9')
    assert "documents.jsonl" in verify_package(files.sign(KEY).zip(tmp_path / "forged.zip")).failures[0]


def test_a_patch_in_a_period_brings_what_makes_it_legible_and_what_supersedes_it(sdk, tmp_path):
    moment = sdk.patches[1].time
    package = sdk.export_package(tmp_path / "part.zip", scope=Scope.period(moment, moment))
    assert [name for name, text in Files.of(package).items() if b"early author" in text or b"secret" in text] == []
    with SDKStore.open_package(package.path) as opened:
        assert opened.documents.get(POLICY) == sdk.documents.get(POLICY)
        assert opened.as_of(sdk.patches[1].seq).documents.get(POLICY)["value"] == {"limit": 3, "by": "<b>"}


def test_the_signer_cannot_change_a_revision(sdk, tmp_path):
    files, entry = Files.of(sdk.export_package(tmp_path / "audit.zip")), sdk.patches[0].entry
    files.change(entry.id, value=compact(entry.record.data | {"ops": limit(9)}))
    [said] = verify_package(files.sign_log(KEY).zip(tmp_path / "forged.zip")).failures
    assert said.startswith(LOG)
    assert f"entry {entry.id} does not continue its chain" in said


def test_an_edited_snapshot_is_named_and_a_rebuild_mends_it(sdk):
    database = sdk._ledger.database
    with database.transaction(5):
        database.rows('UPDATE @document_snapshots SET envelope = \'{"value":{"limit":9}}\'')
    result = sdk.verify()
    assert f"snapshot at entry {sdk.patches[2].entry.id}" in result.failures[0]
    sdk.audit.rebuild()
    assert sdk.documents.get(POLICY)["value"]["limit"] == 4
    assert sdk.verify().ok


def in_a_commit(sdk, ref, named):
    with sdk.transaction(meta=named) as tx:
        tx.set(Company.name, ref, "Acme")


NAMINGS = {
    "commit": in_a_commit,
    "document": lambda sdk, ref, named: sdk.documents.set("urn:scan:1", {"value": named}),
    "event": lambda sdk, ref, named: sdk.events.append(Event("scanned", data=named)),
    "claim": lambda sdk, ref, named: sdk.set(Company.name, ref, "Acme", meta=named),
    "retraction": lambda sdk, ref, named: sdk.retract(sdk.history(ref)[0], reason="see the scan", meta=named),
}


@pytest.mark.parametrize("where", NAMINGS)
def test_a_blob_is_packaged_and_checked_wherever_an_entry_names_it(sdk, tmp_path, where):
    blob, unnamed = sdk.blobs.put(b"a scan"), sdk.blobs.put(b"never used")
    NAMINGS[where](sdk, *companies(sdk, "A"), {"scan": {"$blob": blob.hash}})
    files = Files.of(sdk.export_package(tmp_path / "audit.zip"))
    assert (files.pop(f"data/blobs/{blob}"), f"data/blobs/{unnamed}" in files) == (b"a scan", False)
    assert f"{blob}: it is missing" in verify_package(files.sign(KEY).zip(tmp_path / "less.zip")).failures[0]
    sdk._ledger.blobs.store.remove(blob)
    assert f"{blob} is missing" in sdk.verify().failures[0]
