"""Documents, blobs and branches."""

from hashlib import sha256

import pytest

from ledger_core import refer
from ledger_core.values import times
from workbench.accounts.models import first_administrator
from workbench.ledgers.models import Ledger

A, POLICY = "company/code=A", "https://example.org/a/../b?c#d"
RAISE = {"ops": [{"op": "replace", "path": "/value/limit", "value": 2}]}


def test_a_document_is_unwritten_then_live_then_deleted_and_keeps_its_past(api):
    assert api.get("/document", id=POLICY, status=404)["value"] == "unwritten"
    first = api.ask("PUT", "/document", {"envelope": {"value": {"limit": 1}}}, id=POLICY)
    assert first["parent"] == str(refer({"id": POLICY}))
    terms = {"id": POLICY, "parent": api.get("/document", id=POLICY)["hash"]}
    second, again = (api.ask("PATCH", "/document", RAISE, headers={"Idempotency-Key": "k"}, **terms) for _ in "12")
    assert (second["parent"], again) == (first["hash"], second)
    assert api.ask("PATCH", "/document", RAISE, status=409, **terms)["value"] == second["hash"]
    [change] = api.every("/diff/documents", **{"from": first["seq"]})
    assert change["differences"] == [{"op": "replace", "path": "/value/limit", "old": 1, "new": 2}]
    api.post("/document/snapshot", id=POLICY, status=204)
    assert api.get("/document", id=POLICY)["envelope"] == {"value": {"limit": 2}}
    third = api.ask("DELETE", "/document", id=POLICY)
    assert api.get("/document", id=POLICY, status=404)["value"] == "deleted"
    assert api.get("/document", id=POLICY, as_of=first["seq"])["envelope"] == {"value": {"limit": 1}}
    assert api.every("/document/revisions", id=POLICY) == [first, second, third]
    assert (api.every("/documents"), api.every("/documents", deleted=True)) == ([], [{"id": POLICY}])


def test_a_link_into_another_ledger_is_followed_for_a_member_and_never_for_a_token(api, ledger, client):
    Ledger.found("other").store.documents.set("urn:b", {"value": 1})
    link = {"/": {"link@1": {"id": "urn:b", "space": "other"}}}
    api.ask("PUT", "/document", {"envelope": {"value": link}}, id="urn:a")
    client.force_login(first_administrator())
    signed_in = client.get(f"{api.base}/document/links", {"id": "urn:a"}).json()["items"]
    by_token = type(api)(first_administrator(), ledger, "administrator").every("/document/links", id="urn:a")
    assert [(item["ledger"], item["state"]) for item in signed_in + by_token] == [
        ("other", "live"),
        ("other", "out of reach"),
    ]


def test_a_blob_goes_in_and_comes_back_but_never_as_a_page(api):
    page = b"<script>alert(1)</script>" * 10_000
    blob = api.post("/blobs", page, content_type="text/html", status=201)
    assert (blob["hash"], blob["size"], blob["content_type"]) == (sha256(page).hexdigest(), len(page), "text/html")
    response = api.send("GET", f"/blobs/{blob['hash']}/content")
    assert (response.getvalue(), response["Content-Type"]) == (page, "application/octet-stream")
    assert response["Content-Disposition"].startswith("attachment")


def test_only_an_old_blob_that_nothing_names_is_collected(api, monkeypatch):
    named, loose = (api.post("/blobs", content, status=201) for content in (b"named", b"loose"))
    api.set(A, "name", "Acme", meta={"attachments": [{"$blob": named["hash"]}]})
    assert api.post("/blob-collections", {})["items"] == []
    later = times.now() + 8 * times.DAY
    monkeypatch.setattr(times, "now", lambda: later)
    for dry_run in (True, False):
        assert api.post("/blob-collections", {"dry_run": dry_run})["items"] == [loose]
    assert api.get(f"/blobs/{named['hash']}") == named
    api.get(f"/blobs/{loose['hash']}", status=404)


@pytest.mark.parametrize("path", ["/blobs", "/package-checks"])
def test_a_form_is_not_taken_for_a_file(api, path):
    assert (
        "--data-binary" in api.post(path, b"--x", content_type="multipart/form-data; boundary=x", status=400)["remedy"]
    )


def test_a_branch_is_read_as_it_would_be_and_merged_by_a_second_person(api, holder, chain):
    eve, rae = holder("editor", "eve"), holder("reviewer", "rae")
    api.finish("/runs", {"rule_set": "ownership"})
    accepted = api.post(f"/candidates/{api.every('/candidates', entity=A)[0]['id']}/accept", {})["claim"]
    assert api.ask("PATCH", "/settings", {"require_branches": True}) == {
        "require_branches": True,
        "snapshot_interval": 10,
    }
    assert eve.get("/settings")["require_branches"]
    assert eve.set(A, "name", "Direct", status=409)["code"] == "BRANCH_REQUIRED"
    eve.post("/branches", {"name": "fix"}, status=201)
    writes = [
        {"op": "set", "entity": "company/code=N", "field": "staff", "value": 5},
        {"op": "correct", "claim": chain[0], "value": "company/code=N", "reason": "sold"},
        {"op": "set_document", "id": "urn:a", "envelope": {"value": 1}},
        {"op": "append", "type": "noted"},
    ]
    version = eve.post("/branches/fix/drafts", {"writes": writes})["version"]
    drafts = eve.every("/branches/fix/drafts")
    assert [(item["op"], item["value"]) for item in drafts] == [(item["op"], item.get("value")) for item in writes]
    assert (eve.fields(A)["parent"], eve.fields(A, branch="fix")["parent"]) == ("company/code=B", "company/code=N")
    assert [item["address"] for item in eve.every("/entities", type="Company", has="staff", branch="fix")] == [
        "company/code=N"
    ]
    assert [item["change"] for item in eve.every("/diff", branch="fix")] == ["changed", "added"]
    assert eve.get("/document", id="urn:a", branch="fix")["envelope"] == {"value": 1}
    assert [item["id"] for item in eve.every("/branches/fix/impact")] == [accepted]
    eve.ask("DELETE", f"/branches/fix/drafts/{drafts[-1]['number']}", status=204)
    rae.post("/branches/fix/merge", {"version": version}, status=409)
    commit = api.get(f"/commits/{rae.post('/branches/fix/merge', {'version': version + 1})['seq']}")
    assert (commit["actor"]["name"], commit["meta"]["authors"][0]["name"]) == ("rae", "eve")
    assert (eve.fields(A)["parent"], eve.every("/branches", state="open")) == ("company/code=N", [])


def test_a_conflict_stops_a_merge_and_only_its_author_withdraws_a_branch(api, holder):
    eve = holder("editor", "eve")
    eve.post("/branches", {"name": "fix"}, status=201)
    eve.post("/branches/fix/drafts", {"writes": [{"op": "set", "entity": A, "field": "name", "value": "Ours"}]})
    theirs = api.set(A, "name", "Theirs")
    branch = eve.get("/branches/fix")
    assert [item["entry"]["id"] for item in branch["conflicts"]] == [theirs]
    assert api.post("/branches/fix/merge", {"version": branch["version"]}, status=409)["code"] == "MERGE_CONFLICT"
    seen = {"version": branch["version"], "onto": branch["conflicts"][0]["entry"]["seq"]}
    assert eve.post("/branches/fix/rebase", seen)["conflicts"] == []
    holder("editor", "fay").post("/branches/fix/withdraw", {"reason": "mine now"}, status=403)
    assert eve.post("/branches/fix/withdraw", {"reason": "not needed"})["state"] == "closed"
    api.post("/branches/fix/close", {"reason": "again"}, status=409)
    eve.post("/branches", {"name": "other"}, status=201)
    assert api.post("/branches/other/close", {"reason": "no"})["ending"]["actor"]["name"] == "ada"
