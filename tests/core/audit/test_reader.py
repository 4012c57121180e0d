import tempfile

import pytest

from ledger_core import Scope, SDKStore, SigningKey, verify_package
from tests.forgeries import Files
from tests.models import ANCESTRY, Company, refused


@pytest.fixture(scope="module")
def whole(story, tmp_path_factory):
    return story.sdk.export_package(tmp_path_factory.mktemp("whole") / "audit.zip").path


def test_a_whole_package_answers_as_its_ledger_does(story, whole):
    sdk = story.sdk
    with SDKStore.open_package(whole, key=sdk.verifier_key) as opened:
        assert (opened.origin, opened.verifier_key, opened.schema_digest) == (
            (sdk.origin, sdk.verifier_key, sdk.schema_digest)
        )
        assert list(opened.since(0)) == list(sdk.since(0))
        for seq in range(1, sdk.head().seq + 1):
            assert list(opened.as_of(seq).datoms()) == list(sdk.as_of(seq).datoms())
            assert opened.commit(seq) == sdk.commit(seq)
        assert opened.head().query(ANCESTRY, goal="ancestor") == sdk.head().query(ANCESTRY, goal="ancestor") != []
        assert opened.review.unsupported() == [story.accepted]
        assert [item.id for item in opened.review.pending()] == [item.id for item in sdk.review.pending()] != []
        assert opened.review.decision(story.accepted).proof == sdk.review.decision(story.accepted).proof
        assert opened.blobs.get(story.loaded.blob) == sdk.blobs.get(story.loaded.blob)


def test_a_part_answers_for_its_scope_at_every_commit(story, tmp_path):
    sdk = story.sdk
    package = sdk.export_package(tmp_path / "part.zip", scope=Scope.entities([story.a]))
    with SDKStore.open_package(package.path) as opened:
        assert opened.history(story.a) == sdk.history(story.a)
        for seq in range(1, sdk.head().seq + 1):
            mine, theirs = (
                [item for item in store.as_of(seq).datoms() if item.entity == story.a] for store in (opened, sdk)
            )
            assert mine == theirs
        assert opened.get(story.s) is None
        assert opened.review.unsupported() == [story.accepted]


def test_it_refuses_writes_and_leaves_nothing_behind(story, whole, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with SDKStore.open_package(whole) as opened:
        writes = [
            lambda: opened.set(Company.name, story.a, "Elder"),
            lambda: opened.rules.run("ownership"),
            lambda: opened.blobs.put(b"x"),
            opened.checkpoint,
        ]
        for write in writes:
            with refused("READ_ONLY"):
                write()
        with refused("INVALID_ARGUMENT", "verify_package"):
            opened.verify()
        with refused("LEDGER_NOT_FOUND"):
            _ = opened.predecessor
    assert list(tmp_path.iterdir()) == []


def test_a_package_that_does_not_verify_is_not_opened(story, whole, tmp_path):
    files = Files.of(whole)
    files.change(story.premise, target="company/code=S")
    with refused("VERIFICATION_FAILED", f"entry {story.premise}"):
        SDKStore.open_package(files.sign(story.key).zip(tmp_path / "forged.zip"))
    with refused("VERIFICATION_FAILED", "another key"):
        SDKStore.open_package(whole, key=str(SigningKey.generate().verifier(story.sdk.origin)))
    assert verify_package(whole).ok
