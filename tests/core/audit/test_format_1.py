"""What the first format version wrote is read for good. See tests/fixtures/make_format_1.py before changing these."""

import gzip

import pytest

from ledger_core import SDKStore, verify_package
from tests import outside_verifier
from tests.fixtures.make_format_1 import FOLDER, SCAN, VALUES
from tests.forgeries import Files

KEY = (FOLDER / "earlier.key").read_text()
KEPT = (FOLDER / "earlier.checkpoint").read_text(encoding="utf-8")


def assert_holds_everything(sdk):
    sample = sdk.get("Sample", key="a/b")
    assert {kind: getattr(sample, f"a_{kind}") for kind in VALUES} == VALUES
    assert sdk.blobs.get(sample.a_blob) == SCAN
    assert sdk.get("Sample", key="gone") is None
    assert sdk.documents.get("urn:policy:7") == {"value": {"limit": 6}}
    assert [sdk.entry(claim).value.code for claim in sdk.review.unsupported()] == ["C"]
    assert [item.ref.code for item in sdk.review.pending()] == ["S"]


@pytest.mark.parametrize("name", ["whole", "part", "migrated"])
def test_a_package_still_verifies(name):
    path = FOLDER / f"{name}.zip"
    result = verify_package(path, key=None if name == "migrated" else KEY, since=KEPT)
    assert result.ok, result
    assert "2 accepted facts followed" in str(result)
    assert outside_verifier.verify_zip(path, result.key)[0] == Files.of(path).manifest["cut"]["size"]


def test_a_package_still_reads():
    with SDKStore.open_package(FOLDER / "whole.zip", key=KEY) as sdk:
        assert_holds_everything(sdk)


def test_a_ledger_still_reads_verifies_and_takes_writes(tmp_path):
    for name in ("old.db", "new.db"):
        (tmp_path / name).write_bytes(gzip.decompress((FOLDER / f"{name}.gz").read_bytes()))
    with SDKStore.open(tmp_path / "new.db") as new, new.predecessor as old:
        for sdk, checks in ((old, {"key": KEY, "since": KEPT}), (new, {})):
            assert_holds_everything(sdk)
            assert (result := sdk.verify(**checks)).ok, result
        assert (old.get("Company", code="A").name, new.get("Company", code="A").legal_name) == (
            "Alder Ltd",
            "Alder plc",
        )
        new.review.accept(new.review.pending()[0])
        new.acting_as("rita").branches.get("tidy").merge()
        assert new.get("Company", code="A").staff == 11
        assert (result := verify_package(new.export_package(tmp_path / "again.zip").path, since=KEPT)).ok, result
