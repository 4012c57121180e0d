"""Undoing one's last action, many decisions at once, and what a reviewer is told before they decide."""

import pytest

from ledger_core import ReviewPolicy
from tests.markup import Form, soup, texts, words
from tests.models import Company, companies
from tests.workbench.review.test_triage import NEXT, url
from workbench.jobs.running import run_job
from workbench.review.models import BulkDecision, Hold

QUEUE, BULK, UNDO = (f"/ledgers/co/review/{rest}" for rest in ("", "bulk/", "undo/"))
RIVALS = """
propose company:staff(C, 1) confidence 0.2 :- company:exists(C).
propose company:staff(C, 2) confidence 0.95 :- company:exists(C).
"""


@pytest.fixture
def rita(member):
    return member("reviewer")


def chosen(sdk):
    return [f"{item.id}:{item.run}" for item in sdk.review.pending()]


def press_u(client):
    button = soup(client.get(QUEUE)).select_one("[data-key=u]")
    return words(button), client.post(button.parent["action"], {"commit": button["value"]}, follow=True)


def test_u_undoes_the_last_action_and_names_it(ledger, rita, queued):
    rita.post(url(queued[0]), {"action": "accept"})
    rita.post(url(queued[1]), {"action": "defer"})
    label, answer = press_u(rita)
    assert label == "Undo the deferral of B Ltd u" and "Undone: the deferral of B Ltd." in answer.text
    assert [item.status for item in ledger.store.review.candidates()][:2] == ["accepted", "pending"]
    assert press_u(rita)[0] == "Undo the acceptance of A Ltd u"
    assert not soup(rita.get(QUEUE)).select("[data-key=u]")


def test_a_large_acceptance_is_undone_as_a_whole_from_the_empty_queue(ledger, rita):
    sdk = ledger.store
    companies(sdk, *map(str, range(260)))
    sdk.rules.save("all", 'propose company:tag(C, "seen") :- company:exists(C).')
    sdk.rules.run("all")
    sdk.acting_as(rita.user.actor).review.decide(sdk.review.pending(), "accept")
    before = sdk.head().seq
    assert press_u(rita)[0] == "Undo 260 acceptances u"
    run_job((job := BulkDecision.objects.get()).pk)
    assert "260 reopened" in rita.get(f"/ledgers/co/jobs/{job.pk}/").text
    assert (sdk.review.count(status="pending"), sdk.head().seq) == (260, before + 1)


def test_ticked_decisions_are_undone_together(ledger, rita, queued):
    rita.post(BULK, {"action": "accept", "chosen": chosen(ledger.store)})
    boxes = [box["value"] for box in soup(rita.get(f"{QUEUE}decided/")).select("td.tick input")]
    assert "Undone: 2 decisions." in rita.post(UNDO, {"decision": boxes[:2]}, follow=True).text
    assert (len(boxes), ledger.store.review.count(status="accepted")) == (5, 3)


@pytest.mark.parametrize("mode", ["all", "each"])
def test_rivals_are_marked_and_neither_is_chosen_for_the_reviewer(ledger, rita, mode):
    sdk = ledger.store
    [a] = companies(sdk, "A")
    sdk.rules.save("staff", RIVALS)
    sdk.rules.run("staff")
    assert texts(soup(rita.get(QUEUE)), "td .badge") == ["has a rival"] * 2
    answer = rita.post(BULK, {"action": "accept", "mode": mode, "chosen": chosen(sdk)})
    assert "Rival values were chosen" in answer.text and 'name="action"' not in answer.text
    assert sdk.get(a).staff is None


def test_a_dry_run_under_two_approvals_says_what_the_real_one_does(ledger, rita, queued):
    ledger.store.rules.set_policy("roots", ReviewPolicy(approvals=2))
    form = {"action": "accept", "chosen": chosen(ledger.store)[:2]}
    tried = words(soup(rita.post(BULK, form | {"dry_run": "on"})))
    assert "0 would be accepted, 2 would await a second approval" in tried and "Accept them" in tried
    assert "0 accepted. 2 now await a second approval" in words(soup(rita.post(BULK, form)))


def test_a_barred_author_is_not_handed_candidates_and_cannot_press_accept(ledger, rita, queued):
    rules = ledger.store.acting_as(rita.user.actor).rules
    rules.save("roots", rules.get("roots").text + "\n")
    rules.set_policy("roots", ReviewPolicy(bar_author=True))
    rules.run("roots")
    assert rita.get(NEXT).url == QUEUE
    page = soup(rita.get(url(queued[0])))
    assert "wrote these rules" in words(page.select_one("#barred")) and page.select_one("[value=accept][disabled]")


def test_a_first_approver_does_not_hold_the_candidate(ledger, rita, member, queued):
    ledger.store.rules.set_policy("roots", ReviewPolicy(approvals=2))
    rita.post(url(queued[0]), {"action": "accept"})
    assert soup(rita.get(url(queued[0]))).select_one("[value=accept][disabled]") and not Hold.objects.exists()
    assert member("reviewer", "sam").get(f"{NEXT}?status=awaiting").url.startswith(url(queued[0]))


def test_a_remedy_says_what_it_did(ledger, rita, member, queued):
    sdk = ledger.store
    first, second = (sdk.review.accept(item) for item in queued[:2])
    sdk.rules.set_policy("roots", ReviewPolicy(approvals=2))
    for item in queued[:2]:
        sdk.retract(sdk.history(item.ref, Company.parent)[0], reason="wrong")

    def remedy(client, claim, **typed):
        return texts(Form(client, f"{QUEUE}lost-support/{claim}/").send(reason="so", **typed), "#messages p")

    assert remedy(rita, first, action="end", as_of="2999-01-01")[0].startswith("The fact will end on 2999-01-01.")
    assert remedy(rita, second, action="keep") == ["Keeping it waits for a second approval."]
    assert remedy(member("reviewer", "sam"), second, action="keep") == ["The fact is kept, on your authority."]


def test_the_form_warns_when_automatic_acceptance_undercuts_two_approvals(admin, queued):
    page = admin.post("/ledgers/co/settings/review/roots/", {"approvals": 2, "auto_accept_above": 0.5}, follow=True)
    assert "gets no approval at all" in words(soup(page).select_one("#messages .warning"))


def test_a_corrected_fact_is_nobodys_rule_and_its_undo_says_that_it_stays(ledger, rita, editor, queued):
    sdk = ledger.store
    sdk.rules.set_policy("roots", ReviewPolicy(approvals=2))
    _, claim = (sdk.acting_as(who).review.accept(queued[0]) for who in ("ann", "bo"))
    assert "ann and bo" in rita.get(f"{QUEUE}decided/").text
    form = Form(editor, f"/ledgers/co/edit/correct/?claim={claim}")
    assert "Its correction is your own claim" in words(form.page)
    form.send(valid_from="2020-01-01", reason="earlier")
    assert sdk.history(queued[0].ref)[-1].source is None
    assert "A correction took the place of 1 claim, and stays" in rita.post(UNDO, {"decision": claim}, follow=True).text
