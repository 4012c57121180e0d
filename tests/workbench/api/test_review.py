"""Rules, runs, decisions and support."""

import pytest

from tests.models import ANCESTRY, OWNERSHIP, Company, companies
from workbench.review.bulk import AT_ONCE

A, B, C, D = (f"company/code={code}" for code in "ABCD")


@pytest.fixture
def queue(api, chain):
    assert api.finish("/runs", {"rule_set": "ownership"})["count"] == 3
    return {item["entity"]: item for item in api.every("/candidates")}


def accept(api, candidate, status=200, **given):
    return api.post(f"/candidates/{candidate['id']}/accept", given, status=status)


def chosen(items):
    return [{"id": item["id"], "run": item["run"]} for item in items]


def test_a_rule_set_is_checked_previewed_saved_and_retired(api, chain):
    path, narrower = "/rule-sets/ownership", OWNERSHIP.rstrip(".") + ', company:code(C, "A").'
    [fault] = api.post(f"{path}/check", {"text": "a(X) :-\n  company:nam(X, _)."})["faults"]
    assert (fault["line"], fault["column"], "company:name" in fault["remedy"]) == (2, 3, True)
    assert api.ask("PUT", path, {"text": "a("}, status=400)["code"] == "INVALID_RULES"
    preview = api.post(f"{path}/preview", {"text": narrower})
    assert ([item["entity"] for item in preview["dropped"]], preview["counts"]["proposed"]) == ([B, C], 1)
    api.ask("PUT", path, {"text": narrower, "based_on": 0}, status=409)
    assert api.ask("PUT", path, {"text": narrower, "based_on": 1})["author"]["name"] == "ada"
    assert [item["version"] for item in api.every(f"{path}/versions")] == [2, 1]
    assert api.get(path, version=1)["text"] == OWNERSHIP
    assert api.post(f"{path}/retire", {})["retired"]
    assert [item["retired"] for item in api.every("/rule-sets")] == [True]
    assert api.post("/runs", {"rule_set": "ownership"}, status=409)["code"] == "RULE_RETIRED"


def test_rules_answer_questions_at_any_cut(api, chain):
    question, seq = {"text": ANCESTRY, "goal": "ancestor"}, api.get("")["head"]["seq"]
    rows = [[A, B], [A, C], [A, D], [B, C], [B, D], [C, D]]
    assert api.every("/query", question) == api.every("/rule-sets/ownership/rows", goal="ancestor") == rows
    assert [goal["name"] for goal in api.get("/rule-sets/ownership/goals")["items"]][-1] == "ancestor"
    api.write({"op": "retract", "claim": chain[1], "reason": "wrong"})
    assert (api.every("/query", question), api.every("/query", question, as_of=seq)) == ([[A, B], [C, D]], rows)
    asked = "/rule-sets/ownership/explain", {"goal": "ancestor", "args": [B, C]}
    assert api.post(*asked, as_of=seq)["proof"]["claims"] == [chain[1]]
    answer = api.post(*asked)
    assert (answer["proof"], answer["attempts"][0]["lost"][0]["id"]) == (None, chain[1])


def test_an_acceptance_records_who_and_why_and_the_loser_is_told_whose(api, holder, chain, queue):
    rae = holder("reviewer", "rae")
    shown = rae.get(f"/candidates/{queue[A]['id']}")
    assert (shown["value"], shown["proof"]["claims"], shown["stale"]) == (D, chain, [])
    outcome = accept(rae, shown, run=shown["run"], note="checked")
    decision = api.get(f"/decisions/{outcome['claim']}")
    assert (decision["id"], decision["actor"]["name"], decision["note"]) == (outcome["decision"], "rae", "checked")
    assert (decision["proof"], api.fields(A)["ultimate_parent"]) == (shown["proof"], D)
    error = api.post(f"/candidates/{shown['id']}/reject", {"reason": "no"}, status=409)
    assert (error["code"], "rae" in error["message"]) == ("ALREADY_DECIDED", True)
    assert api.post(f"/decisions/{decision['id']}/undo", {"reason": "hasty"})["follows"] == decision["id"]
    assert (api.fields(A)["ultimate_parent"], api.get("/candidates/count")) == (None, {"count": 3})
    assert [item["verdict"] for item in api.every("/decisions", actor=rae.user.actor.id)] == ["accept"]
    assert api.every("/runs") == [api.get(f"/runs/{shown['run']}")]
    api.get(f"/runs/{shown['run'] + 1}", status=404)


def test_evidence_is_attached_to_a_decision_and_must_be_stored(api, queue):
    blob = api.post("/blobs", b"scan", status=201)["hash"]
    accept(api, queue[A], 404, meta={"attachments": [{"$blob": "0" * 64}]})
    meta = {"attachments": [{"$blob": blob, "filename": "scan.pdf"}]}
    accept(api, queue[A], meta=meta)
    api.post("/decisions", {"action": "reject", "note": "no", "candidates": chosen([queue[B]]), "meta": meta})
    assert [item["meta"] for item in api.every("/decisions")] == [meta, meta]


def test_a_stale_proof_is_refused_and_the_new_one_can_be_accepted(api, queue):
    api.set(A, "parent", C)
    assert accept(api, queue[A], 409)["code"] == "STALE_CANDIDATE"
    shown = api.get(f"/candidates/{queue[A]['id']}")
    assert shown["stale"]
    outcome = accept(api, shown, proved_at={key: shown["cut"][key] for key in ("seq", "valid_at")})
    assert api.get(f"/decisions/{outcome['decision']}")["proof"] == shown["new_proof"] != shown["proof"]


def test_two_tokens_of_one_person_are_not_two_approvals(api, holder, ledger, queue):
    api.ask("PUT", "/rule-sets/ownership/policy", {"approvals": 2})
    assert api.get("/rule-sets/ownership/policy")["approvals"] == 2
    first = accept(api, queue[A])
    assert (first["status"], api.get(f"/decisions/{first['decision']}")["verdict"]) == ("awaiting", "approve")
    assert type(api)(api.user, ledger, "reviewer").send(
        "POST", f"/candidates/{queue[A]['id']}/accept", {}
    ).status_code in (403, 409)
    assert accept(holder("reviewer"), queue[A])["status"] == "accepted"


def test_a_hold_is_seen_by_others_until_it_is_released(api, holder, queue):
    rae, path = holder("reviewer", "rae"), f"/candidates/{queue[A]['id']}"
    rae.ask("PUT", f"{path}/hold", status=204)
    assert api.get(path)["hold"]["actor"]["name"] == "rae"
    api.ask("PUT", f"{path}/hold", status=409)
    rae.ask("DELETE", "/hold", status=204)
    api.ask("PUT", f"{path}/hold", status=204)


def test_bulk_is_all_or_nothing_or_lists_its_failures(api, queue):
    api.post(f"/candidates/{queue[B]['id']}/reject", {"reason": "no"})
    api.post(f"/candidates/{queue[C]['id']}/defer", {})
    bulk = {"action": "accept", "candidates": chosen(queue.values())}
    api.post("/decisions", bulk, status=409)
    tried = api.post("/decisions", bulk | {"dry_run": True})
    assert (tried["decided"], tried["seq"], api.every("/candidates?status=accepted")) == (2, None, [])
    done, again = (api.post("/decisions", bulk | {"atomic": False}, headers={"Idempotency-Key": "k"}) for _ in "12")
    assert (done["decided"], [item["candidate"] for item in done["failures"]]) == (2, [queue[B]["id"]])
    assert again == done


def test_a_large_bulk_is_a_job_in_the_name_of_who_asked(api, holder, ledger):
    companies(ledger.store, *map(str, range(AT_ONCE + 2)))
    ledger.store.rules.save("all", 'propose company:tag(C, "seen") :- company:exists(C).')
    ledger.store.rules.run("all")
    shown = api.get("/candidates", limit=AT_ONCE + 1)["items"]
    outcome = holder("reviewer", "rae").finish("/decisions", {"action": "accept", "candidates": chosen(shown)})
    assert (outcome["decided"], len(ledger.store.find(Company, tag="seen"))) == (AT_ONCE + 1, AT_ONCE + 1)
    assert api.get(f"/commits/{outcome['seq']}")["actor"]["name"] == "rae"


def test_a_retraction_takes_support_and_each_remedy_works(api, chain, queue):
    a, b, c = (accept(api, queue[address])["claim"] for address in (A, B, C))

    def ids(path, **query):
        return [item["id"] for item in api.every(path, **query)]

    assert (ids(f"/claims/{chain[0]}/impact"), ids(f"/claims/{chain[2]}/impact")) == ([a], [a, b, c])
    seq = api.write({"op": "retract", "claim": chain[2], "reason": "sold long ago"})["seq"]
    story = api.get(f"/claims/{chain[2]}/chain")
    assert (story["state"], story["retraction"]["reason"]) == ("retracted", "sold long ago")
    assert [[item["claim"]["id"] for item in level] for level in story["fallen"]] == [[a, b, c]]
    assert (ids("/unsupported"), ids("/unsupported", as_of=seq - 1), ids(f"/claims/{a}/fell-with")) == (
        [a, b, c],
        [],
        [],
    )
    assert api.get("/entity", address=A)["unsupported"] == [a]
    assert api.finish("/support-checks") == {"checked": seq} == {"checked": api.get("/unsupported")["checked"]}
    api.post("/unsupported/retract", {"claims": [a], "reason": "falls"})
    api.post(f"/claims/{b}/end", {"reason": "over"})
    api.post(f"/claims/{c}/keep", {"reason": "I know"})
    assert ([api.fields(address)["ultimate_parent"] for address in (A, B, C)], ids("/unsupported")) == (
        [None, None, D],
        [],
    )


def test_the_queue_is_listed_as_it_was(api, queue, ledger):
    then = ledger.store.head().seq
    accept(api, queue[A])
    assert api.every("/candidates", as_of=then) == list(queue.values())
    assert [api.get("/candidates/count", **query)["count"] for query in ({}, {"as_of": then}, {"as_of": 1})] == [
        2,
        3,
        0,
    ]


def test_many_decisions_are_undone_at_once_and_claims_say_who_approved_them(ledger, api, chain):
    ledger.store.rules.run("ownership")
    claims = list(ledger.store.acting_as("rita").review.decide(ledger.store.review.pending(), "accept").done.values())
    who = api.get(f"/entries/{claims[0]}")["authorship"]
    assert (who["act"], who["makers"], who["approvers"]) == ("accepted", [], [{"id": "rita", "name": "rita"}])
    assert api.post("/decisions/undo", {"decisions": claims, "reason": "too soon"})["decided"] == 3
    assert ledger.store.review.count(status="pending") == 3
