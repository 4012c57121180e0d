"""What makes a candidate stale between being shown and being accepted, and what does not."""

from decimal import Decimal

import pytest

from ledger_core.values import times
from tests.core.review.proposing import in_memory, proposed, statuses
from tests.models import BLOCKING, OWNERSHIP, Company, Holding, companies, hold, refused

pytestmark = in_memory

HEADCOUNT = (
    "propose company:staff(C, S) :- company:parent(_, C), S = sum N { company:parent(K, C), company:staff(K, N) }."
)


def is_stale(sdk, candidate, because):
    seq = sdk.head().seq
    with refused("STALE_CANDIDATE") as caught:
        sdk.review.accept(candidate)
    assert because in str(caught.value) and sdk.head().seq == seq
    assert sdk.review.evidence(candidate).changes == caught.value.details


def link_of(sdk, ref):
    return sdk.history(ref, Company.parent)[0].id


@pytest.mark.parametrize(
    "spoil",
    [
        lambda sdk, b, c: sdk.retract(link_of(sdk, b), reason="wrong"),
        lambda sdk, b, c: sdk.correct(link_of(sdk, b), sdk.ref(Company, code="X"), reason="typo"),
        lambda sdk, b, c: sdk.remove(Company.parent, b),
        lambda sdk, b, c: sdk.set(Company.parent, b, sdk.ref(Company, code="X")),
        lambda sdk, b, c: sdk.delete(b),
    ],
    ids=["retracted", "corrected", "ended", "superseded", "deleted"],
)
def test_a_premise_is_no_longer_current(sdk, chain, spoil):
    candidate = sdk.review.pending()[0]
    spoil(sdk, *chain[1:])
    is_stale(sdk, candidate, "company:parent(company/code=B, company/code=C) is no longer current")


def test_a_premise_lapses_with_no_write_at_all(sdk, monkeypatch):
    a, b = companies(sdk, "A", "B")
    sdk.set(Company.parent, a, b, meta={"valid_to": "2999-01-01"})
    [candidate] = proposed(sdk, OWNERSHIP)
    monkeypatch.setattr(times, "now", lambda: times.written("2999-01-01"))
    is_stale(sdk, candidate, "no longer current")


def test_a_condition_on_today_fails(sdk, monkeypatch):
    companies(sdk, "A")
    [candidate] = proposed(sdk, 'propose company:tag(C, "early") :- company:exists(C), year(today()) < 2999.')
    monkeypatch.setattr(times, "now", lambda: times.written("2999-01-01"))
    is_stale(sdk, candidate, "2999 < 2999 is false")


def test_the_entity_itself_is_gone(sdk):
    a, b = companies(sdk, "A", "B")
    sdk.set(Company.parent, a, b)
    [candidate] = proposed(sdk, 'propose company:tag(P, "holder") :- company:parent(_, P).')
    sdk.delete(b)
    is_stale(sdk, candidate, "company:exists")


def test_an_absence_is_filled(sdk, chain):
    candidate = sdk.review.pending()[0]
    sdk.set(Company.parent, chain[2], sdk.ref(Company, code="TOP"))
    is_stale(sdk, candidate, "has been filled")
    assert sdk.review.reproved(candidate) is None


def test_the_absence_of_a_derived_fact_is_filled(sdk):
    a, b = companies(sdk, "A", "B")
    rules = 'holds(P) :- company:parent(_, P).\npropose company:tag(C, "leaf") :- company:exists(C), not holds(C).'
    first, second = proposed(sdk, rules)
    sdk.set(Company.parent, b, a)
    is_stale(sdk, first, "The absence of holds(company/code=A) has been filled")
    assert sdk.review.accept(second)


@pytest.fixture
def blocked(sdk):
    a, b = companies(sdk, "A", "B")
    sdk.add(Company.tag, a, "blocked")
    hold(sdk, 1, a, b, 60)
    return proposed(sdk, BLOCKING)[0]


def test_a_condition_on_an_aggregate_fails(sdk, blocked):
    sdk.set(Holding.percent, sdk.ref(Holding, id=1), Decimal(49))
    is_stale(sdk, blocked, "49 >= 50 is false")


def test_a_sum_that_moved_but_passes_is_recorded_as_it_now_is(sdk, blocked):
    sdk.set(Holding.percent, sdk.ref(Holding, id=1), Decimal(55))
    assert "sum over 1 = 55" in str(sdk.review.decision(sdk.review.accept(blocked)).proof)
    assert sdk.verify().ok


def test_the_proposed_value_would_differ(sdk):
    top, a, b = companies(sdk, "TOP", "A", "B")
    sdk.set(Company.parent, a, top)
    sdk.set(Company.staff, a, 10)
    [candidate] = proposed(sdk, HEADCOUNT)
    sdk.set(Company.parent, b, top)
    sdk.set(Company.staff, b, 5)
    is_stale(sdk, candidate, "the sum is 15, not 10")


def test_the_rule_is_retired_and_an_older_job_cannot_revive_the_candidate(sdk, chain):
    candidate = sdk.review.pending()[0]

    def retire_meanwhile(stage, *_):
        if stage == "Updating the queue":
            sdk.rules.retire("ownership", reason="wrong")

    with refused("RULE_RETIRED"):
        sdk.rules.run("ownership", progress=retire_meanwhile)
    is_stale(sdk, candidate, "Version 1 of ownership was retired")
    assert statuses(sdk) == ["obsolete", "obsolete"]


def test_a_slow_run_cannot_revive_what_a_later_one_made_obsolete(sdk, chain):
    candidate = sdk.review.pending()[0]

    def overtake(stage, *_):
        if stage == "Updating the queue":
            sdk.retract(link_of(sdk, chain[0]), reason="wrong")
            sdk.rules.run("ownership")

    sdk.rules.run("ownership", progress=overtake)
    assert statuses(sdk) == ["obsolete", "pending"]
    is_stale(sdk, candidate, "no longer current")


def test_one_that_left_the_queue_is_stale_even_if_its_proof_holds(sdk, chain):
    candidate = sdk.review.pending()[0]
    proposed(sdk, "// Nothing for now.", "ownership")
    with refused("STALE_CANDIDATE", "left the queue"):
        sdk.review.accept(candidate)


def test_another_proof_does_not_stand_in_for_the_one_that_was_seen(sdk):
    a, b = companies(sdk, "A", "B")
    sdk.add(Company.tag, a, "listed")
    premise = sdk.set(Company.parent, a, b)
    rules = 'known(C) :- company:parent(C, _).\nknown(C) :- company:tag(C, "listed").\n'
    [candidate] = proposed(sdk, rules + 'propose company:tag(C, "known") :- known(C).')
    sdk.retract(premise, reason="wrong")
    sdk.rules.run("rules")
    is_stale(sdk, candidate, "no longer current")
    anew = sdk.review.reproved(candidate)
    assert '"listed"' in str(sdk.review.decision(sdk.review.accept(anew)).proof) and sdk.verify().ok


def test_the_proof_that_was_seen_is_recorded_though_a_shorter_one_has_opened(sdk):
    [a] = companies(sdk, "A")
    sdk.add(Company.tag, a, "hold")
    rules = 'ok(C) :- company:name(C, _), not company:tag(C, "hold").\nok(C) :- named(C).\n'
    [candidate] = proposed(sdk, rules + 'named(C) :- company:name(C, _).\npropose company:tag(C, "ok") :- ok(C).')
    sdk.remove(Company.tag, a, "hold")
    assert sdk.review.decision(sdk.review.accept(candidate)).proof == candidate.proof
    assert sdk.verify().ok


@pytest.mark.parametrize(
    "write",
    [
        lambda sdk, a, b: sdk.set(Company.name, a, "Renamed"),
        lambda sdk, a, b: sdk.set(Company.parent, a, b, meta={"source": "another"}),
        lambda sdk, a, b: sdk.set(Company.parent, companies(sdk, "NEW")[0], a),
        lambda sdk, a, b: sdk.set(Company.parent, a, a, meta={"valid_from": "2999-01-01"}),
        lambda sdk, a, b: sdk.set(Company.ultimate_parent, a, b),
        lambda sdk, a, b: sdk.retract(sdk.history(a)[0], reason="the name was wrong"),
        lambda sdk, a, b: [sdk.retract(link_of(sdk, a), reason="no"), sdk.reinstate(link_of(sdk, a), reason="yes")],
        lambda sdk, a, b: sdk.rules.save("ownership", "// A later version."),
        lambda sdk, a, b: sdk.rules.run("ownership"),
    ],
    ids=["other field", "said again", "new entity", "future", "own field", "other claim", "back", "edit", "run"],
)
def test_no_other_write_makes_a_run_stale(sdk, chain, write):
    shown = list(sdk.review.pending())
    assert all(item.proof for item in shown)
    write(sdk, *chain[:2])
    assert all(sdk.review.accept(item) for item in shown)
    assert sdk.verify().ok


def test_an_acceptance_can_fill_the_absence_of_the_next_in_the_same_bulk(sdk):
    a, b = companies(sdk, "A", "B")
    sdk.set(Company.parent, a, b)
    sdk.set(Company.parent, b, a)
    first, second = proposed(sdk, 'propose company:tag(C, "lead") :- company:parent(C, P), not company:tag(P, "lead").')
    result = sdk.review.decide([first, second], "accept", atomic=False)
    assert (list(result.done), result.failures[second.id].code) == ([first.id], "STALE_CANDIDATE")
    assert sdk.verify().ok
