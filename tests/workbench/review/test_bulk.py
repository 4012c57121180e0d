import re

import pytest

from tests.models import Company, companies
from workbench.jobs.running import run_job
from workbench.review import bulk, queues
from workbench.review.models import BulkDecision

BULK = "/ledgers/co/review/bulk/"


def ticked(candidates):
    return {"chosen": [f"{item.id}:{item.run}" for item in candidates], "action": "accept"}


def everything(page):
    shown = dict(re.findall(r'name="(shown_at|matching)" value="(\d+)"', page.text))
    return shown | {"everything": "on", "action": "accept"}


def accepted(ledger):
    return "".join(item.ref.code for item in ledger.store.review.candidates(status="accepted"))


@pytest.fixture
def late_match(ledger, queued):
    def arrive():
        sdk = ledger.store
        sdk.set(Company.parent, companies(sdk, "A2")[0], sdk.ref(Company, code="TOP"))
        sdk.rules.save("late", 'propose company:tag(C, "late") :- company:code(C, "A2").')
        sdk.rules.run("late")

    return arrive


def test_only_the_ticked_ones_are_decided_though_a_third_arrives(ledger, member, queued, late_match):
    late_match()
    ledger.store.rules.run("roots")
    assert member("reviewer").post(BULK, ticked(queued[:2])).status_code == 302
    assert accepted(ledger) == "AB"


def test_all_that_match_are_those_that_matched_when_shown(ledger, member, queued, late_match, monkeypatch):
    monkeypatch.setattr(queues, "PAGE_SIZE", 2)
    rita = member("reviewer")
    form = everything(rita.get("/ledgers/co/review/"))
    late_match()
    assert rita.post(BULK, form).status_code == 302
    assert accepted(ledger) == "ABCDE"
    assert rita.post(BULK, form).status_code == 409


def test_an_empty_choice_changes_nothing(ledger, member, queued):
    rita, seq = member("reviewer"), ledger.store.head().seq
    assert "nothing changed" in rita.post(BULK, {"action": "accept"}, follow=True).text
    empty = {"everything": "on", "matching": 0, "shown_at": ledger.store.head().last_id, "action": "accept"}
    assert "nothing changed" in rita.post(BULK + "?rule_set=other", empty, follow=True).text
    assert rita.post(BULK, ticked(queued) | {"action": "reject"}).status_code == 400
    assert ledger.store.head().seq == seq


def test_all_or_nothing_a_dry_run_and_each_on_its_own(ledger, member, queued):
    rita = member("reviewer")
    for candidate in queued[1:3]:
        ledger.store.remove(Company.parent, candidate.ref)
    page = rita.post(BULK, ticked(queued))
    assert page.status_code == 409 and page.text.count("is no longer current") == 2
    assert "3 would be accepted, and 2 would fail" in rita.post(BULK, ticked(queued) | {"dry_run": "on"}).text
    assert accepted(ledger) == ""
    assert "2 failed" in rita.post(BULK, ticked(queued) | {"mode": "each"}).text
    assert accepted(ledger) == "ADE"


def test_a_large_one_is_a_job_that_has_one_effect_however_often_it_runs(ledger, member, queued, monkeypatch):
    monkeypatch.setattr(bulk, "AT_ONCE", 2)
    rita = member("reviewer", "rita")
    ledger.store.remove(Company.parent, queued[0].ref)
    tried = rita.post(BULK, ticked(queued) | {"dry_run": "on"}).url
    run_job(str((dry := BulkDecision.objects.get()).pk))
    assert "Accept the 4 that can be" in rita.get(tried).text
    rita.post(BULK, {"tried": dry.pk, "action": "accept", "mode": "each"})
    job = BulkDecision.objects.get(dry_run=False)
    first, stages = job.perform(lambda *_: None), []
    assert job.perform(lambda stage, *_: stages.append(stage)) == first == ledger.store.head().seq
    assert (accepted(ledger), job.decided, job.failed) == ("BCDE", 4, 1)
    assert "Reading proofs" in stages and ledger.store.commit(first).actor.name == "rita"
