import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledger_core import Scope, SDKStore, SigningKey, verify_package
from ledger_core.audit.sequence import Roots
from ledger_core.log import merkle
from tests.frontiers import Frontier
from tests.models import Company, companies, refused


def check_ledger(sdk, tmp_path, since):
    return sdk.verify(since=since)


def check_whole(sdk, tmp_path, since):
    return verify_package(sdk.export_package(tmp_path / "whole.zip").path, since=since)


def check_part(sdk, tmp_path, since):
    package = sdk.export_package(tmp_path / "part.zip", scope=Scope.entities(["company/code=A"]))
    return verify_package(package.path, since=since)


@pytest.mark.parametrize("check", [check_ledger, check_whole, check_part])
def test_a_restored_ledger_is_first_shorter_and_then_diverged(tmp_path, check):
    path, key = tmp_path / "co.db", SigningKey.generate()

    def grown_to(seq, name):
        sdk = SDKStore.from_schema_classes([Company], path, signing_key=key)
        while sdk.head().seq < seq:
            sdk.set(Company.name, sdk.ref(Company, code="A"), name)
        return sdk

    grown_to(8, "First").close()
    shutil.copy(path, tmp_path / "backup.db")
    with grown_to(10, "First") as sdk:
        kept = str(sdk.checkpoint())
        assert check(sdk, tmp_path, kept).ok
    with grown_to(12, "First") as sdk:
        assert "extends your checkpoint" in str(check(sdk, tmp_path, "\ufeff" + kept.replace("\n", "\r\n").strip()))
    shutil.copy(tmp_path / "backup.db", path)
    with grown_to(8, "") as sdk:
        assert "the log is shorter" in check(sdk, tmp_path, kept).failures[0]
    for seq in (10, 11):
        with grown_to(seq, "Second") as sdk:
            assert "history diverged" in check(sdk, tmp_path, kept).failures[0]


def test_another_ledgers_checkpoint_is_named_as_such(story, memory):
    assert "belongs to another ledger" in story.sdk.verify(since=memory.checkpoint()).failures[0]


@given(st.integers(0, 1100), st.integers(0, 1100))
def test_roots_in_blocks_are_those_of_one_leaf_at_a_time(one, other):
    first, size = sorted((one, other))
    roots, frontier, expected = Roots({first}), Frontier(), merkle.EMPTY_ROOT
    for number in range(size):
        roots.add(digest := number.to_bytes(32))
        frontier.add(digest)
        expected = frontier.root() if frontier.size == first else expected
    assert (roots.at[first], roots.root()) == (expected, frontier.root())


def test_after_a_rotation_old_and_new_packages_verify(sdk, tmp_path):
    companies(sdk, "A")
    first, cut, old = sdk.verifier_key, sdk.head(), sdk.export_package(tmp_path / "old.zip")
    second, third = sdk.audit.rotate_key(), sdk.audit.rotate_key()
    assert [item.key for item in sdk.audit.logged_keys()] == [third, second, first]
    assert verify_package(old.path, key=first).ok
    assert verify_package(old.path, key=[third, first]).ok
    assert "another key" in verify_package(old.path, key=third).failures[0]
    for options in ({}, {"cut": cut}):
        new = sdk.export_package(tmp_path / "new.zip", **options)
        assert new.manifest.key == third
        assert "handed over" in str(result := verify_package(new.path, key=first, since=old.checkpoint))
        assert result.ok
    assert sdk.verify(key=first).ok


def test_another_process_takes_up_the_rotated_key(tmp_path):
    with SDKStore.from_schema_classes([Company], tmp_path / "co.db") as one, SDKStore.open(tmp_path / "co.db") as other:
        other.checkpoint()
        new = one.audit.rotate_key()
        assert other.export_package(tmp_path / "audit.zip").manifest.key == new


def test_a_key_that_was_rotated_out_signs_no_more(tmp_path):
    old = SigningKey.generate()
    with SDKStore.from_schema_classes([Company], tmp_path / "co.db", signing_key=old) as sdk:
        with refused("INVALID_ARGUMENT", "no file"):
            sdk.audit.rotate_key()
        sdk.audit.rotate_key(SigningKey.generate())
    with SDKStore.open(tmp_path / "co.db", signing_key=old) as sdk, refused("INVALID_KEY", "rotated out"):
        sdk.checkpoint()


def test_a_replacement_for_a_lost_key_is_logged_but_not_vouched_for(tmp_path):
    with SDKStore.from_schema_classes([Company], tmp_path / "co.db") as sdk:
        first = sdk.verifier_key
        (tmp_path / "co.db.key").unlink()
        package = sdk.export_package(tmp_path / "audit.zip")
        assert [item.handed_over for item in sdk.audit.logged_keys()] == [False, False]
    assert "another key" in verify_package(package.path, key=first).failures[0]
