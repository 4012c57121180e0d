import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from ledger_core import Event, refer
from ledger_core.documents.chains import check_documents
from ledger_core.documents.differences import differences
from ledger_core.documents.patches import apply_patch
from ledger_core.documents.revisions import revision_draft
from ledger_core.storage.documents import DocumentTables
from ledger_core.transactions.documents import document_log
from ledger_core.transactions.ledger import Terms
from ledger_core.values.json import canonical_json
from tests.models import Company, refused

POLICY = "urn:policy:7"


def add(path, value):
    return {"op": "add", "path": path, "value": value}


def check(sdk):
    return check_documents(sdk._ledger.log, sdk.head().last_id)


def test_unwritten_empty_and_deleted_are_three_states(sdk):
    documents = sdk.documents
    assert (documents.get(POLICY), documents.history(POLICY)) == (None, [])
    documents.set(POLICY, {})
    assert (documents.get(POLICY), documents.ids()) == ({}, [POLICY])
    documents.delete(POLICY)
    assert (documents.get(POLICY), documents.history(POLICY)[-1].type) == (None, "delete")
    assert (documents.ids(), documents.ids("urn:p", deleted=True), documents.ids("urn:q", deleted=True)) == (
        [],
        [POLICY],
        [],
    )
    with refused("NOT_FOUND", "is deleted"):
        documents.patch(POLICY, [add("/value", 1)])
    documents.set(POLICY, {"value": {}})
    assert [sdk.as_of(seq).documents.get(POLICY) for seq in (1, 2, 3, 4)] == [None, {}, None, {"value": {}}]


def test_revisions_form_a_chain_of_references(sdk):
    ops = [add("/value/a", 1.0)]
    first, second = sdk.documents.set(POLICY, {"value": {}}), sdk.documents.patch(POLICY, ops)
    third = sdk.documents.delete(POLICY, parent=second.hash)
    assert first.parent == refer({"id": POLICY})
    assert (
        second.parent
        == first.hash
        == refer({"type": "set", "id": POLICY, "value": {"value": {}}, "parent": first.parent})
    )
    assert third.parent == second.hash == refer({"type": "patch", "id": POLICY, "ops": ops, "parent": first.hash})
    assert third.hash == refer({"type": "delete", "id": POLICY, "parent": second.hash}) == sdk.documents.head(POLICY)
    assert (second.ops, third.seq, third.commit_hash) == (ops, sdk.head().seq, sdk.checkpoint().root.hex())
    for stale in (first.hash, first.parent):
        with refused("CONDITION_FAILED"):
            sdk.documents.set(POLICY, {}, parent=stale)
    assert check(sdk) == 3


def test_revisions_share_a_transaction_with_claims(sdk):
    acme = sdk.ref(Company, code="A1")

    def write(last):
        with sdk.transaction() as tx:
            tx.set(Company.name, acme, "Acme")
            tx.documents.set(POLICY, {"value": {"items": [1, 2, 3]}})
            tx.documents.patch(
                POLICY, [{"op": "splice", "path": "/value/items", "index": 1, "remove": 1, "add": [7, 8]}, last]
            )
            assert tx.preview().documents.read_value(POLICY, "/items") == [1, 7, 8, 3]

    with refused("PATCH_FAILED", f'{POLICY}: Operation 2: There is nothing at "/value/none"'):
        write({"op": "remove", "path": "/value/none"})
    assert sdk.head().seq == 1
    write(add("/value/tags/0/name", "x"))
    assert sdk.documents.get(POLICY) == {"value": {"items": [1, 7, 8, 3], "tags": [{"name": "x"}]}}
    assert [revision.seq for revision in sdk.documents.history(POLICY)] == [sdk.history(acme)[0].seq] * 2


def test_helpers_take_paths_in_the_envelope_or_under_its_value(memory):
    documents = memory.documents
    documents.write_value(POLICY, ["items", 0], "first")
    documents.write_value(POLICY, ["items", 0], "replaced")
    documents.write(POLICY, "/slug", "a/b")
    assert documents.get(POLICY) == {"slug": "a/b", "value": {"items": ["replaced"]}}
    assert documents.read(POLICY, ["value", "items", "0"]) == documents.read_value(POLICY, "/items/0") == "replaced"
    assert documents.read_value(POLICY, "/items/1", default="none") == "none"


def test_bad_writes_are_refused(memory):
    memory.documents.set(POLICY, {"value": "x" * 1000})
    doubling = [{"op": "copy", "from": "", "path": f"/{number}"} for number in range(60)]
    for code, attempt in [
        ("INVALID_VALUE", lambda: memory.documents.set("no uri", {})),
        ("INVALID_VALUE", lambda: memory.documents.set(POLICY, [])),
        ("INVALID_VALUE", lambda: memory.documents.set(POLICY, {}, parent="latest")),
        ("INVALID_VALUE", lambda: memory.documents.patch(POLICY, [add("", 3)])),
        ("LIMIT_EXCEEDED", lambda: memory.documents.patch(POLICY, doubling)),
        ("INVALID_ARGUMENT", lambda: memory.events.append(Event("forged", [f"$document:{POLICY}"]))),
    ]:
        with refused(code):
            attempt()


def test_snapshots_shorten_a_replay_and_change_no_answer(sdk):
    sdk.documents.set(POLICY, {"value": []})
    for number in range(25):
        if number == 20:
            sdk.configure(snapshot_interval=2)
        sdk.documents.patch(POLICY, [add("/value/-", number)])
    cuts = [sdk.as_of(revision.seq) for revision in sdk.documents.history(POLICY)]

    def replayed():
        assert [cut.documents.read_value(POLICY) for cut in cuts] == [list(range(count)) for count in range(26)]
        return [document_log(cut.frame).state(POLICY).patches for cut in cuts]

    assert replayed() == [*range(10), *range(10), 0, 1, 0, 1, 0, 1]
    assert check(sdk) == 26
    sdk._ledger.database.rows("UPDATE @document_snapshots SET envelope = '{}'")
    with refused("VERIFICATION_FAILED", "its snapshot at entry"):
        check(sdk)
    sdk.documents.drop_snapshots()
    assert replayed() == list(range(26))
    sdk.documents.snapshot(POLICY)
    assert replayed()[-1] == 0


def test_two_cuts_differ_in_their_documents(sdk):
    for name in ("urn:a", "urn:b", "urn:c"):
        sdk.documents.set(name, {"value": 1})
    before = sdk.head()
    sdk.documents.update("urn:a", {"value": True})
    sdk.documents.update("urn:b", {"value": 1.0})
    sdk.documents.delete("urn:c")
    sdk.documents.update("urn:d", {})
    changes = before.documents.diff(sdk.head().documents)
    assert [(item.id, item.change) for item in changes] == [
        ("urn:a", "changed"),
        ("urn:c", "removed"),
        ("urn:d", "added"),
    ]


values = st.recursive(
    st.sampled_from([None, True, 1, 2, "a"]),
    lambda inner: (
        st.lists(inner, max_size=5) | st.dictionaries(st.sampled_from(["a", "0", "~/", ""]), inner, max_size=3)
    ),
    max_leaves=12,
)


@given(values, values)
def test_a_difference_applies_as_a_patch(old, new):
    operations = [item.as_operation() for item in differences(old, new)]
    assert canonical_json(apply_patch(json.loads(json.dumps(old)), operations)) == canonical_json(new)


def test_302_real_versions_stored_as_patches_read_back_exactly(memory, shared):
    versions = [json.loads(line) for line in (shared / "data/ror/document_history.jsonl").read_text().splitlines()]
    revisions = [memory.documents.update(f"ror:{item['id']}", {"value": item["doc"]}) for item in versions]
    assert (len(revisions), sum(revision.type == "patch" for revision in revisions)) == (302, 242)
    for item, revision in zip(versions, revisions, strict=True):
        read = memory.as_of(revision.seq).documents.read_value(revision.id)
        assert read == item["doc"] == memory.documents.at(revision)["value"]
    assert check(memory) == 302


def test_revisions_are_paged_and_a_cut_answers_only_for_those_that_it_holds(sdk):
    written = [sdk.documents.write_value(POLICY, "", number) for number in range(5)]
    documents, other = sdk.documents, sdk.documents.set("urn:other", {})
    assert documents.revisions(POLICY, limit=2) == [written[4], written[3]]
    assert documents.revisions(POLICY, before=written[2].entry.id) == [written[1], written[0]]
    assert (documents.last(POLICY), documents.last("urn:none")) == (written[4], None)
    assert documents.at(documents.revision(POLICY, written[1].entry.id)) == {"value": 1}
    with refused("NOT_FOUND"):
        documents.revision(POLICY, other.entry.id)
    with refused("NOT_FOUND", "does not hold"):
        sdk.as_of(written[1].seq).documents.at(written[3])


def test_snapshots_are_made_again_as_they_were(memory):
    for number in range(25):
        memory.documents.write_value(POLICY, "", number)
    tables, last_id = DocumentTables(memory._ledger.log), memory.head().last_id
    kept = tables.snapshot_places(last_id)
    memory.audit.rebuild()
    assert (len(kept), tables.snapshot_places(last_id), check(memory)) == (2, kept, 25)


def forged(kind, content, parent, **changes):
    draft = revision_draft(kind, POLICY, content, parent)
    return replace(draft, **{"value": canonical_json(draft.data | changes.pop("data", {})), **changes})


FORGERIES = {
    "another parent": (lambda head: forged("set", {}, refer({"id": POLICY})), "does not continue"),
    "a parent that is no reference": (lambda head: forged("set", {}, head, data={"parent": "?"}), "does not continue"),
    "another value": (lambda head: forged("set", {}, head, data={"value": {"a": 1}}), "does not continue"),
    "another type": (lambda head: forged("set", {}, head, data={"type": "merge"}), "does not continue"),
    "a patch that fails": (lambda head: forged("patch", [{"op": "remove", "path": "/x"}], head), "cannot be applied"),
    "an array as envelope": (lambda head: forged("set", [], head), "cannot be applied"),
    "no tag": (lambda head: forged("delete", None, head, tags=None), "holds 2 revisions, and their chains hold 1"),
}


@pytest.mark.parametrize("name", FORGERIES)
def test_verification_finds_a_broken_chain_inside_a_sound_log(memory, name):
    forge, fault = FORGERIES[name]
    head = memory.documents.set(POLICY, {"value": 1}).hash
    memory._ledger.write(Terms(memory.actor), lambda batch: batch.add(forge(head)))
    assert fault in " ".join(map(str, memory.verify().failures))


def test_an_update_stays_small_in_a_long_array_and_is_a_set_where_no_patch_would_fit(memory):
    key, numbers = "k" * 2_000, list(range(2_500))
    memory.documents.set(POLICY, {key: numbers})
    assert memory.documents.update(POLICY, {key: [-1, *numbers]}).ops == [add(f"/{key}/0", -1)]
    assert memory.documents.update(POLICY, {key: numbers[::-1]}).type == "set"
    assert memory.documents.get(POLICY) == {key: numbers[::-1]}


def test_a_large_double_is_stored_as_rfc_8785_writes_it(sdk):
    sdk.documents.set(POLICY, {"value": 1.23456789e20})
    assert '{"value":123456789000000000000}' in sdk.documents.last(POLICY).entry.record.value
    assert sdk.documents.read_value(POLICY) == 123456789000000000000 and sdk.verify().ok
