import zipfile

import bagit
import pytest

from ledger_core import SigningKey, verify_package
from tests.models import OWNERSHIP, Company, accept_all, companies


@pytest.fixture
def package(sdk, tmp_path):
    a, b, c = companies(sdk, "A", "B", "C")
    sdk.set(Company.parent, a, b)
    premise = sdk.set(Company.parent, b, c)
    sdk.rules.save("ownership", OWNERSHIP)
    accept_all(sdk, "ownership")
    sdk.retract(premise, reason="=wrong")
    return sdk.export_package(tmp_path / "audit.zip").path


def test_a_package_verifies_and_is_a_valid_bag(sdk, package, tmp_path):
    result = verify_package(package, key=sdk.verifier_key)
    assert result.ok, result
    assert any("2 accepted facts" in line for line in result.proved)
    zipfile.ZipFile(package).extractall(tmp_path / "bag")
    bagit.Bag(str(tmp_path / "bag")).validate()
    assert "'=wrong" in (tmp_path / "bag/data/retractions.csv").read_text()


def test_without_a_key_the_signer_is_not_vouched_for(sdk, package):
    assert any(sdk.verifier_key in line for line in verify_package(package).not_proved)
    other = SigningKey.generate().verifier(sdk.checkpoint().origin)
    assert "another key" in verify_package(package, key=str(other)).failures[0]


def test_a_changed_value_fails(package, tmp_path):
    with zipfile.ZipFile(package) as old, zipfile.ZipFile(tmp_path / "changed.zip", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"A Ltd", b"Z Ltd") if "log" in name else old.read(name))
    assert verify_package(tmp_path / "changed.zip").failures[0].startswith("data/log.jsonl")
