import re

from django.core.files.uploadedfile import SimpleUploadedFile

from tests.models import Company
from tests.workbench.review.test_bulk import BULK, ticked
from tests.workbench.review.test_triage import url


def scan(content=b"the filing"):
    return {"attachments": SimpleUploadedFile("<b>scan.txt", content)}


def downloaded(client, page):
    link = re.search(r'<a[^>]* href="([^"]+)"[^>]*>(<bdi>)?&lt;b&gt;scan.txt', page.text)[1]
    return b"".join(client.get(link).streaming_content)


def test_a_decision_and_a_remedy_keep_their_files(ledger, member, queued):
    sdk, rita, a = ledger.store, member("reviewer"), queued[0]
    refused = rita.post(url(a), {"action": "accept"} | scan(b""))
    assert refused.status_code == 400 and "is empty" in refused.text and sdk.review.decisions() == []
    rita.post(url(a), {"action": "accept"} | scan())
    claim = sdk.review.decisions()[0].claim
    for path in (url(a), "/ledgers/co/review/decided/", f"/ledgers/co/entries/{claim}/chain/"):
        assert downloaded(rita, rita.get(path)) == b"the filing"
    sdk.remove(Company.parent, a.ref)
    rita.post(f"/ledgers/co/review/lost-support/{claim}/", {"action": "retract", "reason": "sold"} | scan(b"the sale"))
    [attachment] = sdk.review.chain(claim).retraction.meta["attachments"]
    assert sdk.blobs.get(attachment["$blob"]) == b"the sale"


def test_a_file_outlasts_a_dry_run_and_goes_with_each_decision(ledger, member, queued):
    rita = member("reviewer")
    tried = rita.post(BULK, ticked(queued[:2]) | {"dry_run": "on"} | scan())
    carried = dict(re.findall(r'name="(blob|filename)" value="([^"]*)"', tried.text.replace("&lt;b&gt;", "<b>")))
    assert rita.post(BULK, ticked(queued[:2]) | carried).status_code == 302
    for candidate in queued[:2]:
        assert downloaded(rita, rita.get(url(candidate))) == b"the filing"
