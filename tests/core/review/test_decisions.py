import pytest

from tests.models import OWNERSHIP, Company, companies, refused


@pytest.fixture
def chain(sdk):
    a, b, c = refs = companies(sdk, "A", "B", "C")
    sdk.set(Company.parent, a, b)
    sdk.set(Company.parent, b, c)
    sdk.rules.save("ownership", OWNERSHIP)
    sdk.rules.run("ownership")
    return refs


def test_accepting_writes_the_claim_and_the_decision_in_one_commit(sdk, chain):
    a, _, c = chain
    candidate = sdk.review.pending()[0]
    assert (candidate.ref, candidate.predicate, candidate.value, candidate.confidence) == (
        a,
        "company:ultimate_parent",
        c,
        1,
    )
    claim = sdk.acting_as("rita").review.accept(candidate, note="checked")
    decision = sdk.review.decision(claim)
    assert sdk.get(a).ultimate_parent == c
    assert (decision.actor.name, decision.note, decision.proof) == ("rita", "checked", candidate.proof)
    assert list(sdk.commit(sdk.head().seq).entry_ids) == [decision.id, claim]
    with refused("ALREADY_DECIDED", "accepted by rita"):
        sdk.review.reject(candidate, reason="no")
    assert sdk.verify().ok


def test_a_rejection_holds_across_runs(sdk, chain):
    first, second = sdk.review.pending()
    sdk.review.reject(first, reason="a nominee holds it")
    sdk.rules.run("ownership")
    assert [candidate.id for candidate in sdk.review.pending()] == [second.id]


def test_a_candidate_goes_stale_when_its_absence_is_filled(sdk, chain):
    candidate = sdk.review.pending()[0]
    sdk.set(Company.parent, chain[2], sdk.ref(Company, code="TOP"))
    seq = sdk.head().seq
    with refused("STALE_CANDIDATE", "has been filled"):
        sdk.review.accept(candidate)
    assert sdk.head().seq == seq


def test_undo_retracts_the_claim_and_reopens_the_candidate(sdk, chain):
    candidate = sdk.review.pending()[0]
    sdk.review.undo(sdk.review.accept(candidate))
    assert sdk.get(chain[0]).ultimate_parent is None
    assert sdk.review.get(candidate.id).status == "pending"
    assert sdk.verify().ok
