"""Entities, history, differences and the log, at any cut and a page at a time."""

from base64 import b64decode
from hashlib import sha256

import pytest

from ledger_core.facts.frame import Frame
from ledger_core.log import merkle

A, B = "company/code=A", "company/code=B"


def codes(items):
    return [item["identity"]["code"] for item in items]


def test_recorded_and_valid_time_are_read_apart(api):
    api.set(A, "name", "A", meta={"valid_from": "2024-01-01"})
    earlier = api.get("")["head"]
    api.set(A, "name", "B", meta={"valid_from": "2024-03-01", "valid_to": "2024-04-01"})
    assert [api.fields(A, valid_at=f"2024-0{month}-15")["name"] for month in (2, 3, 4)] == ["A", "B", "A"]
    for as_of in (earlier["seq"], earlier["time"]):
        assert api.fields(A, as_of=as_of, valid_at="2024-03-15")["name"] == "A"
    assert api.get("/entity", address=A, valid_at="2023-12-31", status=404)["value"] == A
    assert api.get("/entity", address=A, as_of=99, status=404)["value"] == 99
    api.get("/commits/0", status=404)
    [change] = api.every("/diff", from_valid_at="2024-02-15", to_valid_at="2024-03-15")
    assert [(item["old"], item["new"], item["correction"]) for item in change["fields"]] == [("A", "B", False)]


def test_a_view_chooses_among_sources_and_an_entity_shows_who_said_what(api):
    claims = [api.set(A, "name", f"By {source}", meta={"source": source}) for source in ("registry", "vendor")]
    view = api.ask("PUT", "/views/trusted/2024", {"sources": ["registry"]})
    entity = api.get("/entity", address=A)
    assert [claim["id"] for claim in entity["provenance"]["name"][0]["claims"]] == claims[1:]
    assert [claim["id"] for claim in entity["disagreements"]["name"]] == claims
    assert (api.fields(A, view="trusted/2024")["name"], api.every("/views")) == ("By registry", [view])
    api.ask("DELETE", "/views/trusted/2024", status=204)
    api.get("/entity", address=A, view="trusted/2024", status=404)
    assert api.fields(A, view=f"#{view['id']}")["name"] == "By registry"


@pytest.mark.parametrize(
    ("filters", "expected"),
    [
        ({"where": f"parent={B}"}, "A"),
        ({"where": ["name=A Ltd", "parent=company/code=C"]}, ""),
        ({"contains": "name=b LT"}, "B"),
        ({"has": "parent"}, "ABC"),
        ({"lacks": "parent"}, "D"),
    ],
)
def test_entities_are_filtered(api, chain, filters, expected):
    assert codes(api.every("/entities", type="Company", **filters)) == list(expected)


def test_entities_are_counted_searched_and_followed_backwards(api, chain):
    assert api.get("/entities/counts")["items"][0] == {"type": "Company", "count": 4, "exact": True}
    assert api.get("/search", text="c ltd")["items"][0]["address"] == "company/code=C"
    assert codes(api.every("/entity/referrers", address=B)) == ["A"]


@pytest.mark.parametrize(
    ("path", "query"),
    [
        ("/entities", {"type": "Company"}),
        ("/entity/history", {"address": A}),
        ("/entity/history", {"address": A, "order": "newest"}),
        ("/events", {"type": "company:name"}),
        ("/events", {"tag": A, "order": "newest"}),
        ("/commits", {}),
        ("/diff", {"from": 1}),
    ],
    ids=str,
)
def test_writes_during_paging_skip_and_repeat_nothing(api, chain, path, query):
    for number in range(3):
        api.set(A, "name", f"Name {number}")
    whole, paged = api.get(path, **query)["items"], []
    for number, page in enumerate(api.pages(path, limit=1, **query)):
        paged += page["items"]
        api.set(A, "name", f"Later {number}")
        api.write({"op": "delete", "entity": "company/code=C"}, {"op": "create", "entity": f"company/code=B{number}"})
    assert len(whole) > 3
    assert paged == whole


def test_a_cursor_holds_its_views_definition_and_serves_no_other_list(api, chain):
    api.ask("PUT", "/views/v", {})
    cursor = api.get("/entities", type="Company", view="v", limit=1)["next"]
    api.ask("PUT", "/views/v", {"sources": ["nobody"]})
    assert codes(api.get("/entities", type="Company", view="v", cursor=cursor)["items"]) == list("BCD")
    api.get("/entities", type="Company", view="v", as_of=2, cursor=cursor, status=400)


def test_differences_are_counted_and_told_from_corrections(api, chain):
    since = {"from": api.get("")["head"]["seq"]}
    api.write({"op": "retract", "claim": chain[0], "reason": "wrong"}, {"op": "delete", "entity": "company/code=D"})
    counts = api.get("/diff/counts", **since)
    assert (counts["added"], counts["removed"], counts["changed"]) == (0, 1, 1)
    assert [(item["entity"], item["correction"]) for item in api.every("/diff", change="changed", **since)] == [
        (A, True)
    ]


def test_a_follower_sees_each_event_once(api):
    seen, after = [], 0
    for round_number in range(3):
        api.write(*({"op": "append", "type": "tick", "data": [round_number, n]} for n in range(3)))
        for page in api.pages("/events", type="tick", after=after, limit=2):
            seen += [item["data"] for item in page["items"]]
        after = page["cut"]["last_id"]
    assert seen == [[round_number, n] for round_number in range(3) for n in range(3)]


def test_an_inclusion_proof_leads_from_the_leaf_to_the_signed_root(api, chain):
    signed, proof = api.post("/checkpoints"), api.get(f"/entries/{chain[1]}/inclusion")
    leaf, path = sha256(b"\0" + proof["leaf"].encode()).digest(), list(map(b64decode, proof["path"]))
    assert proof["checkpoint"] == signed["note"]
    assert merkle.proves_inclusion(chain[1], signed["size"], leaf, path, b64decode(signed["root"]))
    assert [item["key"] for item in api.every("/keys")] == [api.get("")["verifier_key"]]


def test_a_page_of_referrers_reads_about_a_page(ledger, api, monkeypatch):
    with ledger.store.transaction() as tx:
        for number in range(2_500):
            tx.set("company:parent", f"company/code={number:04}", ledger.store.ref("Company", code="TOP"))
        tx.set("holding:owner", "holding/id=1", ledger.store.ref("Company", code="TOP"))
    reduced, reduce = [], Frame.reduce
    monkeypatch.setattr(Frame, "reduce", lambda *given: (reduced.append(given[1]), reduce(*given))[1])
    pages = list(api.pages("/entity/referrers", address="company/code=TOP", limit=500))
    listed = [item["address"] for page in pages for item in page["items"]]
    assert listed == [*(f"company/code={number:04}" for number in range(2_500)), "holding/id=1"]
    assert 2_500 < len(reduced) < 4_000
