"""Several rule sets propose one fact, and the strictest of their policies binds it."""

import pytest

from ledger_core import ReviewPolicy
from tests.core.review.proposing import proposed
from tests.models import Company, companies, refused

HELD = 'propose company:tag(C, "held") :- company:parent(C, _).'


@pytest.fixture
def premise(sdk):
    a, b = companies(sdk, "A", "B")
    sdk.acting_as("author").rules.save("strict", HELD)
    sdk.rules.set_policy("strict", ReviewPolicy(approvals=2, bar_author=True))
    return sdk.set(Company.parent, a, b)


@pytest.mark.parametrize("strict_has_run", [True, False])
def test_a_lax_rule_set_is_no_way_round_a_strict_one(sdk, premise, strict_has_run):
    if strict_has_run:
        sdk.rules.run("strict")
    [candidate] = proposed(sdk, HELD, "lax", auto_accept_above=0.5)
    with refused("APPROVAL_BARRED", "the rules of strict"):
        sdk.acting_as("author").review.accept(candidate)
    assert sdk.acting_as("rita").review.accept(candidate) is None
    with refused("ALREADY_DECIDED"):
        sdk.acting_as("rita").review.accept(candidate)
    claim = sdk.entry(sdk.acting_as("sam").review.accept(candidate))
    assert str(sdk.authorship([claim])[claim.id]) == "accepted by rita and sam"
    assert sdk.verify().ok


def test_keeping_a_fact_follows_the_policy_that_bound_its_acceptance(sdk, premise):
    [candidate] = proposed(sdk, HELD, "lax")
    _, claim = (sdk.acting_as(who).review.accept(candidate) for who in ("rita", "sam"))
    sdk.retract(premise, reason="wrong")

    def keep(who):
        return sdk.acting_as(who).review.keep(claim, reason="true all the same")

    with refused("APPROVAL_BARRED"):
        keep("author")
    assert (keep("rita"), sdk.review.unsupported()) == (None, [claim])
    with refused("ALREADY_DECIDED"):
        keep("rita")
    kept = sdk.entry(keep("sam"))
    assert (str(sdk.authorship([kept])[kept.id]), sdk.review.unsupported()) == ("kept by rita and sam", [])
    assert sdk.verify().ok


def test_a_policy_accepts_nothing_by_rules_that_somebody_else_wrote_after_it(sdk):
    [a], policy, editor = companies(sdk, "A"), ReviewPolicy(auto_accept_above=0.5), sdk.acting_as("editor").rules
    editor.save("loose", HELD)
    sdk.rules.set_policy("loose", policy)
    editor.save("loose", 'propose company:name(C, "Mine alone") :- company:exists(C).')
    editor.run("loose")
    assert (sdk.get(a).name, sdk.review.count(status="pending")) == ("A Ltd", 1)
    sdk.rules.set_policy("loose", policy)
    editor.run("loose")
    assert sdk.get(a).name == "Mine alone"
