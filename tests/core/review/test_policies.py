"""Two approvals, bars and automatic acceptance."""

import pytest

from ledger_core import Actor, ReviewPolicy, limits
from tests.core.review.proposing import in_memory, proposed, statuses
from tests.models import BLOCKING, Company, companies, hold, refused

pytestmark = in_memory

HELD = 'propose company:tag(C, "held") :- company:parent(C, _).'
GRADED = """
propose company:tag(C, "sure") confidence 0.95 :- company:exists(C).
propose company:tag(C, "borderline") confidence 0.9 :- company:exists(C).
"""


def accept(sdk, who, candidate):
    return sdk.acting_as(who).review.accept(candidate)


@pytest.fixture
def premise(sdk):
    a, b = companies(sdk, "A", "B")
    return sdk.acting_as("ed").set(Company.parent, a, b)


def test_two_approvals_come_from_different_people(sdk, premise):
    [candidate] = proposed(sdk, HELD, approvals=2)
    assert accept(sdk, Actor("7", "rita"), candidate) is None
    sdk.rules.run("rules")
    sdk.review.defer(candidate)
    with refused("ALREADY_DECIDED", "Ask somebody else"):
        accept(sdk, Actor("7", "rita, renamed"), candidate)
    assert sdk.get(candidate.ref).tag == frozenset()
    second = sdk.review.decision(accept(sdk, Actor("8", "rita"), candidate))
    assert (sdk.review.decision(second.follows).actor.id, sdk.get(candidate.ref).tag) == ("7", {"held"})
    assert sdk.verify().ok


def test_naming_a_candidate_twice_is_one_approval(sdk, premise):
    [candidate] = proposed(sdk, HELD, approvals=2)
    assert sdk.review.decide([candidate, candidate.id], "accept").done == {candidate.id: None}
    assert statuses(sdk) == ["awaiting"]


def test_the_second_reviewer_may_reject_and_an_undone_approval_no_longer_counts(sdk, premise):
    [candidate] = proposed(sdk, HELD, approvals=2)
    accept(sdk, "rita", candidate)
    sdk.review.undo(sdk.review.decisions()[0])
    assert accept(sdk, "sam", candidate) is None
    sdk.review.reject(candidate, reason="no")
    assert statuses(sdk) == ["rejected"] and sdk.verify().ok


def test_an_approval_lapses_with_the_proof_that_it_was_given_for(sdk, premise):
    [candidate] = proposed(sdk, HELD, approvals=2)
    accept(sdk, "rita", candidate)
    sdk.set(Company.parent, candidate.ref, sdk.ref(Company, code="OTHER"))
    [anew] = proposed(sdk, HELD)
    assert accept(sdk, "sam", anew) is None and accept(sdk, "rita", anew)


def test_an_approval_lapses_with_its_rule_version(sdk, premise):
    accept(sdk, "rita", proposed(sdk, HELD, approvals=2)[0])
    [anew] = proposed(sdk, HELD + " // Checked again.")
    sdk.rules.retire("rules", 1)
    assert accept(sdk, "sam", anew) is None


def test_when_one_approval_becomes_enough_the_first_approver_can_finish(sdk, premise):
    [candidate] = proposed(sdk, HELD, approvals=2)
    accept(sdk, "rita", candidate)
    sdk.rules.set_policy("rules", ReviewPolicy())
    assert sdk.review.decision(accept(sdk, "rita", candidate)).follows is None


def test_the_authors_of_the_rules_and_of_those_they_use_are_barred_but_may_reject(sdk, premise):
    sdk.acting_as("lib").rules.save("base", "held(C) :- company:parent(C, _).")
    [candidate] = proposed(sdk, 'use "base".\npropose company:tag(C, "held") :- held(C).', bar_author=True)
    for author in ("ada", "lib"):
        with refused("APPROVAL_BARRED", f"{author} wrote these rules"):
            accept(sdk, author, candidate)
    sdk.review.undo(sdk.review.reject(candidate, reason="my rule is wrong"))
    assert accept(sdk, "ed", candidate)


def barred(sdk, candidate, *people):
    def failures(who):
        return sdk.acting_as(who).review.decide([candidate], "accept", dry_run=True).failures.values()

    return [who for who in people if [error.code for error in failures(who)] == ["APPROVAL_BARRED"]]


def test_whoever_wrote_or_reinstated_a_premise_is_barred(sdk, premise):
    [candidate] = proposed(sdk, HELD, bar_premise_authors=True)
    sdk.acting_as("rex").retract(premise, reason="wrong")
    sdk.acting_as("rein").reinstate(premise, reason="right")
    assert barred(sdk, candidate, "ada", "ed", "rex", "rein") == ["ed", "rein"]


def test_whoever_drafted_a_premise_on_a_branch_is_barred(sdk):
    a, b = companies(sdk, "A", "B")
    with sdk.acting_as("drafter").branches.create("links").transaction() as tx:
        tx.set(Company.parent, a, b)
    sdk.acting_as("merger").branches.get("links").merge()
    [candidate] = proposed(sdk, HELD, bar_premise_authors=True)
    assert barred(sdk, candidate, "ada", "drafter", "merger") == ["drafter", "merger"]


def test_both_approvers_of_an_accepted_premise_are_barred(sdk, premise):
    [first] = proposed(sdk, HELD, approvals=2)
    accept(sdk, "rita", first), accept(sdk, "sam", first)
    [candidate] = proposed(sdk, 'propose company:staff(C, 0) :- company:tag(C, "held").', "b", bar_premise_authors=True)
    assert barred(sdk, candidate, "ada", "rita", "sam") == ["rita", "sam"]


def test_the_author_of_a_summed_row_is_barred_though_the_proof_does_not_list_it(sdk, monkeypatch):
    monkeypatch.setattr(limits, "PROOF_COUNTED_ROWS", 1)
    a, b = companies(sdk, "A", "B")
    sdk.add(Company.tag, a, "blocked")
    hold(sdk, 1, a, b, 30)
    hold(sdk.acting_as("ed"), 2, a, b, 30)
    [candidate] = proposed(sdk, BLOCKING, bar_premise_authors=True)
    assert barred(sdk, candidate, "ed", "rita") == ["ed"]


def test_a_policy_accepts_above_its_confidence_and_the_decision_names_who_set_it(sdk):
    [a] = companies(sdk, "A")
    assert len(proposed(sdk, GRADED)) == 2
    sdk.acting_as("boss").rules.set_policy("rules", ReviewPolicy(auto_accept_above=0.9))
    assert [item.value for item in proposed(sdk, GRADED)] == ["borderline"]
    [decision] = sdk.review.decisions()
    assert (sdk.get(a).tag, decision.policy["set_by"]) == ({"sure"}, "boss")
    assert sdk.entry(decision.policy["id"]).data["policy"]["auto_accept_above"] == 0.9
    sdk.review.undo(decision)
    assert len(proposed(sdk, GRADED)) == 2 and sdk.verify().ok


def test_a_policy_does_not_choose_between_rivals(sdk):
    companies(sdk, "A")
    rules = "n(1). n(2).\npropose company:staff(C, N) :- company:exists(C), n(N)."
    assert len(proposed(sdk, rules, auto_accept_above=0.5)) == 2


def test_a_policy_does_not_build_on_what_has_lost_support(sdk, premise):
    sdk.review.accept(proposed(sdk, HELD)[0])
    sdk.retract(premise, reason="wrong")
    further = 'propose company:staff(C, 0) :- company:tag(C, "held").'
    assert len(proposed(sdk, further, "further", auto_accept_above=0.5)) == 1
    sdk.reinstate(premise, reason="right")
    assert proposed(sdk, further, "further") == []


@pytest.mark.parametrize("change", ["policy", "deferral"])
def test_a_policy_yields_to_what_a_person_did_just_before_its_commit(sdk, change):
    companies(sdk, "A")
    sdk.rules.save("rules", GRADED)
    sdk.rules.set_policy("rules", ReviewPolicy(auto_accept_above=0.9))

    def meanwhile():
        if sdk.review.count():
            sdk._ledger.before_write = None
            if change == "policy":
                sdk.rules.set_policy("rules", ReviewPolicy())
            else:
                sdk.review.decide(sdk.review.pending(), "defer")

    sdk._ledger.before_write = meanwhile
    sdk.rules.run("rules")
    assert (sdk._ledger.before_write, sdk.review.decisions()) == (None, [])


@pytest.mark.parametrize("options", [{"approvals": 3}, {"approvals": True}, {"bar_author": "no"}])
def test_a_policy_that_makes_no_sense_is_refused(sdk, options):
    with refused("INVALID_ARGUMENT"):
        ReviewPolicy(**options)
