import pytest

from tests.models import Company
from workbench.accounts.models import User
from workbench.jobs.running import run_job

A, B = "company/code=A", "company/code=B"


def name(value, entity=A):
    return {"op": "set", "entity": entity, "field": "name", "value": value}


def test_every_kind_of_write_shares_one_commit(api, ledger):
    wrong, typo, gone = api.set(A, "staff", 1), api.set(A, "name", "Acne"), api.set(A, "parent", B)
    api.write({"op": "retract", "claim": gone, "reason": "doubted"}, name("Old", "company/code=C"))
    receipt = api.write(
        {"op": "create", "entity": B},
        *({"op": "add", "entity": A, "field": "company:tag", "value": tag} for tag in "zyx"),
        {"op": "remove", "entity": A, "field": "tag", "value": "y"},
        {"op": "retract", "claim": wrong, "reason": "wrong"},
        {"op": "correct", "claim": typo, "value": "Acme", "reason": "typo"},
        {"op": "reinstate", "claim": gone, "reason": "right after all"},
        {"op": "delete", "entity": "company/code=C"},
        {"op": "append", "type": "seen", "tags": [A]},
        {"op": "set_document", "id": "urn:a", "envelope": {"value": 1}},
        meta={"source": "kyc"},
    )
    assert api.fields(A) == {"name": "Acme", "staff": None, "tag": ["x", "z"], "parent": B, "ultimate_parent": None}
    assert [item.code for item in ledger.store.find(Company)] == ["A", "B"]
    entries = api.every(f"/commits/{receipt['seq']}/entries")
    assert [entry["id"] for entry in entries] == receipt["entry_ids"]
    assert (len(entries), entries[0]["source"], entries[7]["replaces"]) == (12, "kyc", typo)


@pytest.mark.parametrize(
    "bad",
    [name("a\0"), name(None), {"op": "remove", "entity": A, "field": "name", "value": None}, name("x", "firm/a=1")],
)
def test_one_bad_write_is_named_and_nothing_is_written(api, bad):
    assert api.write(name("One"), bad, name("Three"), status=400)["message"].startswith("writes[1]")
    api.get("/entity", address=A, status=404)


def test_of_two_writers_who_read_the_same_cut_the_second_gets_409(api):
    api.set(A, "name", "Acme")
    terms = {"fail_if": [{"tags": [A]}], "after": api.get("/entity", address=A)["cut"]["last_id"]}
    api.set(B, "name", "Unrelated")
    [first] = api.write(name("First"), **terms)["entry_ids"]
    error = api.write(name("Second"), **terms, status=409)
    assert (error["code"], error["value"], api.fields(A)["name"]) == ("CONDITION_FAILED", first, "First")


def test_a_repeated_key_writes_once_even_though_its_condition_now_fails(api, holder):
    terms = {"headers": {"Idempotency-Key": "k1"}, "fail_if": [{"tags": [A]}]}
    first, again = api.write(name("Acme"), **terms), api.write(name("Acme"), **terms)
    assert (first["repeated"], again) == (False, first | {"repeated": True})
    assert api.write(name("Other"), **terms, status=409)["code"] == "IDEMPOTENCY_CONFLICT"
    assert not holder("editor").write(name("Acme"), headers=terms["headers"])["repeated"]


def test_a_client_cannot_take_the_key_of_a_job(api, chain):
    job = api.post("/runs", {"rule_set": "ownership"}, status=202)
    api.write(name("Acme"), headers={"Idempotency-Key": f"job:{job['id']}"})
    run_job(job["id"])
    assert api.get(job["url"])["result"]["count"] == 3


def test_a_preview_shows_the_changes_and_writes_nothing(api):
    api.set(A, "name", "Acme")
    writes = [name("Acme plc"), {"op": "set_document", "id": "urn:a", "envelope": {"value": 1}}]
    preview = api.post("/transactions/preview", {"writes": writes})
    assert [(item["old"], item["new"]) for item in preview["entities"][0]["fields"]] == [("Acme", "Acme plc")]
    assert [(item["id"], item["change"]) for item in preview["documents"]] == [("urn:a", "added")]
    assert api.fields(A)["name"] == "Acme"


def test_the_actor_comes_from_the_token_and_never_from_the_request(holder):
    eve = holder("editor", "eve")
    eve.write(name("Acme"), actor="ada", status=400)
    receipt = eve.write(name("Acme"), meta={"actor": "ada"}, headers={"X-Actor": "ada"})
    assert eve.get(f"/commits/{receipt['seq']}")["actor"] == {"id": eve.user.actor.id, "name": "eve"}


@pytest.mark.parametrize(
    "event",
    [{"type": kind} for kind in ("$decision", "$access", "$document", "$schema", "company:name", "company:exists")]
    + [{"type": "mine", "tags": ["$document:urn:a"]}],
    ids=str,
)
def test_nobody_can_forge_what_the_ledger_writes(api, event):
    assert "reserved" in api.write({"op": "append", **event}, status=400)["message"]


def test_old_entries_keep_the_first_holder_of_a_name(holder, api):
    first = holder("editor", "sam")
    old = first.set(A, "name", "One")
    User.objects.filter(username="sam").delete()
    new = holder("editor", "sam").set(A, "name", "Two")
    one, two = (api.get(f"/entries/{claim}")["actor"] for claim in (old, new))
    assert (one["name"], two["name"], one["id"] != two["id"]) == ("sam", "sam", True)
    assert [item["id"] for item in api.every("/entity/history", address=A, actor=one["id"])] == [old]


def test_a_correction_may_mend_only_the_date_and_the_source(api):
    claim = api.set("company/code=A", "name", "Alder", meta={"valid_from": "2021-01-01", "source": "phone"})
    api.write({"op": "correct", "claim": claim, "reason": "misread", "instead": {"valid_from": "2020-01-01"}})
    assert api.fields("company/code=A", valid_at="2020-06-01")["name"] == "Alder"
