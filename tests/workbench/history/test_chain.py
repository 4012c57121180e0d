from tests.models import Company, companies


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
