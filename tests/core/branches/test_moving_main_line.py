"""Whatever the main line does meanwhile, a branch can be read, and its merge gives what it showed or stops."""

import random
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pytest

from ledger_core import LedgerError
from ledger_core.values import times
from tests.models import Company, companies, refused


def faults(branch):
    return [(item.draft, item.fault) for item in branch.conflicts()]


def test_a_draft_on_what_the_main_line_wrote_after_the_base_is_shown(memory):
    branch = memory.branches.create("late")
    memory.documents.set("urn:a", {"value": 1})
    with branch.transaction() as tx:
        tx.documents.patch("urn:a", [{"op": "replace", "path": "/value", "value": 2}])
    assert (branch.cut().documents.read_value("urn:a"), faults(branch)) == (2, [(1, None)])


def test_a_draft_that_no_longer_applies_is_left_out_and_stops_the_merge_even_after_a_rebase(memory):
    [acme] = companies(memory, "A")
    with (branch := memory.branches.create("b")).transaction() as tx:
        tx.correct(name := memory.history(acme)[0], "Ours", reason="typo")
        tx.documents.set("urn:policy:1", {"value": "text"})
        tx.set(Company.staff, acme, 5)
    memory.correct(name, "Theirs", reason="typo")
    memory.documents.set("urn:schema:n", {"value": {"type": "integer"}})
    memory.documents.bind("urn:policy:*", "urn:schema:n")
    branch.rebase()
    assert (branch.cut().get(acme).name, branch.cut().get(acme).staff) == ("Theirs", 5)
    with refused("MERGE_CONFLICT", "(?s)Draft 1: Claim .* is already retracted.*Draft 2: .*not of type 'integer'"):
        branch.merge()
    branch.drop(1)
    branch.drop(2)
    branch.merge()
    assert memory.get(acme).staff == 5


@pytest.mark.parametrize("redefinition", [{"type": "int"}, {"cardinality": "multi"}, None])
def test_a_draft_never_enters_a_field_that_was_redefined_under_it(memory, redefinition):
    [acme], branch, schema = companies(memory, "A"), memory.branches.create("b"), memory.schema_json()
    fields = next(entity for entity in schema["entities"] if entity["name"] == "Company")["fields"]
    fields.append({"name": "motto", "type": "string"})
    memory.update_schema(schema)
    with branch.transaction() as tx:
        tx.set("company:motto", acme, "Onward")
    motto = fields.pop()
    memory.update_schema(schema)
    fields += [motto | redefinition] if redefinition else []
    memory.update_schema(schema)
    under, over = branch.cuts()
    assert (under.diff(over), branch.drafts()[0].entry(over.frame)) == ([], None)
    branch.rebase()
    with refused("MERGE_CONFLICT", "dropped or redefined"):
        branch.merge()


def test_an_undated_draft_whose_end_has_passed_is_a_conflict(memory, monkeypatch):
    [acme] = companies(memory, "A")
    with (branch := memory.branches.create("b")).transaction() as tx:
        tx.set(Company.staff, acme, 1, meta={"valid_to": datetime.now(UTC) + timedelta(days=1)})
    later = times.now() + 2 * 86_400 * 10**6
    monkeypatch.setattr(times, "now", lambda: later)
    with refused("MERGE_CONFLICT", "is not after valid_from"):
        branch.merge()


def random_edit(chance, sdk, tx, refs):
    ref, number, document = chance.choice(refs), chance.randrange(3), f"urn:doc:{chance.randrange(2)}"
    claim = chance.choice([entry for entry in sdk.history(ref) if entry.retracts is None])
    edits = [
        lambda: tx.set(Company.staff, ref, number),
        lambda: tx.add(Company.tag, ref, str(number)),
        lambda: tx.remove(Company.tag, ref),
        lambda: tx.delete(ref),
        lambda: tx.retract(claim, reason="r"),
        lambda: tx.correct(claim, str(number), reason="r"),
        lambda: tx.reinstate(claim, reason="r"),
        lambda: tx.documents.update(document, {"value": [number]}),
        lambda: tx.documents.patch(document, [{"op": "remove", "path": "/value/0"}]),
        lambda: tx.documents.delete(document),
    ]
    chance.choice(edits)()


def picture(cut):
    values = [(item.code, item.name, item.staff, item.tag) for item in cut.find(Company)]
    return values, {name: cut.documents.get(name) for name in cut.documents.ids()}


@pytest.mark.parametrize("seed", range(25))
def test_a_merge_gives_exactly_what_the_branch_showed(memory, seed):
    chance, refs, branch = random.Random(seed), companies(memory, "A", "B"), memory.branches.create("b")
    with branch.transaction() as tx:
        tx.documents.set("urn:always", {})
    for _ in range(40):
        with suppress(LedgerError), chance.choice([branch, memory]).transaction() as tx:
            random_edit(chance, memory, tx, refs)
    shown = picture(branch.cut())
    branch.rebase()
    for conflict in reversed(branch.conflicts()):
        branch.drop(conflict.draft)
    branch.merge()
    assert picture(memory.head()) == shown


def test_kept_drafts_change_only_their_own_members_of_a_document(sdk):
    sdk.documents.set("urn:a", {"value": {"both": 0, "ours": 0, "theirs": 0, "dropped": 0, "list": [1]}})
    branch = sdk.branches.create("edits")
    for ours in (1, 2):
        with branch.transaction() as tx:
            tx.documents.update("urn:a", {"value": {"both": "ours", "ours": ours, "theirs": 0, "list": [1]}})
    sdk.documents.update(
        "urn:a", {"value": {"both": 9, "ours": 0, "theirs": 1, "dropped": 0, "list": [0, 1], "new": 1}}
    )
    assert branch.conflicts()
    branch.rebase()
    branch.merge()
    assert sdk.documents.get("urn:a") == {"value": {"both": "ours", "ours": 2, "theirs": 1, "list": [0, 1], "new": 1}}


def test_a_drafted_update_still_joins_the_main_lines_after_a_migration(sdk, new_location):
    sdk.documents.set("urn:a", {"value": {"ours": 0, "theirs": 0}})
    with sdk.branches.create("edits").transaction() as tx:
        tx.documents.update("urn:a", {"value": {"ours": 1, "theirs": 0}})
    with sdk.migrate([{"op": "rename_field", "field": "company:staff", "to": "heads"}], new_location()) as new:
        new.documents.update("urn:a", {"value": {"ours": 0, "theirs": 1}})
        (branch := new.branches.get("edits")).rebase()
        branch.merge()
        assert new.documents.get("urn:a") == {"value": {"ours": 1, "theirs": 1}}
