from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from hashlib import sha256
from threading import Barrier

import pytest

from ledger_core import Event, ImportOptions, LedgerError, View
from tests.models import OWNERSHIP, Company, accept_all, companies, refused


@pytest.fixture
def acme(sdk):
    return companies(sdk, "A", "B")[0]


@pytest.fixture
def branch(sdk, acme):
    sdk.documents.set("urn:a", {"value": 1})
    found = sdk.branches.create("tidy up")
    with found.transaction(meta={"source": "desk", "ticket": 7}) as tx:
        tx.correct(sdk.history(acme)[0], "Acme", reason="typo")
        tx.set(Company.staff, acme, 5)
        tx.documents.write_value("urn:a", "", 2)
    return found


def test_drafts_show_on_the_branch_alone(sdk, acme, branch):
    seq = sdk.head().seq
    sdk.add(Company.tag, acme, "meanwhile")
    cut = sdk.branches.get("tidy up").cut()
    assert (cut.get(acme).name, cut.get(acme).tag, cut.documents.read_value("urn:a")) == ("Acme", {"meanwhile"}, 2)
    assert (sdk.get(acme).name, sdk.documents.read_value("urn:a"), sdk.head().seq) == ("A Ltd", 1, seq + 1)
    under, over = branch.cuts()
    assert [item.field for change in under.diff(over) for item in change.fields] == ["name", "staff"]
    with refused("NOT_FOUND"):
        sdk.retract(cut.history(acme, "staff")[0], reason="a draft is no claim")


def test_a_merge_is_one_commit_that_names_author_and_approver(sdk, acme, branch):
    receipt = sdk.acting_as("rita").branches.get("tidy up").merge(note="fine", version=branch.version)
    commit, [staff] = sdk.commit(receipt.seq), sdk.history(acme, "staff")
    assert (commit.actor.name, commit.meta["authors"], branch.state) == (
        "rita",
        [{"id": "ada", "name": "ada"}],
        "merged",
    )
    assert (staff.valid_from, staff.source, staff.meta["ticket"]) == (commit.time, "desk", 7)
    assert (sdk.get(acme).name, sdk.documents.read_value("urn:a")) == ("Acme", 2)
    assert branch.cut().get(acme) == sdk.get(acme)
    with refused("ALREADY_DECIDED", "merged by rita"):
        branch.merge()
    assert sdk.verify().ok


def test_only_the_drafts_that_were_seen_are_merged(sdk, acme, branch):
    seen = branch.version
    with branch.transaction() as tx:
        tx.delete(acme)
    with refused("CONDITION_FAILED"):
        branch.merge(version=seen)


def test_a_change_to_the_same_field_or_document_stops_the_merge(sdk, acme, branch):
    sdk.set(Company.staff, acme, 9)
    sdk.documents.set("urn:a", {"value": 3})
    seq = sdk.head().seq
    with refused("MERGE_CONFLICT", "Draft 2: ada changed staff of company/code=A") as caught:
        branch.merge()
    assert ([item.draft for item in caught.value.details], sdk.head().seq, branch.cut().get(acme).staff) == (
        [2, 3],
        seq,
        5,
    )
    branch.drop(3)
    branch.rebase()
    branch.merge()
    assert (sdk.get(acme).staff, sdk.documents.read_value("urn:a")) == (5, 3)


def test_a_deletion_conflicts_with_every_field(sdk, acme, branch):
    sdk.delete(acme)
    assert [item.draft for item in branch.conflicts()] == [1, 2]


def test_a_closed_branch_keeps_its_reason_and_takes_no_more(sdk, acme, branch):
    branch.close(reason="not needed")
    assert (branch.state, branch.ending.data["note"], sdk.get(acme).name) == ("closed", "not needed", "A Ltd")
    with refused("ALREADY_DECIDED"), branch.transaction() as tx:
        tx.create(acme)


def test_a_draft_that_cannot_apply_is_refused_at_once(branch):
    with refused("PATCH_FAILED"), branch.transaction() as tx:
        tx.documents.patch("urn:a", [{"op": "test", "path": "/value", "value": 1}])
    assert len(branch.drafts()) == 3


def test_a_branch_says_which_accepted_facts_would_lose_support(sdk, acme):
    premise = sdk.set(Company.parent, acme, sdk.ref(Company, code="B"))
    sdk.rules.save("ownership", OWNERSHIP)
    claims = list(accept_all(sdk, "ownership").values())
    with (branch := sdk.branches.create("sold")).transaction() as tx:
        tx.retract(premise, reason="never owned")
    assert (branch.impact(), sdk.review.unsupported()) == (claims, [])


def test_a_ledger_can_require_a_second_pair_of_eyes(sdk, acme, branch, tmp_path):
    sdk.configure(require_branches=True)
    for edit in (lambda: sdk.create(acme), lambda: sdk.documents.set("urn:b", {})):
        with refused("BRANCH_REQUIRED"):
            edit()
    sdk.events.append(Event("seen"))
    (tmp_path / "more.csv").write_text("code,name\nC,Cee\n")
    assert sdk.imports.load(tmp_path / "more.csv", ImportOptions(entity="Company"))[0].added == 1
    with refused("APPROVAL_BARRED"):
        branch.merge()
    sdk.acting_as("rita").branches.get("tidy up").merge()
    sdk.configure(require_branches=False)
    assert sdk.create(acme)


def test_a_branch_is_read_at_any_valid_instant_and_through_a_view(sdk, acme, branch):
    with branch.transaction(meta={"valid_from": "2020-01-01", "valid_to": "2021-01-01"}) as tx:
        tx.set(Company.staff, acme, 1)
    sdk.views.save("registry", View(sources=["registry"]))
    assert [branch.cut(valid_at=day).get(acme).staff for day in ("2020-06-01", None)] == [1, 5]
    assert (branch.cut(valid_at="2021-06-01").get(acme), branch.cut(view="registry").get(acme)) == (None, None)


def test_a_transactions_metadata_reaches_the_log_with_every_kind_of_draft(sdk, acme):
    name, gone = sdk.history(acme)[0], sdk.add(Company.tag, acme, "x")
    sdk.retract(gone, reason="wrong")
    evidence = [{"$blob": sdk.blobs.put(b"scan").hash}]
    with (branch := sdk.branches.create("all")).transaction(meta={"attachments": evidence}) as tx:
        tx.set(Company.staff, acme, 1)
        tx.correct(name, "Acme", reason="typo")
        tx.reinstate(gone, reason="right")
        tx.documents.set("urn:a", {})
        tx.append(Event("seen"))
    assert [draft.kind for draft in branch.drafts()] == ["set", "correct", "reinstate", "document", "event"]
    *merged, _ = sdk.commit(branch.merge().seq)
    assert [entry.meta["attachments"] for entry in merged] == [evidence] * 6


def test_a_merged_branch_shows_its_own_commit_whatever_came_before_and_after(sdk, acme, branch):
    sdk.add(Company.tag, acme, "before")
    seq = branch.merge().seq
    sdk.set(Company.staff, acme, 77)
    under, over = branch.cuts()
    assert (under.seq, over.seq, over.get(acme).staff) == (seq - 1, seq, 5)
    assert [item.field for change in under.diff(over) for item in change.fields] == ["name", "staff"]


def test_a_draft_stays_while_a_later_one_builds_on_it(sdk):
    with (branch := sdk.branches.create("chain")).transaction() as tx:
        tx.documents.set("urn:new", {"value": []})
        tx.documents.patch("urn:new", [{"op": "add", "path": "/value/-", "value": 1}])
    with refused("INVALID_ARGUMENT", "Draft 2 builds on draft 1"):
        branch.drop(1)
    branch.drop(2)
    branch.drop(1)
    with refused("NOT_FOUND"):
        branch.drop(1)
    assert branch.drafts() == []


def test_a_stale_parent_is_refused_on_a_branch_too(sdk, branch):
    with refused("CONDITION_FAILED"), branch.transaction() as tx:
        tx.documents.set("urn:a", {}, parent=sdk.documents.head("urn:a"))
    with branch.transaction() as tx:
        tx.documents.set("urn:a", {"value": 4}, parent=branch.cut().documents.head("urn:a"))
    sdk.documents.set("urn:a", {"value": 3})
    branch.rebase()
    branch.merge()
    assert sdk.documents.read_value("urn:a") == 4


def test_a_coauthor_is_no_second_pair_of_eyes(sdk, acme, branch):
    sdk.configure(require_branches=True)
    theirs = sdk.acting_as("rita").branches.get("tidy up")
    with theirs.transaction() as tx:
        tx.add(Company.tag, acme, "mine")
    with refused("APPROVAL_BARRED"):
        theirs.merge()
    meta = sdk.commit(sdk.acting_as("uma").branches.get("tidy up").merge().seq).meta
    assert ([item["name"] for item in meta["authors"]], meta["approver"]["name"]) == (["ada", "rita"], "uma")


def test_of_two_merges_at_once_one_wins(sdk, acme, branch):
    start = Barrier(2)

    def merge(name):
        start.wait()
        try:
            return sdk.acting_as(name).branches.get("tidy up").merge() and "merged"
        except LedgerError as error:
            return error.code

    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(merge, ["rita", "uma"])) == ["ALREADY_DECIDED", "merged"]
    assert len(sdk.history(acme, "staff")) == 1


def test_names_are_checked_and_a_branch_has_a_limit(memory):
    branch = memory.branches.create("cafe\u0301")
    assert memory.branches.get("café").name == branch.name == "café"
    for name in ("", "..", "a/b", "x ", "a\n", "x" * 121, None):
        with refused("INVALID_VALUE"):
            memory.branches.create(name)
    with refused("INVALID_ARGUMENT", "already a branch"):
        memory.branches.create("café")
    with refused("LIMIT_EXCEEDED", "10,000 drafts"), branch.transaction() as tx:
        tx.append([Event("seen")] * 10_001)


def test_a_sealed_ledger_takes_no_write_outside_its_log_either(sdk, acme, branch, new_location):
    orphan = sdk.blobs.put(b"named by nothing")
    with sdk.migrate([{"op": "rename_field", "field": "company:staff", "to": "people"}], new_location()) as successor:
        tx = branch.transaction()
        tx.create(acme)
        for attempt in (
            tx.commit,
            lambda: sdk.branches.create("late"),
            lambda: branch.drop(1),
            branch.rebase,
            branch.merge,
            lambda: branch.close(reason="late"),
            lambda: sdk.blobs.put(b"late"),
            lambda: sdk.collect_garbage(grace=timedelta(0)),
        ):
            with refused("LEDGER_SEALED"):
                attempt()
        assert (branch.version, orphan in sdk.blobs, sha256(b"late").hexdigest() in sdk.blobs) == (3, True, False)
        successor.branches.get("tidy up").merge()
        assert successor.get("Company", code="A").people == 5
