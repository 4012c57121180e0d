"""Accepting, rejecting, deferring and undoing."""

import json

import pytest

from ledger_core import ReviewPolicy, verify_package
from ledger_core.values.json import canonical_json
from tests.core.review.proposing import in_memory, proposed, statuses
from tests.models import BLOCKING, Company, companies, hold, refused

THREE_WAYS = """
propose company:tag(C, "large") :- company:staff(C, N), N > 100.
propose company:tag(C, "large") :- company:parent(_, C).
propose company:tag(C, "large") :- company:tag(C, "listed").
"""
RIVALS = """
propose company:staff(C, 1) confidence 0.6 :- company:tag(C, "tiny").
propose company:staff(C, 50) confidence 0.7 :- company:tag(C, "small").
propose company:staff(C, 900) confidence 0.8 :- company:tag(C, "large").
"""


def test_accepting_writes_the_claim_and_the_decision_in_one_commit(sdk, chain):
    a, _, c = chain
    candidate = sdk.review.pending()[0]
    assert (candidate.ref, candidate.predicate, candidate.value) == (a, "company:ultimate_parent", c)
    claim = sdk.acting_as("rita").review.accept(candidate, note="checked")
    decision = sdk.review.decision(claim)
    assert sdk.get(a).ultimate_parent == c
    assert (decision.actor.name, decision.note, decision.proof) == ("rita", "checked", candidate.proof)
    assert (decision.rule_set, decision.version, decision.run) == ("ownership", 1, sdk.rules.runs()[0].id)
    assert list(sdk.commit(sdk.head().seq).entry_ids) == [decision.id, claim]
    with refused("ALREADY_DECIDED", "accepted by rita"):
        sdk.review.reject(candidate, reason="no")
    assert sdk.verify().ok


@pytest.mark.parametrize("note", ['a "quote" \\ and\na line\x7f\x1f', "café ✓", "😀", "\\u0000"])
def test_a_decision_is_canonical_json(memory, note):
    a, b = companies(memory, "A", note)
    memory.add(Company.tag, a, "blocked")
    hold(memory, 1, a, b, "50.50")
    [candidate] = proposed(memory, BLOCKING.replace("0.9", "0.0000001").replace("H,", "Hé,").replace("O", "Hｚ"))
    text = memory.review.decision(memory.review.accept(candidate, note=note)).entry.record.value
    assert text == canonical_json(json.loads(text)) and json.loads(text)["note"] == note


@in_memory
def test_a_rejection_needs_a_reason_and_is_recorded_with_its_proof(sdk, chain):
    candidate = sdk.review.pending()[0]
    with refused("INVALID_ARGUMENT", "needs a reason"):
        sdk.review.reject(candidate, reason=" ")
    decision = sdk.review.decision(sdk.review.reject(candidate, reason="a nominee"))
    assert (decision.verdict, decision.note, decision.claim) == ("reject", "a nominee", None)
    assert decision.proof == candidate.proof and sdk.get(chain[0]).ultimate_parent is None


def test_deferring_decides_nothing_and_outlasts_a_run(sdk, chain):
    first, second = sdk.review.pending()
    sdk.review.defer(first, note="asked the registry")
    sdk.rules.run("ownership")
    assert (sdk.review.decisions(), statuses(sdk)) == ([], ["deferred", "pending"])
    assert [item.id for item in sdk.review.pending()] == [second.id]
    assert sdk.review.accept(first) and sdk.verify().ok


@in_memory
def test_what_is_not_in_the_queue_cannot_be_decided(sdk, chain):
    sdk.rules.save("other", 'propose company:tag(C, "x") :- company:exists(C).')
    with refused("NOT_FOUND", "Run its rule set first"):
        sdk.review.accept(sdk.rules.evaluate("other")[0])
    with refused("NOT_FOUND", "no candidate"):
        sdk.review.accept("0" * 20)


@pytest.fixture
def large(sdk):
    a, b = companies(sdk, "A", "B")
    claims = [sdk.set(Company.staff, a, 500), sdk.set(Company.parent, b, a), sdk.add(Company.tag, a, "listed")]
    [candidate] = proposed(sdk, THREE_WAYS)
    sdk.review.reject(candidate, reason="a shell")
    return a, claims


def test_a_conclusion_with_three_proofs_is_one_item_and_stays_rejected(sdk, large):
    for claim in large[1][:2]:
        sdk.rules.run("rules")
        assert statuses(sdk) == ["rejected"]
        sdk.retract(claim, reason="wrong")
    sdk.rules.run("rules")
    assert statuses(sdk) == ["rejected"] and sdk.verify().ok


@in_memory
def test_neither_the_same_facts_said_again_nor_other_rules_reopen_a_rejection(sdk, large):
    sdk.set(Company.staff, large[0], 500, meta={"source": "another"})
    assert proposed(sdk, "// Reworded.\n" + THREE_WAYS) == []
    assert proposed(sdk, 'propose company:tag(C, "large") :- company:tag(C, "listed").', "other") == []
    sdk.rules.retire("rules")
    assert proposed(sdk, THREE_WAYS) == []


def test_different_evidence_reopens_a_rejection_for_as_long_as_it_lasts(sdk, large):
    grown = sdk.set(Company.staff, large[0], 9000)
    [again] = proposed(sdk, THREE_WAYS)
    assert [item.note for item in sdk.review.decisions(candidate=again)] == ["a shell"]
    sdk.retract(grown, reason="a typo")
    assert proposed(sdk, THREE_WAYS) == []
    assert [sdk.review.decision(item.decision).note for item in sdk.review.decided()] == ["a shell"]
    assert sdk.verify().ok


@in_memory
def test_a_rejection_outlasts_a_spell_out_of_the_queue(sdk):
    [a] = companies(sdk, "A")
    sdk.set(Company.staff, a, 500)
    sdk.review.reject(proposed(sdk, THREE_WAYS)[0], reason="a shell")
    seen = []
    for staff in (600, 5, 500):
        sdk.set(Company.staff, a, staff)
        sdk.rules.run("rules")
        seen += statuses(sdk)
    assert seen == ["pending", "obsolete", "rejected"] and sdk.verify().ok


@in_memory
def test_evidence_on_which_the_rules_would_have_failed_then_is_new(sdk):
    [a] = companies(sdk, "A")
    sdk.set(Company.staff, a, 0)
    sdk.review.reject(proposed(sdk, 'propose company:tag(C, "x") :- company:staff(C, 0).')[0], reason="no")
    sdk.set(Company.staff, a, 5)
    dividing = (
        'small(C) :- company:staff(C, N), 10 / N > 5.\npropose company:tag(C, "x") :- company:name(C, _), not small(C).'
    )
    assert len(proposed(sdk, dividing)) == 1


@pytest.fixture
def rivals(sdk):
    [a] = companies(sdk, "A")
    for tag in ("tiny", "small", "large"):
        sdk.add(Company.tag, a, tag)
    return proposed(sdk, RIVALS)


def test_accepting_one_value_closes_its_rivals_and_undo_reopens_them(sdk, rivals):
    one, fifty, many = rivals
    sdk.review.reject(one, reason="too few")
    assert [item.id for item in sdk.review.rivals(fifty)] == [many.id]
    claim = sdk.acting_as("rita").review.accept(fifty)
    sdk.rules.run("rules")
    assert statuses(sdk) == ["rejected", "accepted", "closed"]
    with refused("ALREADY_DECIDED", "closed when a rival value was accepted by rita"):
        sdk.review.accept(many)
    sdk.review.undo(claim)
    assert (statuses(sdk), sdk.get(one.ref).staff) == (["rejected", "pending", "pending"], None)
    assert sdk.verify().ok


@in_memory
def test_rivals_come_back_when_the_winner_is_gone(sdk, rivals):
    sdk.retract(sdk.review.accept(rivals[0]), reason="wrong")
    assert len(proposed(sdk, RIVALS)) == 3


@in_memory
def test_of_rivals_in_one_bulk_the_first_wins_or_nothing_is_written(sdk, rivals):
    with refused("ALREADY_DECIDED"):
        sdk.review.decide(rivals, "accept")
    assert statuses(sdk) == ["pending"] * 3
    assert len(sdk.review.decide(rivals, "accept", atomic=False).failures) == 2
    assert sdk.get(rivals[0].ref).staff == 1


def test_values_of_a_multi_field_are_no_rivals(memory):
    companies(memory, "A")
    both = proposed(memory, 'tag("x"). tag("y").\npropose company:tag(C, T) :- company:exists(C), tag(T).')
    memory.review.accept(both[0])
    assert (statuses(memory), memory.review.rivals(both[1])) == (["accepted", "pending"], [])


def test_undo_appends_a_reversal_retracts_the_claim_and_reopens_the_candidate(sdk, chain):
    candidate = sdk.review.pending()[0]
    claim = sdk.review.accept(candidate)
    accepted, then = sdk.review.decision(claim), sdk.head()
    reversal = sdk.review.decision(sdk.review.undo(claim, reason="a slip"))
    assert (reversal.verdict, reversal.follows, reversal.note) == ("undo", accepted.id, "a slip")
    assert (sdk.get(chain[0]).ultimate_parent, then.get(chain[0]).ultimate_parent) == (None, chain[2])
    for decision in (accepted, reversal):
        with refused("ALREADY_DECIDED", "cannot be undone"):
            sdk.review.undo(decision)
    with refused("ALREADY_DECIDED", "no decision stands behind it"):
        sdk.reinstate(claim, reason="around the reviewer")
    assert not sdk.review.chain(claim).can_be_reinstated
    assert sdk.review.accept(candidate) > claim and sdk.verify().ok


@in_memory
def test_undoing_after_the_rule_was_retired_revives_no_candidate(sdk, chain):
    rejection = sdk.review.reject(sdk.review.pending()[0], reason="no")
    sdk.rules.retire("ownership")
    sdk.review.undo(rejection)
    assert statuses(sdk) == ["obsolete", "obsolete"] and sdk.verify().ok


@in_memory
def test_an_acceptance_whose_claim_was_kept_is_no_longer_undone(sdk, chain):
    claim = sdk.review.accept(sdk.review.pending()[0])
    sdk.remove(Company.parent, chain[0])
    sdk.review.keep(claim, reason="the filing says so")
    assert sdk.review.undoable(sdk.review.decisions()) == set()
    with refused("ALREADY_DECIDED"):
        sdk.review.undo(claim)


def test_attachments_stay_with_decisions_and_remedies(memory, tmp_path):
    a, b = companies(memory, "A", "B")
    premise = memory.set(Company.parent, a, b)
    scan = memory.blobs.put(b"the filing", "text/plain")
    meta = {"attachments": [{"$blob": scan.hash, "filename": "filing.txt"}]}
    [candidate] = proposed(memory, 'propose company:tag(C, "held") :- company:parent(C, _).')
    with refused("NOT_FOUND", "is not stored"):
        memory.review.accept(candidate, meta={"attachments": [{"$blob": "0" * 64}]})
    with refused("INVALID_ARGUMENT", "has no valid_from"):
        memory.review.accept(candidate, meta={"valid_from": "2020-01-01"})
    assert memory.entry(memory.review.defer(candidate, meta=meta)).meta == meta
    claim = memory.review.accept(candidate, meta=meta)
    assert memory.review.decision(claim).meta == meta
    memory.retract(premise, reason="wrong")
    assert memory.entry(*memory.review.retract(claim, reason="it fell", meta=meta)).meta == meta
    memory.export_package(tmp_path / "audit.zip")
    assert verify_package(tmp_path / "audit.zip").ok


def test_filters(sdk, chain):
    a, b, _ = chain
    sdk.rules.save("named", 'propose company:tag(C, "named") confidence 0.5 :- company:name(C, _).')
    sdk.rules.set_policy("named", ReviewPolicy(approvals=2))
    sdk.rules.run("named")
    sdk.review.accept(sdk.review.pending(rule_set="named", entity=b)[0])

    def codes(**filters):
        found = [item.ref.code for item in sdk.review.candidates(**filters)]
        assert sdk.review.count(**filters) == len(found)
        return "".join(found)

    assert [codes(), codes(rule_set="named"), codes(field=Company.ultimate_parent)] == ["ABABC", "ABC", "AB"]
    assert [codes(entity=a), codes(min_confidence=0.6), codes(max_confidence=0.5)] == ["AA", "AB", "ABC"]
    assert [codes(status="awaiting"), codes(status="pending", rule_set="named")] == ["B", "AC"]
    with refused("INVALID_ARGUMENT", "Did you mean pending"):
        codes(status="pendng")
