import itertools
import re
from datetime import timedelta

from django.utils import timezone

from ledger_core.review.records import ReviewPolicy
from tests.models import OWNERSHIP, Company, accept_all, companies
from workbench.review.models import Hold

NEXT = "/ledgers/co/review/next/"


def url(candidate):
    return f"/ledgers/co/candidates/{candidate.id}/"


def hidden(page):
    form = page.text.partition('id="decision"')[2].partition("</form>")[0]
    return dict(re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', form))


def test_each_decision_moves_on_and_undo_comes_back(ledger, member, queued):
    rita, (a, b, c, d, _) = member("reviewer"), queued
    assert rita.get(NEXT).url == url(a)
    assert rita.post(url(a), {"action": "accept", "run": a.run}).url == url(b)
    refused = rita.post(url(b), {"action": "reject", "note": " "})
    assert refused.status_code == 400 and "needs a reason" in refused.text
    assert rita.post(url(b), {"action": "reject", "note": "<i>no</i>"}).url == url(c)
    assert rita.post(url(c), {"action": "defer"}).url == url(d)
    assert rita.post(url(d), {}).status_code == 400
    last = re.search(r'value="(\d+)" data-key="u"', rita.get(url(d)).text)[1]
    assert rita.post("/ledgers/co/review/undo/", {"commit": last}).url == url(c)
    assert "already undone" in rita.post("/ledgers/co/review/undo/", {"commit": last}, follow=True).text
    assert [item.status for item in ledger.store.review.candidates()][:3] == ["accepted", "rejected", "pending"]
    rita.post(url(c), {"action": "defer"})
    rejection = {"decision": ledger.store.review.get(b).decision}
    assert rita.post("/ledgers/co/review/undo/", rejection).url == url(b)
    assert rita.post("/ledgers/co/review/undo/", rejection).status_code == 409
    assert "&lt;i&gt;no" in rita.get(url(b)).text
    assert [item.status for item in ledger.store.review.candidates()][:3] == ["accepted", "pending", "deferred"]
    assert "C Ltd" in rita.get("/ledgers/co/review/?status=deferred").text
    assert "A Ltd" in rita.get("/ledgers/co/review/decided/").text
    assert "A Ltd" not in rita.get("/ledgers/co/review/decided/?status=rejected").text


def test_only_reviewers_decide_and_outsiders_see_nothing(ledger, member, queued):
    auditor, editor, outsider, seq = member("auditor"), member("editor"), member(None), ledger.store.head().seq
    for path in (url(queued[0]), "/ledgers/co/review/undo/", "/ledgers/co/review/bulk/"):
        assert [who.post(path, {"action": "accept"}).status_code for who in (auditor, editor, outsider)] == [
            403,
            403,
            404,
        ]
    assert outsider.get(f"/ledgers/co/review/proof/?candidate={queued[0].id}").status_code == 404
    assert 'value="accept"' not in auditor.get(url(queued[0])).text
    assert (ledger.store.head().seq, Hold.objects.count()) == (seq, 0)


def test_a_double_click_decides_once_and_the_loser_is_told_whose(member, queued):
    member("reviewer", "rita").post(url(queued[0]), {"action": "accept"})
    late = member("reviewer", "sam").post(url(queued[0]), {"action": "reject", "note": "no"})
    assert late.status_code == 409 and "already accepted by rita" in late.text


def test_reviewers_are_handed_different_candidates_and_a_hold_lapses(ledger, member, queued):
    rita, sam = member("reviewer", "rita"), member("reviewer", "sam")
    assert (rita.get(NEXT).url, sam.get(NEXT).url) == (url(queued[0]), url(queued[1]))
    ledger.store.review.decide(queued[1:], "accept")
    page = sam.get(NEXT, follow=True)
    assert page.redirect_chain[-1][0] == "/ledgers/co/review/" and "held by rita" in page.text
    assert "held by rita" in sam.get(url(queued[0])).text
    Hold.objects.update(until=timezone.now() - timedelta(seconds=1))
    assert sam.get(NEXT).url == url(queued[0])
    assert "held by sam" in rita.get(url(queued[0])).text


def test_a_premise_retracted_while_on_screen_refuses_and_shows_what_changed(ledger, member, queued):
    sdk, rita, a = ledger.store, member("reviewer"), queued[0]
    form = hidden(rita.get(url(a))) | {"action": "accept"}
    sdk.retract(a.proof.claims[0], reason="wrong")
    page = rita.post(url(a), form)
    assert page.status_code == 409 and "no longer current: A Ltd parent is TOP Ltd" in page.text
    assert "The new proof" not in page.text

    sdk.set(Company.parent, a.ref, companies(sdk, "NEW")[0])
    page = rita.post(url(a), form)
    assert page.status_code == 409 and "The new proof" in page.text
    assert rita.post(url(a), hidden(page) | {"action": "accept"}).status_code == 302
    assert "code=NEW" in str(sdk.review.decisions()[0].proof)
    assert sdk.verify().ok


def test_the_second_approval_is_offered_to_somebody_else(ledger, member, queued):
    ledger.store.rules.set_policy("roots", ReviewPolicy(approvals=2))
    rita, sam = member("reviewer", "rita"), member("reviewer", "sam")
    assert "waiting for a second" in rita.post(url(queued[0]), {"action": "accept"}, follow=True).text
    assert rita.get(NEXT + "?status=awaiting").url == "/ledgers/co/review/?status=awaiting"
    assert sam.get(NEXT + "?status=awaiting").url == url(queued[0]) + "?status=awaiting"


def test_filters_narrow_the_table_and_follow_the_reviewer(member, queued):
    rita = member("reviewer")

    def rows(query):
        return rita.get(f"/ledgers/co/review/?{query}").text.count("See the proof")

    queries = ["entity=company/code=B", "entity=zzz", "field=company:name", "rule_set=roots"]
    assert list(map(rows, [*queries, "min_confidence=0.9", "max_confidence=0,9"])) == [1, 0, 0, 5, 0, 5]
    assert rita.get(NEXT + "?entity=company/code=B").url == url(queued[1]) + "?entity=company%2Fcode%3DB"
    for query in ("min_confidence=high", "min_confidence=nan", "status=lost", "field=company:nope", "entity=%00"):
        assert rita.get(f"/ledgers/co/review/?{query}").status_code == 400


def test_deep_steps_and_accepted_premises_open_on_demand(ledger, member):
    sdk, rita = ledger.store, member("reviewer")
    refs = companies(sdk, *"ABCDEFGH")
    links = [sdk.set(Company.parent, child, parent) for child, parent in itertools.pairwise(refs)]
    sdk.rules.save("ownership", OWNERSHIP)
    sdk.rules.run("ownership")
    page = rita.get(url(sdk.review.pending()[0])).text
    assert f"/entries/{links[0]}/chain/" not in page
    deeper = re.search(r'hx-get="([^"]+step=\d+)"', page)[1].replace("&amp;", "&")
    assert f"/entries/{links[0]}/chain/" in rita.get(deeper, headers={"HX-Request": "true"}).text
    assert "<h1>A step of a proof" in rita.get(deeper).text

    accept_all(sdk, "ownership")
    sdk.rules.save("grouped", 'propose company:tag(C, "grouped") :- company:ultimate_parent(C, _).')
    sdk.rules.run("grouped")
    sdk.retract(links[0], reason="wrong")
    page = rita.get(url(sdk.review.pending()[0])).text
    assert "lost support" in page and "A premise has lost its support" in page
    own = rita.get(re.search(r'hx-get="([^"]+decision=\d+)"', page)[1]).text
    assert "ownership</a> version 1" in own


def test_a_decided_candidate_shows_the_proof_that_was_decided_on(ledger, member, queued):
    sdk, a = ledger.store, queued[0]
    sdk.set(Company.parent, a.ref, companies(sdk, "NEW")[0])
    sdk.review.accept(sdk.review.reproved(a))
    page = member("auditor").get(url(a)).text
    assert "NEW Ltd" in page and "TOP Ltd" not in page


def test_a_reopened_candidate_shows_the_earlier_rejection(ledger, member, queued):
    sdk, rita, a = ledger.store, member("reviewer"), queued[0]
    sdk.review.reject(a, reason="a nominee")
    sdk.set(Company.parent, a.ref, companies(sdk, "NEW")[0])
    sdk.rules.run("roots")
    page = rita.get(url(a)).text
    earlier = re.search(r'a nominee.*href="([^"]+)">See the proof that was rejected', page)[1]
    assert "TOP Ltd" in rita.get(earlier).text


def test_a_barred_reviewer_is_told_why_and_keeps_the_note(ledger, member, queued):
    rita = member("reviewer", "rita")
    ledger.store.acting_as(rita.user.actor).set(Company.parent, queued[0].ref, ledger.store.ref(Company, code="TOP"))
    ledger.store.rules.set_policy("roots", ReviewPolicy(bar_premise_authors=True))
    page = rita.post(url(queued[0]), {"action": "accept", "note": "looks right"})
    assert page.status_code == 403 and "rita wrote a premise" in page.text and "looks right</textarea>" in page.text


def test_the_value_that_would_be_replaced_is_marked_if_it_lost_support(ledger, member, queued):
    sdk, a = ledger.store, queued[0]
    sdk.review.accept(a)
    sdk.remove(Company.parent, a.ref)
    sdk.rules.save("named", 'propose company:tag(C, "named") :- company:code(C, "A").')
    sdk.rules.run("named")
    page = member("auditor").get(url(sdk.review.pending(rule_set="named")[0])).text
    assert re.search(r"held</bdi> <a[^>]+>lost support", page)


def test_the_queue_and_its_decisions_have_a_past(ledger, member, queued):
    sdk, reader = ledger.store, member("auditor")
    claim = sdk.review.accept(queued[0], note="first thoughts")
    then = sdk.head().seq
    sdk.review.undo(claim)
    late = sdk.review.reject(queued[0], reason="second thoughts")
    sdk.set(Company.name, queued[1].ref, "Renamed")
    sdk.review.defer(queued[2])
    sdk.remove(Company.parent, queued[3].ref)
    sdk.rules.run("roots")
    waited, waits = (reader.get(f"/ledgers/co/review/{query}").text for query in (f"?at={then}", ""))
    assert re.findall(r"\b[A-E] Ltd|Renamed", waited) == ["B Ltd", "C Ltd", "D Ltd", "E Ltd"]
    assert re.findall(r"\b[A-E] Ltd|Renamed", waits) == ["Renamed", "E Ltd"]
    shown = member("reviewer").get(f"{url(queued[3])}?at={then}").text
    assert "<dd>pending</dd>" in shown and "has changed" not in shown and 'value="accept"' not in shown
    shown = reader.get(f"{url(queued[0])}?at={then}").text
    assert "<dd>accepted</dd>" in shown and "first thoughts" in shown and "second thoughts" not in shown
    assert reader.get(f"{url(queued[0])}?at=2").status_code == 404
    assert reader.get(f"{NEXT}?at={then}").url == f"{url(queued[1])}?at={then}"
    past, now = (reader.get(f"/ledgers/co/review/decided/{query}").text for query in (f"?at={then}", ""))
    assert ("first thoughts" in past, "second thoughts" in past, "first thoughts" in now) == (True, False, False)
    assert '>Pending <span class="count">2<' in now and '>Pending <span class="count">4<' in past
    assert reader.get(f"/ledgers/co/review/proof/?decision={late}&at={then}").status_code == 404


def test_a_counted_row_that_no_longer_holds_is_not_folded_away(ledger, member):
    sdk = ledger.store
    top, *held = companies(sdk, "TOP", *"ABCDEFGHIJ")
    links = [sdk.set(Company.parent, ref, top) for ref in held]
    sdk.rules.save("size", "propose company:staff(C, N) :- company:parent(_, C), N = count { company:parent(K, C) }.")
    sdk.rules.run("size")
    sdk.retract(links[-1], reason="wrong")
    shown, _, folded = member("auditor").get(url(sdk.review.pending()[0])).text.partition("<summary>2 more")
    assert "J Ltd" in shown and ">retracted<" in shown and "I Ltd" in folded
