import re

import pytest

from ledger_core.values import times
from tests.markup import soup
from tests.models import BLOCKING, Company, accept_all, companies, hold
from workbench.jobs.running import run_job
from workbench.jobs.signals import swept
from workbench.review import watching
from workbench.review.models import SupportCheck

LOST = "/ledgers/co/review/lost-support/"


@pytest.fixture
def blocked(ledger):
    """A is blocked until 2999, B through A, and C through B. Gives the three claims."""
    sdk = ledger.store
    a, b, c = companies(sdk, "A", "B", "C")
    root = sdk.add(Company.tag, a, "blocked", meta={"valid_to": "2999-01-01"})
    hold(sdk, 1, a, b, 60)
    hold(sdk, 2, b, c, 60)
    sdk.rules.save("blocking", BLOCKING)
    return root, *accept_all(sdk, "blocking").values()


def stored_as_lost(ledger):
    return ledger.store._ledger.database.column("SELECT claim FROM @support WHERE supported = 0 ORDER BY claim")


def test_the_sweep_rechecks_after_a_library_write_and_when_a_premise_lapses(ledger, blocked, monkeypatch):
    monkeypatch.setattr(watching, "QUICK_SECONDS", 60)
    sdk, (root, b, c) = ledger.store, blocked
    sdk.retract(root, reason="wrong")
    swept.send(None)
    assert (sdk.review.support_checked(), stored_as_lost(ledger)) == (sdk.head().seq, [b, c])
    sdk.reinstate(root, reason="right")
    swept.send(None)
    assert stored_as_lost(ledger) == []
    monkeypatch.setattr(times, "now", lambda: times.written("2999-01-02"))
    swept.send(None)
    assert stored_as_lost(ledger) == [b, c]


def test_a_long_check_becomes_one_job(ledger, blocked, monkeypatch):
    monkeypatch.setattr(watching, "QUICK_SECONDS", 0)
    swept.send(None)
    swept.send(None)
    assert ledger.store.review.support_checked() == 0
    run_job(str(SupportCheck.objects.get().pk))
    assert SupportCheck.objects.get().checked == ledger.store.review.support_checked() == ledger.store.head().seq


@pytest.mark.parametrize(
    ("action", "fates"),
    [
        ("retract", ["retracted", "unsupported"]),
        ("retract_all", ["retracted", "retracted"]),
        ("end", ["ended", "unsupported"]),
        ("keep", ["kept", "supported"]),
    ],
)
def test_a_reviewer_resolves_a_lost_claim_with_a_reason(ledger, member, blocked, action, fates):
    sdk, rita, (root, b, c) = ledger.store, member("reviewer"), blocked
    sdk.retract(root, reason="wrong")
    tab = rita.get(LOST).text
    assert f"{LOST}{c}/" in tab and f"commit {sdk.head().seq}" in tab
    page = rita.get(f"{LOST}{b}/").text
    assert "1 more fact fell with it" in page and ">retracted</span>" in page
    form = {"action": action, "fallen": re.search(r'name="fallen" value="([^"]*)"', page)[1]}
    assert rita.post(f"{LOST}{b}/", form).status_code == 400
    assert member("editor").post(f"{LOST}{b}/", form | {"reason": "why"}).status_code == 403
    assert rita.post(f"{LOST}{b}/", form | {"reason": "why"}).url == LOST
    assert [sdk.review.fates([b, c])[claim] for claim in (b, c)] == fates
    assert rita.post(f"{LOST}{b}/", form | {"reason": "again"}).status_code == 409
    assert rita.get(f"/ledgers/co/entries/{b}/chain/").status_code == 200
    assert sdk.verify().ok


def test_the_chain_previews_reinstates_and_keeps_to_its_cut(ledger, member, blocked):
    sdk, editor, (root, _, _) = ledger.store, member("editor"), blocked
    chain, before = f"/ledgers/co/entries/{root}/chain/", sdk.head().seq
    assert "2 accepted facts would lose support" in editor.get(chain).text
    assert editor.post(chain, {"reason": "a namesake"}, follow=True).text.count(">lost support<") == 2
    assert "a namesake" in editor.get("/ledgers/co/retractions/").text
    assert "a namesake" not in editor.get(f"/ledgers/co/retractions/?at={before}").text
    assert "a namesake" not in editor.get(f"{chain}?at={before}").text
    assert editor.get(f"{chain}?at=1").status_code == 404
    page = editor.post(chain, {"action": "reinstate", "reason": "right after all"}, follow=True).text
    assert page.count(">has support<") == 2 and "right after all" in page and "Reinstate the claim" not in page
    assert editor.post(chain, {"action": "reinstate", "reason": "twice"}).status_code == 409


def test_the_tab_does_not_wait_for_a_long_check_and_says_how_far_it_has_come(ledger, member, blocked, monkeypatch):
    sdk, reader = ledger.store, member("auditor")
    checked = sdk.review.check_support()
    monkeypatch.setattr(watching, "QUICK_SECONDS", 0)
    sdk.retract(blocked[0], reason="wrong")
    page = reader.get(LOST).text
    assert f"commit {checked}<" in page and "still being checked" in page and "still follows" not in page
    run_job(str(SupportCheck.objects.get().pk))
    page = reader.get(LOST).text
    assert page.count(">lost support<") == 2 and "still being checked" not in page
    waiting = soup(reader.get(f"{LOST}?at={checked}")).select_one("#lost")
    assert "still follows" not in waiting.text and "still follows" in reader.get(waiting["hx-get"]).text
