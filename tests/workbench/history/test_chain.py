import re

import pytest
from django.utils.html import strip_tags

from ledger_core import ImportOptions
from tests.markup import Form, words
from tests.models import Company, accept_all, companies
from workbench.history import chains


def test_an_editor_retracts_with_a_reason_and_an_auditor_cannot(ledger, member):
    [acme] = companies(ledger.store, "A")
    url = f"/ledgers/co/entries/{ledger.store.set(Company.name, acme, '<b>Wrong</b>')}/chain/"
    editor = member("editor")
    assert member("auditor").post(url, {"reason": "no"}).status_code == 403
    assert editor.post(url, {"reason": " "}).status_code == 400
    page = editor.post(url, {"reason": "another company"}, follow=True).text
    assert "&lt;b&gt;Wrong" in page and "Came back" in page
    retraction = ledger.store.history(acme)[-1]
    assert (retraction.reason, retraction.actor) == ("another company", editor.user.actor)


def chain(entry):
    return f"/ledgers/co/entries/{entry}/chain/"


def steps(page):
    return re.findall(r"<h2>([A-Z][\w, ]+?) ?<", page.text)


@pytest.fixture
def fanned(ledger):
    """A to E are accepted as watched because TOP has ten staff. Gives that claim, and theirs."""
    sdk = ledger.store
    top, *held = companies(sdk, "TOP", *"ABCDE")
    root = sdk.set(Company.staff, top, 10)
    for ref in held:
        sdk.set(Company.parent, ref, top)
    sdk.rules.save("watch", 'propose company:tag(C, "watched") :- company:parent(C, P), company:staff(P, 10).')
    return root, list(accept_all(sdk, "watch").values())


def test_the_story_is_told_in_the_order_in_which_it_happened(ledger, member, fanned):
    sdk, (root, _) = ledger.store, fanned
    sdk.retract(sdk.correct(root, 11, reason="a typo"), reason="no typo")
    sdk.reinstate(root, reason="ten it is")
    page = member("auditor").get(chain(root))
    assert steps(page) == ["The claim", "Retracted", "Replaced", "Fell with it, step 1", "Reinstated"]
    assert page.text.count(">has support<") == 5


def test_any_entry_leads_somewhere(ledger, member, fanned):
    sdk, reader, (_, claims) = ledger.store, member("auditor"), fanned
    assert reader.get(chain(sdk.review.decision(claims[0]).id)).url == chain(claims[0])
    assert reader.get(chain(run := sdk.rules.runs()[0].id)).url == f"/ledgers/co/entries/{run}/"
    ending = sdk.delete(sdk.ref(Company, code="TOP"))
    assert "Would come back" in steps(reader.get(chain(ending)))
    assert steps(reader.get(chain(sdk.retract(ending, reason="still there"))))[:2] == ["The claim", "Retracted"]
    assert [reader.get(chain(entry)).status_code for entry in (10**6, 10**30)] == [404, 404]


def test_a_long_level_is_paged(member, fanned, monkeypatch):
    monkeypatch.setattr(chains, "LISTED_PER_LEVEL", 2)
    reader, (root, claims), seen = member("auditor"), fanned, []
    link = [None, chain(root)]
    while link:
        page = reader.get(link[1].replace("&amp;", "&")).text
        seen += map(int, re.findall(r'id="claim-(\d+)"', page))
        link = re.search(r'href="([^"#]+)#level-1">More of these 5', page)
    assert seen == claims


@pytest.mark.parametrize("another_is_undone", [False, True])
def test_a_retraction_that_takes_other_facts_than_its_preview_showed_asks_again(
    ledger, editor, fanned, another_is_undone
):
    sdk, (root, claims) = ledger.store, fanned
    form = Form(editor, chain(root))
    sdk.set(Company.parent, companies(sdk, "F")[0], sdk.ref(Company, code="TOP"))
    accept_all(sdk, "watch")
    if another_is_undone:
        sdk.review.undo(claims[0])
    page = form.send(409, reason="wrong")
    assert "no longer what you were shown" in words(page) and page.select_one("#reason")["value"] == "wrong"
    assert sdk.review.unsupported() == []
    form.send()
    assert len(sdk.review.unsupported()) == 6 - another_is_undone


def test_it_leads_to_the_file_and_the_row(ledger, member, tmp_path):
    (file := tmp_path / "list.csv").write_text("code,name\nA,Alder\nB,Birch\n")
    ledger.store.imports.load(file, ImportOptions(entity="Company", keys=["code"], source="registry"))
    reader, [claim] = member("auditor"), ledger.store.history(ledger.store.ref(Company, code="B"), Company.name)
    page = reader.get(chain(claim.id)).text
    assert "list.csv row 3" in strip_tags(page)
    link = re.search(r'href="([^"]+)">Download the file', page)[1]
    assert b"".join(reader.get(link).streaming_content) == file.read_bytes()


def test_on_a_branch_it_shows_what_the_drafts_would_take(ledger, member, fanned):
    sdk, editor, (root, claims) = ledger.store, member("editor"), fanned
    with sdk.branches.create("tidy").transaction() as tx:
        tx.retract(root, reason="drafted")
    page = editor.get(chain(root) + "?branch=tidy")
    assert steps(page) == ["The claim", "Retracted", "Fell with it, step 1"] and page.text.count(">lost support<") == 5
    assert editor.get("/ledgers/co/review/lost-support/?branch=tidy&derive=1").text.count(">lost support<") == 5
    assert "lost support" in editor.get(chain(claims[0]) + "?branch=tidy").text
    sdk.configure(require_branches=True)
    page = editor.get(chain(root)).text
    assert "takes edits through a branch" in page and "Retract the claim" not in page
