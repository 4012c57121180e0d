"""The new ledger shows the whole past under the new names."""

import pytest

from ledger_core import Event, ImportOptions, Query, SDKStore, View, verify_package
from tests.models import Company, companies, refused
from tests.stories import tell

RENAMES = [
    {"op": "rename_field", "field": "company:name", "to": "legal_name"},
    {"op": "rename_field", "field": "company:parent", "to": "holder"},
    {"op": "rename_field", "field": "company:code", "to": "number"},
    {"op": "rename_entity", "entity": "Company", "to": "Firm"},
]


@pytest.fixture
def story(tmp_path, location):
    told = tell(tmp_path, location)
    yield told
    told.sdk.close()


def firm(store, code):
    return store.ref("Firm", number=code)


def test_ids_commits_times_actors_and_retractions_are_kept(story, migrate):
    old = story.sdk
    last = old.head().seq
    new = migrate(old, *RENAMES)

    def outline(store):
        entries = store.as_of(last).since(0)
        return [(e.id, e.seq, e.time, e.actor, e.kind, e.valid_from, e.source, e.retracts, e.reason) for e in entries]

    assert outline(new) == outline(old)
    for seq in range(1, last + 1):
        then = [(c.code, c.name, c.parent and c.parent.code, c.tag) for c in old.as_of(seq).find(Company)]
        firms = new.as_of(seq).find("Firm")
        assert [(f.number, f.legal_name, f.holder and f.holder.number, f.tag) for f in firms] == then
    assert new.get("Holding", id=1).owner == firm(new, "X")
    assert [event.type for event in new.events.read(Query(["phoned"], [firm(new, "S")]))] == ["phoned"]
    assert new.predecessor.entry(story.premise).predicate == "company:parent"
    assert new.verify().ok


def test_the_old_ledger_is_sealed_names_its_successor_and_still_verifies(story, migrate):
    old = story.sdk
    final = old.checkpoint()
    new = migrate(old, *RENAMES)
    assert (old.sealed.data["successor"], new.sealed) == (new.origin, None)
    assert (new.migration.data["plan"], new.migration.data["checkpoint"]) == (RENAMES, str(final))
    with refused("LEDGER_SEALED", "Write to its successor"):
        old.set(Company.name, story.a, "Too late")
    with refused("LEDGER_SEALED"):
        migrate(old, *RENAMES)
    assert old.get(story.a).name == "Alder Ltd" and old.verify().ok


def test_decisions_chains_and_support_work_across_the_cut(story, migrate):
    new = migrate(story.sdk, *RENAMES)
    assert "firm:holder(C, P)" in new.rules.get("ownership").text
    assert new.review.unsupported() == [story.accepted]
    assert new.review.decision(story.accepted).proof.claims == story.sdk.review.decision(story.accepted).proof.claims
    again = new.reinstate(story.premise, reason="right after all")
    assert (new.review.unsupported(), new.review.impact(again)) == ([], [story.accepted])
    [waiting] = new.review.pending()
    assert (waiting.ref, waiting.predicate) == (firm(new, "S"), "firm:ultimate_parent")
    new.review.accept(waiting)
    assert new.verify().ok


def test_a_rejection_holds_across_the_cut(memory, migrate):
    a, b = companies(memory, "A", "B")
    memory.set(Company.parent, a, b)
    memory.rules.save("owned", 'propose company:tag(C, "owned") :- company:parent(C, _).')
    memory.rules.run("owned")
    memory.review.reject(memory.review.pending()[0], reason="a nominee")
    new = migrate(memory, *RENAMES)
    new.rules.run("owned")
    assert list(new.review.pending()) == []


def test_a_renamed_field_never_mixes_with_a_later_one_of_its_name(sdk, migrate, tmp_path):
    [acme] = companies(sdk, "A")
    sdk.export_package(tmp_path / "before.zip")
    new = migrate(sdk, RENAMES[0])
    schema = new.schema_json()
    [company] = [entity for entity in schema["entities"] if entity["name"] == "Company"]
    company["fields"].append({"name": "name", "type": "int"})
    new.update_schema(schema)
    new.set("company:name", acme, 7)
    assert [(e.predicate, e.value) for e in new.history(acme)] == [("company:legal_name", "A Ltd"), ("company:name", 7)]
    new.export_package(tmp_path / "after.zip")
    assert verify_package(tmp_path / "before.zip").ok and verify_package(tmp_path / "after.zip").ok


def test_documents_blobs_views_and_branches_are_carried(sdk, migrate):
    [acme] = companies(sdk, "A")
    blob = sdk.blobs.put(b"scan")
    revision = sdk.documents.set("urn:policy:1", {"value": {"scan": {"$blob": blob.hash}}})
    sdk.views.save("desk", View(sources=["desk"]))
    with sdk.branches.create("tidy").transaction() as tx:
        tx.set(Company.name, acme, "Acme")
    new = migrate(sdk, *RENAMES)
    assert (new.documents.history("urn:policy:1")[0].hash, new.blobs.get(blob)) == (revision.hash, b"scan")
    assert new.as_of(view="desk").view == sdk.as_of(view="desk").view
    new.acting_as("rita").branches.get("tidy").merge()
    assert new.get(firm(new, "A")).legal_name == "Acme"


def test_a_sources_next_delivery_finds_its_fields(story, migrate, tmp_path):
    new = migrate(story.sdk, *RENAMES)
    before = new.head()
    (tmp_path / "next.csv").write_text("code,name,staff\nA,Alder plc,10\n")
    new.imports.load(tmp_path / "next.csv", ImportOptions(entity="Firm", keys=["code"], source="reg"))
    assert [(c.ref, [f.field for f in c.fields]) for c in before.diff(new.head())] == [(firm(new, "A"), ["legal_name"])]


def test_a_migrated_ledger_migrates_again_and_finds_its_predecessor_beside_it(tmp_path):
    with tell(tmp_path, tmp_path / "1.db").sdk as first, first.migrate(RENAMES[:1], tmp_path / "2.db") as second:
        second.events.append(Event("noted"))
        second.migrate(RENAMES[1:], tmp_path / "3.db").close()
    with SDKStore.open(tmp_path / "3.db") as third:
        assert third.get(firm(third, "A")).legal_name == "Alder Ltd" and third.verify().ok
        assert third.predecessor.predecessor.get(Company, code="A").name == "Alder Ltd"
