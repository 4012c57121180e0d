import re

import pytest

from tests.models import OWNERSHIP, Company, accept_all, companies
from tests.workbench.documents.test_reading import href, words

LIST, PAGE = "/ledgers/co/branches/", "/ledgers/co/branches/sold off/"
DRAFTS, DECISION = PAGE + "drafts/", PAGE + "decision/"


def hidden(response):
    return dict(re.findall(r'type="hidden" name="(version|commit)" value="(\d+)"', response.content.decode()))


@pytest.fixture
def sdk(ledger):
    return ledger.store


@pytest.fixture
def reviewer(member):
    return member("reviewer")


@pytest.fixture
def acme(sdk):
    return companies(sdk, "A", "B")[0]


@pytest.fixture
def branch(sdk, editor, acme):
    premise = sdk.set(Company.parent, acme, sdk.ref(Company, code="B"))
    sdk.documents.set("urn:a", {"value": {"limit": 1}})
    sdk.rules.save("ownership", OWNERSHIP)
    accept_all(sdk, "ownership")
    editor.post(LIST, {"name": "sold off", "description": "It was <b>never</b> owned."})
    found = sdk.acting_as(editor.user.actor).branches.get("sold off")
    with found.transaction() as tx:
        tx.retract(premise, reason="never owned")
        tx.set(Company.staff, acme, 5)
        tx.documents.write_value("urn:a", "/limit", 2)
    return found


def test_the_page_shows_the_changes_and_what_would_lose_support(member, branch):
    auditor = member("auditor")
    shown = words(page := auditor.get(href(auditor.get(LIST), "sold off")))
    for expected in (
        "It was <b>never</b> owned.",
        "staff not set 5",
        "parent B Ltd not set correction",
        "value › limit changed 1 2",
        "would lose support 1 A Ltd ultimate parent is B Ltd",
        "staff is 5 · valid from the merge",
    ):
        assert expected in shown
    assert b'name="action"' not in page.content
    assert "limit changed 1 2" in words(auditor.get(href(page, "urn:a")))


def test_a_reviewer_merges_what_the_page_showed_once(sdk, acme, branch, reviewer):
    seen = hidden(reviewer.get(PAGE))
    with branch.transaction() as tx:
        tx.set(Company.staff, acme, 500)
    late = reviewer.post(DECISION, seen | {"action": "merge", "note": "fine"})
    assert (late.status_code, "staff not set 500" in words(late), b'value="fine"' in late.content) == (409, True, True)
    assert (reviewer.post(DECISION, {"action": "merge"}).status_code, branch.state) == (400, "open")
    merged = words(reviewer.post(DECISION, hidden(late) | {"action": "merge", "note": "fine"}, follow=True))
    assert ("Merged by reviewer" in merged, "staff not set 500" in merged, "lost support 1" in merged) == (True,) * 3
    assert "already merged by reviewer" in words(reviewer.post(DECISION, hidden(late) | {"action": "merge"}))
    assert (sdk.get(acme).staff, sdk.commit(sdk.head().seq).meta["authors"][0]["name"]) == (500, "editor")
    assert "by editor, merged by reviewer" in words(reviewer.get("/ledgers/co/document/?id=urn:a"))


def test_conflicts_are_shown_and_only_those_that_were_seen_are_overridden(sdk, acme, branch, editor, reviewer):
    seen = hidden(reviewer.get(PAGE))
    sdk.set(Company.staff, acme, 9)
    sdk.documents.write_value("urn:a", "/owner", "Legal")
    stopped = reviewer.post(DECISION, seen | {"action": "merge"})
    assert (stopped.status_code, branch.state) == (409, "open")
    assert re.search(r"Main line A Ltd staff is 9 .* Draft 2 A Ltd staff is 5 .* owner added \"Legal\"", words(stopped))
    editor.post(DRAFTS, {"action": "drop", "draft": 3})
    seen = hidden(editor.get(PAGE))
    sdk.set(Company.staff, acme, 10)
    page = editor.post(DRAFTS, seen | {"action": "rebase"}, follow=True)
    assert "Main line A Ltd staff is 10" in words(page)
    editor.post(DRAFTS, hidden(page) | {"action": "rebase"})
    reviewer.post(DECISION, hidden(reviewer.get(PAGE)) | {"action": "merge"})
    assert (sdk.get(acme).staff, sdk.documents.read_value("urn:a")) == (5, {"limit": 1, "owner": "Legal"})


def test_a_draft_that_no_longer_applies_says_so(sdk, branch, editor):
    with branch.transaction() as tx:
        tx.documents.patch("urn:a", [{"op": "test", "path": "/value", "value": {"limit": 2}}])
    sdk.documents.write_value("urn:a", "/owner", "Legal")
    assert "It no longer applies urn:a: Operation 1" in words(editor.get(PAGE))


def test_closing_takes_a_reason_and_a_reviewer_or_the_author(sdk, acme, branch, member, editor, reviewer):
    closing = {"action": "close", "reason": "It was owned after all."}
    assert "It is blank" in words(reviewer.post(DECISION, closing | {"reason": " "}))
    assert member("editor", "another").post(DRAFTS, closing).status_code == 403
    assert (editor.post(DRAFTS, {"action": "merge", "version": 3}).status_code, branch.state) == (400, "open")
    closed = words(editor.post(DRAFTS, closing, follow=True))
    assert ("Closed by editor" in closed, "staff not set 5" in closed, sdk.get(acme).staff) == (True, True, None)
    assert ["sold off" in words(editor.get(LIST, query)) for query in ({}, {"ended": 1})] == [False, True]


def test_an_administrator_can_require_branches_and_then_cannot_merge_their_own(sdk, acme, member):
    boss, settings = member("administrator"), "/ledgers/co/settings/editing/"
    assert boss.post(settings, {"require_branches": "on", "snapshot_interval": 0}).status_code == 400
    boss.post(settings, {"require_branches": "on", "snapshot_interval": 3})
    assert (sdk.settings.require_branches, sdk.settings.snapshot_interval) == (True, 3)
    assert "must go through a branch" in words(member("auditor").get(settings))
    with sdk.acting_as(boss.user.actor).branches.create("sold off").transaction() as tx:
        tx.delete(acme)
    assert "Another reviewer must merge it" in words(boss.get(PAGE))
    assert (boss.post(DECISION, {"action": "merge", "version": 1}).status_code, bool(sdk.get(acme))) == (403, True)


def test_a_bad_name_is_explained_and_the_description_kept(editor):
    refused = editor.post(LIST, {"name": "a/b", "description": "Long thoughts"})
    assert (refused.status_code, "Use up to 120" in words(refused), "Long thoughts" in words(refused)) == (
        400,
        True,
        True,
    )


def test_branches_and_drafts_are_paged(sdk, acme, editor):
    for number in range(55):
        last = sdk.branches.create(f"b{number}")
    both = words(first := editor.get(LIST)) + " " + words(editor.get(href(first, "Next page")))
    assert sorted(map(int, re.findall(r"\bb(\d+)", both))) == list(range(55))
    with last.transaction() as tx:
        for number in range(105):
            tx.set(Company.staff, acme, number)
    both = words(first := editor.get(LIST + "b54/")) + words(editor.get(href(first, "Next page")))
    assert re.findall(r"staff is (\d+)", both) == [str(number) for number in range(105)]


def test_every_fact_that_would_lose_support_can_be_reached(sdk, acme, editor):
    with sdk.transaction() as tx:
        for number in range(60):
            tx.set(Company.parent, sdk.ref(Company, code=f"S{number}"), acme)
    sdk.rules.save("ownership", OWNERSHIP)
    sdk.rules.run("ownership")
    sdk.review.decide(sdk.review.pending(), "accept")
    with sdk.branches.create("sold off").transaction() as tx:
        tx.set(Company.parent, acme, sdk.ref(Company, code="B"))
    both = words(first := editor.get(PAGE)) + words(editor.get(href(first, "Next facts")))
    assert sorted(map(int, re.findall(r"S(\d+) ultimate parent is A Ltd", both))) == list(range(60))


def test_metadata_cannot_pass_a_write_off_as_a_merge(sdk, editor):
    with sdk.transaction(actor="eve", meta={"branch": "b", "approver": "x", "authors": [{"name": "boss"}]}) as tx:
        tx.documents.set("urn:a", {})
    shown = words(editor.get("/ledgers/co/document/?id=urn:a"))
    assert ("by eve." in shown, "boss" in shown) == (True, False)


def test_a_correction_of_the_past_shows_its_period(sdk, reviewer):
    past = sdk.set(Company.name, "company/code=A", "Aldr", meta={"valid_from": "2020-01-01"})
    sdk.set(Company.name, "company/code=A", "Birch", meta={"valid_from": "2021-01-01"})
    with sdk.branches.create("sold off").transaction() as tx:
        tx.correct(past, "Alder", reason="typo")
    assert "from 2020-01-01 until 2021-01-01 Aldr Alder" in words(reviewer.get(PAGE))
