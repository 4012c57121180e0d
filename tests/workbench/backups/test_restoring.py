"""What backup and restore refuse. tests/upkeep has the round trip between real installations."""

import json
import sqlite3
from contextlib import closing

import pytest

from ledger_core import Actor, SDKStore
from tests.models import companies
from workbench.accounts import roles
from workbench.accounts.models import Membership, Role, User
from workbench.backups import manifests, records, restoring
from workbench.ledgers.models import Ledger


@pytest.fixture
def backup(ledger, workbench, tmp_path):
    companies(ledger.store, "A")
    workbench("backup", tmp_path / "backup")
    return tmp_path / "backup"


@pytest.fixture
def move_house(settings, tmp_path):
    def leave():
        Ledger.objects.all().delete()
        User.objects.all().delete()
        settings.HOME = tmp_path / "elsewhere"
        settings.HOME.mkdir()
        return settings.HOME

    return leave


def amend(backup, **changes):
    path = backup / "backup.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def forge(backup):
    """Changes a value in the log, and the manifest to match."""
    with closing(sqlite3.connect(backup / "ledgers/co.1.db")) as connection, connection:
        connection.execute("DROP TRIGGER entries_no_update")
        assert connection.execute("UPDATE entries SET value = 'B Ltd' WHERE value = 'A Ltd'").rowcount == 1
    listed = json.loads((backup / "backup.json").read_text())["files"]
    amend(backup, files={name: manifests.digest_of(backup / name) for name in listed})


@pytest.mark.parametrize(
    ("spoil", "status", "said"),
    [
        (lambda backup: (backup / "signing.key").unlink(), 1, "signing.key is missing"),
        (lambda backup: (backup / "records.jsonl").write_text(""), 1, "records.jsonl has changed"),
        (lambda backup: (backup / "backup.json").write_text("{"), 1, "cannot be read"),
        (lambda backup: (backup / "backup.json").unlink(), 2, "never finished"),
        (lambda backup: amend(backup, format=2), 2, "has format 2"),
        (lambda backup: amend(backup, tables=["jobs.0002_later"]), 2, "A later version"),
        (forge, 1, "do not give its hash"),
    ],
)
def test_a_spoiled_backup_is_named_and_nothing_is_restored(backup, move_house, workbench, spoil, status, said):
    folder = move_house()
    spoil(backup)
    assert said in workbench("restore", backup, status=status).err
    assert (list(folder.iterdir()), Ledger.objects.count()) == ([], 0)


def test_neither_command_overwrites(backup, workbench):
    assert "not an empty folder" in workbench("backup", backup, status=2).err
    assert "already holds ledgers" in workbench("restore", backup, status=2).err
    assert "Verified the backup" in workbench("restore", backup, "--check").out


def test_a_store_that_lies_in_the_way_is_not_overwritten(backup, move_house, workbench):
    move_house()
    with SDKStore.from_schema_classes([], Ledger(name="co").path) as other:
        assert "Another store already lies" in workbench("restore", backup, status=2).err
        assert other.head().seq == 1


def test_a_restore_that_was_cut_short_is_repeated(ledger, backup, move_house, workbench, monkeypatch):
    root = ledger.store.head().root
    move_house()

    def interrupt(_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(restoring, "_follow_logged_roles", interrupt)
        workbench("restore", backup, status=130)
    assert not Ledger.objects.exists()
    workbench("restore", backup)
    assert Ledger.named("co").store.head().root == root


def test_a_role_that_ends_during_the_backup_does_not_come_back(ledger, move_house, workbench, tmp_path, monkeypatch):
    by, write_records = Actor("test", "Ada"), records.write_records
    for name in ("stays", "leaves"):
        roles.assign(ledger, User.objects.create_user(name), Role.EDITOR, by)

    def and_then_remove(path):
        ledgers = write_records(path)
        roles.assign(ledger, User.objects.get(username="leaves"), None, by)
        return ledgers

    monkeypatch.setattr(records, "write_records", and_then_remove)
    workbench("backup", tmp_path / "backup")
    move_house()
    workbench("restore", tmp_path / "backup")
    assert [item.user.username for item in Membership.objects.all()] == ["stays"]


def test_a_backup_that_fails_leaves_an_empty_folder(ledger, workbench, tmp_path):
    blob = ledger.store.blobs.put(b"lost")
    for path in ledger.path.with_name("co.db.blobs").rglob("*"):
        if path.is_file():
            path.unlink()
    said = workbench("backup", tmp_path / "backup", status=2).err
    assert blob.hash in said and list((tmp_path / "backup").iterdir()) == []
