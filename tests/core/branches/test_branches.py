import pytest

from ledger_core import Event, ImportOptions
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
