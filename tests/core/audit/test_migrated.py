"""Decisions from before a migration verify in the package of the predecessor, which the new one carries."""

import json
import random
import zipfile

import bagit
import pytest
from msgspec.structs import replace

from ledger_core import Scope, SDKStore, SigningKey, verify_package
from ledger_core.migration import entries, states
from tests.core.audit.test_scopes import random_history
from tests.forgeries import Files, compact
from tests.models import OWNERSHIP, Company, accept_all, companies, refused
from tests.stories import tell

INNER = "data/predecessor/"
RENAMES = [
    {"op": "rename_field", "field": "company:parent", "to": "holder"},
    {"op": "rename_entity", "entity": "Company", "to": "Firm"},
]
CONVERTS = [{"op": "change_type", "field": "company:staff", "to": "string"}, *RENAMES]
KEY = SigningKey.generate()


def migrated(folder, plan):
    """With two acceptances before the migration and one after."""
    told = tell(folder)
    told.kept = told.sdk.checkpoint()
    told.new = told.sdk.migrate(plan, signing_key=KEY)
    told.new.review.accept(told.new.review.pending()[0])
    return told


@pytest.fixture(scope="module")
def told(tmp_path_factory):
    return migrated(tmp_path_factory.mktemp("told"), RENAMES)


@pytest.fixture
def export(tmp_path):
    def build(sdk, *codes, **options):
        scope = Scope.entities([f"firm/code={code}" for code in codes]) if codes else None
        files = Files.of(path := sdk.export_package(tmp_path / "new.zip", scope=scope, **options).path)
        files.path, files.result = path, verify_package(path, key=sdk.verifier_key)
        assert files.result.ok, files.result
        return files

    return build


@pytest.fixture
def failure(tmp_path):
    return lambda files: "".join(verify_package(files.zip(tmp_path / "forged.zip")).failures)


def inner(files):
    return Files((name.removeprefix(INNER), content) for name, content in files.items() if name.startswith(INNER))


def with_inner(files, other):
    kept = {name: content for name, content in files.items() if not name.startswith(INNER)}
    return Files(kept | {INNER + name: content for name, content in other.items()}).sign(KEY)


def test_the_ledger_leaves_what_was_replayed_to_its_predecessor_and_says_so(told):
    assert (result := told.new.verify()).ok, result
    assert "1 accepted fact followed" in str(result)
    assert "The 2 accepted facts and the 2 runs from before" in result.not_proved[-1]
    assert told.sdk.origin in result.not_proved[-1]


def test_a_whole_package_carries_the_whole_predecessor(told, export, tmp_path):
    files = export(told.new)
    assert "In the predecessor: 2 accepted facts followed" in str(files.result)
    assert "whose checkpoint the migration recorded" in str(files.result)
    assert [line for line in files.result.not_proved if "--since" not in line] == []
    assert inner(files).manifest["cut"]["size"] == told.kept.size
    assert b'href="predecessor/data/report.html"' in files["data/report.html"]
    zipfile.ZipFile(files.path).extractall(tmp_path / "bag")
    for bag in (tmp_path / "bag", tmp_path / "bag" / INNER):
        bagit.Bag(str(bag)).validate()
        assert verify_package(bag).ok


@pytest.mark.parametrize("codes", ["", "A"])
def test_a_checkpoint_from_before_the_migration_is_checked_in_the_predecessor(told, export, memory, codes):
    path = export(told.new, *codes).path
    assert "predecessor's log extends your checkpoint" in str(verify_package(path, since=told.kept))
    assert "another ledger" in verify_package(path, since=memory.checkpoint()).failures[0]
    assert "after the migration" in verify_package(path, since=told.sdk.checkpoint()).remedy


def test_a_part_shows_no_entry_of_the_predecessor_that_it_does_not_show_itself(told, export):
    files = export(told.new, "A")
    assert "In the predecessor: 2 accepted facts followed" in str(files.result)
    assert {leaf["id"] for leaf in inner(files).leaves} < {leaf["id"] for leaf in files.leaves}
    assert [name for name, content in files.items() if b"Secret" in content or b"Birch" in content] == []


@pytest.mark.parametrize("seed", [0, 1, 17])
def test_any_part_of_any_migrated_history_verifies_and_shows_no_more_in_its_predecessor(memory, export, seed):
    random_history(memory, random.Random(seed))
    new = memory.migrate([*CONVERTS, {"op": "drop_field", "field": "firm:name"}] if seed % 2 else RENAMES)
    for codes in ("", "A", "BC"):
        if old := inner(files := export(new, *codes)):
            more = {leaf["id"] for leaf in old.leaves if "type" in leaf} - {leaf["id"] for leaf in files.leaves}
            # A dropped premise brings what ended it, which the new ledger cannot tell to be related.
            assert {new.entry(entry_id).type for entry_id in more} <= {"$dropped"}


def test_a_package_without_replayed_decisions_carries_no_predecessor(told, export):
    assert inner(export(told.new, "S")) == {}


@pytest.mark.parametrize("codes", ["", "A"])
def test_a_cut_from_before_the_migration_shows_nothing_later(told, export, codes):
    files = export(told.new, *codes, cut=told.new.as_of(told.before_retraction))
    assert inner(files).manifest["cut"]["seq"] == told.before_retraction
    assert "the cut lies before its entry" in str(files.result)
    with SDKStore.open_package(files.path) as opened:
        assert opened.get("Firm", code="A").ultimate_parent.code == "C"


def test_conversions_and_other_rules_are_named_as_not_proved(tmp_path, export):
    text = "propose firm:ultimate_parent(C, P) :- firm:holder(C, P)."
    plan = [*CONVERTS, {"op": "drop_field", "field": "firm:tag"}]
    plan += [{"op": "replace_rules", "rule_set": "ownership", "text": text}]
    new = tell(tmp_path).sdk.migrate([*plan, {"op": "retire_rules", "rule_set": "blocking"}])
    for codes in ("", "A"):
        assert "only as its plan says" in str(export(new, *codes).result)


def test_each_of_several_migrations_is_carried_and_can_be_read(tmp_path, export):
    told = migrated(tmp_path, RENAMES)
    third = told.new.migrate([{"op": "rename_field", "field": "firm:name", "to": "title"}])
    for codes in ("AS", ""):
        files = export(third, *codes)
        assert "Proved: In the predecessor: 1 accepted fact followed" in str(files.result)
        assert "In the predecessor: In the predecessor: 2 accepted facts followed" in str(files.result)
    with SDKStore.open_package(files.path) as opened, opened.predecessor as second, second.predecessor as first:
        assert first.get(Company, code="A").name == opened.get("Firm", code="A").title == "Alder Ltd"


def test_without_its_predecessor_at_hand_a_package_is_refused(tmp_path):
    with tell(tmp_path, tmp_path / "1.db").sdk as old:
        old.migrate(RENAMES, tmp_path / "2.db").close()
    (tmp_path / "1.db").rename(tmp_path / "away.db")
    with SDKStore.open(tmp_path / "2.db") as new, refused("LEDGER_NOT_FOUND", "pass predecessor="):
        new.export_package(tmp_path / "audit.zip")
    assert not (tmp_path / "audit.zip").exists()


def test_a_dropped_predecessor_is_caught(told, export, failure):
    assert f"In {INNER}: data/manifest.json: it is missing" in failure(with_inner(export(told.new), {}))


def test_a_predecessor_that_nothing_calls_for_is_caught(told, export, failure):
    other = inner(export(told.new, "A"))
    assert "extra file" in failure(with_inner(export(told.new, "S"), other))


def test_a_rewritten_predecessor_is_not_the_one_that_was_recorded(told, export, failure):
    old = inner(files := export(told.new))
    assert failure(with_inner(files, old.sign_log(KEY))) == ""
    old.change(told.retraction, reason="never mind")
    assert f"entry {told.retraction}" in failure(with_inner(files, old.sign(KEY)))
    assert "not the checkpoint that the migration recorded" in failure(with_inner(files, old.sign_log(KEY)))


def test_a_predecessor_without_one_of_the_decisions_is_caught(told, export, failure):
    other = inner(export(told.new, "B", cut=(cut := told.new.head())))
    assert "lacks the original of decision" in failure(with_inner(export(told.new, "A", "B", cut=cut), other))


@pytest.fixture
def forging(monkeypatch):
    """Makes the replay itself dishonest, so that every table and signature agrees with what it wrote."""

    def forge(change):
        real = entries.Translator.entry

        def entry(self, old, retracted):
            new = real(self, old, retracted)
            return new and (None if (members := change(new)) is None else replace(new, **members))

        monkeypatch.setattr(entries.Translator, "entry", entry)
        monkeypatch.setattr(states, "differences", lambda *_: ())

    return forge


def another_note(new):
    return {"value": new.value.replace("in the register", "by the board")} if new.type == "$decision" else {}


@pytest.mark.parametrize(
    ("plan", "change"),
    [
        (CONVERTS, another_note),
        (CONVERTS, lambda new: {"source": "court"} if new.value == "Alder Ltd" else {}),
        (CONVERTS, lambda new: None if new.reason == "=wrong <b>parent</b>" else {}),
        (RENAMES, lambda new: {"value": "Elder Ltd"} if new.value == "Alder Ltd" else {}),
        (RENAMES, lambda new: {"entity": "firm/code=X"} if new.value == "7777" else {}),
        (RENAMES, lambda new: {"type": "firm:name"} if new.value == "7777" else {}),
        (RENAMES, lambda new: None if new.value == "7777" else {}),
    ],
    ids=["note", "source", "dropped retraction", "value", "entity", "field", "dropped claim"],
)
def test_a_replay_that_rewrites_the_past_is_caught(tmp_path, forging, plan, change):
    forging(change)
    package = tell(tmp_path).sdk.migrate(plan).export_package(tmp_path / "audit.zip")
    assert "is not what a migration makes of its original" in verify_package(package.path).failures[0]


def test_a_made_up_migration_excuses_no_decision(tmp_path, failure):
    with SDKStore.from_schema_classes([Company], signing_key=KEY) as sdk:
        sdk.set(Company.parent, *companies(sdk, "A", "B"))
        sdk.rules.save("ownership", OWNERSHIP)
        accept_all(sdk, "ownership")
        sdk.views.save("all", sdk.head().view)
        files = Files.of(sdk.export_package(tmp_path / "audit.zip"))
    last = files.leaves[-1]
    data = {"plan": [], "predecessor": "x", "seq": last["seq"] - 1, "checkpoint": files["data/checkpoint"].decode()}
    files.change(last["id"], type="$migration", value=compact(data))
    assert "not the one that the log began with" in failure(files.sign_log(KEY))
    files.change(1, value=compact(json.loads(files.leaves[1]["value"]) | {"predecessor": "x", "replayed": data["seq"]}))
    assert f"In {INNER}" in failure(files.sign_log(KEY).sign(KEY, layout=0))
