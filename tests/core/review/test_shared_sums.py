"""Many candidates rest on one aggregate, whose evidence is stored once."""

import json
import zipfile

import pytest

from ledger_core import Scope, SDKStore, verify_package
from tests.core.review.proposing import proposed
from tests.models import Company

SMALL = """
propose company:tag(C, "small") :-
    company:staff(C, S), Total = sum N { company:staff(O, N), company:name(O, _) }, S * 10 < Total.
"""


@pytest.fixture
def claims(sdk):
    with sdk.transaction() as tx:
        for number in range(40):
            tx.set(Company.name, f"company/code={number}", "Any")
            tx.set(Company.staff, f"company/code={number}", number + 1)
    return list(sdk.review.decide(proposed(sdk, SMALL), "accept").done.values())


def test_each_proof_is_whole_and_the_log_holds_the_rows_once(sdk, claims):
    decisions = [sdk.review.decision(claim) for claim in claims]
    first, *others = (len(item.entry.record.value) for item in decisions)
    assert len(others) == 39 and max(others) * 3 < first
    assert all(len(item.proof.claims) == 80 for item in decisions)
    sdk.retract(sdk.history("company/code=39", Company.staff)[0], reason="wrong")
    assert sdk.review.unsupported() == [claims[[item.conclusion.entity for item in decisions].index("company/code=39")]]
    assert sdk.verify().ok


def test_they_survive_packages_and_a_migration(sdk, claims, new_location, tmp_path):
    last = sdk.entry(claims[-1]).ref
    sdk.review.undo(claims[0])
    for name, scope in (("whole", None), ("one", Scope.entities([last]))):
        sdk.export_package(path := tmp_path / f"{name}.zip", **({"scope": scope} if scope else {}))
        assert verify_package(path).ok
        with zipfile.ZipFile(path) as package:
            [manifest] = (name for name in package.namelist() if name.endswith("manifest.json"))
            assert json.loads(package.read(manifest))["format"] == 2
        with SDKStore.open_package(path) as opened:
            assert len(opened.review.decision(claims[-1]).proof.claims) == 80
    with sdk.migrate([{"op": "rename_field", "field": "company:staff", "to": "heads"}], new_location()) as new:
        assert "company:heads" in str(new.review.decision(claims[-1]).proof)
        assert new.review.unsupported() == [] and new.verify().ok
