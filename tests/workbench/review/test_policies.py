from ledger_core.review.records import ReviewPolicy

FORM = "/ledgers/co/settings/review/roots/"


def test_an_administrator_sets_a_policy_and_others_read_it(ledger, member, queued):
    admin, reviewer = member("administrator"), member("reviewer")
    wanted = {"approvals": 2, "bar_author": "on", "auto_accept_above": "0.95"}
    assert reviewer.post(FORM, wanted).status_code == 403
    assert admin.post(FORM, wanted | {"auto_accept_above": "95"}).status_code == 400
    assert admin.post(FORM, wanted).status_code == 302
    assert ledger.store.rules.policy("roots") == ReviewPolicy(approvals=2, bar_author=True, auto_accept_above=0.95)
    assert "above 0.95" in reviewer.get("/ledgers/co/settings/review/").text
    assert "Save the policy" not in reviewer.get(FORM).text
    assert admin.get("/ledgers/co/settings/review/nope/").status_code == 404
