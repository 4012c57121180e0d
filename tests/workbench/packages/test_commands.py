import sqlite3
import zipfile
from contextlib import closing

import pytest

from ledger_core import SigningKey
from tests.forgeries import Files
from tests.models import OWNERSHIP, Company, accept_all, companies
from workbench import home
from workbench.ledgers.models import store_options


@pytest.fixture
def sdk(ledger):
    a, b = companies(ledger.store, "A", "B b")
    ledger.store.set(Company.parent, a, b)
    ledger.store.rules.save("ownership", OWNERSHIP)
    accept_all(ledger.store, "ownership")
    return ledger.store


def test_a_package_is_exported_recorded_and_verified(workbench, sdk, tmp_path):
    seq = sdk.head().seq
    workbench("export", "co", out := tmp_path / "audit.zip")
    [recorded] = sdk.since(seq)
    assert (recorded.type, recorded.data["cut"]["seq"]) == ("$package", seq)
    assert recorded.data["log"] == Files.of(out).manifest["files"]["log.jsonl"]
    unkeyed = workbench("verify", out).out
    assert f"or pass --key: {sdk.verifier_key}" in unkeyed
    (tmp_path / "key.txt").write_text(sdk.verifier_key + "\r\n")
    for key in (sdk.verifier_key, tmp_path / "key.txt"):
        assert "holds the key that you gave" in workbench("verify", out, "--key", key).out


def test_each_scope_and_a_folder_can_be_asked_for(workbench, sdk, tmp_path):
    scopes = [("--entity", "Company B b", "--entity", "company/code=A"), ("--from", "2020-01-01")]
    for number, scope in enumerate([*scopes, ("--run", sdk.rules.runs()[0].id), ("--as-of", "2")]):
        workbench("export", "co", f"{tmp_path}/{number}/", *scope)
        assert workbench("verify", tmp_path / str(number)).out.endswith("Verified.\n")
    assert "one scope" in workbench("export", "co", tmp_path / "x.zip", *scopes[0], *scopes[1], status=2).err
    assert "company/code=…" in workbench("export", "co", tmp_path / "x.zip", "--entity", "A", status=2).err
    assert "no import 1" in workbench("export", "co", tmp_path / "x.zip", "--import", "1", status=2).err


def test_a_failed_check_and_bad_input_have_their_own_statuses(workbench, sdk, tmp_path):
    workbench("export", "co", out := tmp_path / "audit.zip")
    (kept := tmp_path / "kept").write_text(workbench("checkpoint", "co").out)
    assert "the log is shorter" in workbench("verify", out, "--since", kept, status=1).out
    assert "extends your checkpoint" in workbench("verify", "co", "--since", kept).out
    assert "past the limit" in workbench("verify", out, "--max-size", 10, status=1).out
    for arguments in ([tmp_path / "none.zip"], ["nobody"], [out, "--key", ""], [out, "--since", out]):
        assert workbench("verify", *arguments, status=2).err


def test_a_stale_projection_shows_on_the_pages_until_it_is_rebuilt(workbench, ledger, sdk, member):
    with closing(sqlite3.connect(ledger.path)) as connection, connection:
        connection.execute("UPDATE candidates SET value = 'company/code=Z'")
    auditor = member("auditor")
    assert "workbench rebuild" in workbench("verify", "co", status=1).out
    assert "Verification failed" in auditor.get("/ledgers/co/packages/").text
    workbench("rebuild", "co")
    workbench("verify", "co")
    assert "Verification failed" not in auditor.get("/ledgers/co/packages/").text


def test_a_rotation_replaces_the_key_file_and_older_packages_verify(workbench, sdk, tmp_path):
    old = sdk.verifier_key
    workbench("export", "co", tmp_path / "old.zip")
    new = workbench("rotate_key").out.split()[-1]
    assert old != new == str(home.signing_key().verifier(sdk.checkpoint().origin))
    workbench("export", "co", tmp_path / "new.zip")
    for package, key in (("old.zip", old), ("new.zip", old), ("new.zip", new)):
        workbench("verify", tmp_path / package, "--key", key)
    workbench("verify", "co")


def test_a_key_from_the_environment_is_rotated_into_a_file(workbench, sdk, settings, tmp_path):
    settings.SIGNING_KEY = home.signing_key().secret()
    assert "--to" in workbench("rotate_key", status=2).err
    said = workbench("rotate_key", "--to", tmp_path / "new.key").out
    assert workbench("rotate_key", "--to", tmp_path / "new.key").out == said
    assert str(SigningKey.from_file(tmp_path / "new.key").verifier(said.split()[1].split("+")[0])) == sdk.verifier_key


def test_a_migrated_ledger_and_its_sealed_predecessor_are_packaged_after_a_rotation(workbench, ledger, sdk, tmp_path):
    old_key = sdk.verifier_key
    plan = [{"op": "rename_field", "field": "company:parent", "to": "holder"}]
    sdk.migrate(plan, ledger.location_of(2), **store_options(ledger.path_of(2))).close()
    new_key = ledger.store.verifier_key
    workbench("rotate_key")
    assert "verify the predecessor" in workbench("verify", "co").out
    for name, key, words in (("co", new_key, "In the predecessor: 1"), (ledger.predecessor.name, old_key, "Proved: 1")):
        workbench("export", name, tmp_path / "audit.zip")
        assert f"{words} accepted fact followed" in workbench("verify", tmp_path / "audit.zip", "--key", key).out


def test_an_export_replaces_an_earlier_package_and_no_other_file(workbench, sdk, tmp_path):
    (text := tmp_path / "companies.csv").write_text("Code\nA1\n")
    with zipfile.ZipFile(other := tmp_path / "papers.zip", "w") as archive:
        archive.write(text, text.name)
    for path in (text, other):
        before = path.read_bytes()
        assert f"{path} exists and is not a package" in workbench("export", "co", path, status=2).err
        assert path.read_bytes() == before
    (out := tmp_path / "audit.zip").touch()
    for _ in range(2):
        seq = sdk.head().seq
        workbench("export", "co", out)
        assert Files.of(out).manifest["cut"]["seq"] == seq
