import pytest

from ledger_core import ErrorCode, LedgerError
from ledger_core.review import bulk
from tests.core.review.proposing import in_memory, proposed, statuses
from tests.models import OWNERSHIP, Company, companies, refused

HELD = 'propose company:tag(C, "held") :- company:parent(C, _).'


@pytest.fixture
def five(sdk):
    top, *held = companies(sdk, "TOP", *"ABCDE")
    for ref in held:
        sdk.set(Company.parent, ref, top)
    return proposed(sdk, HELD)


@in_memory
def test_only_those_that_were_shown_are_decided_and_none_changes_nothing(sdk, five):
    shown = sdk.review.pending(entity=[five[0].ref, five[1].ref, sdk.ref(Company, code="TOP")])
    sdk.set(Company.parent, sdk.ref(Company, code="TOP"), five[0].ref)
    sdk.rules.run("rules")
    seq = sdk.head().seq
    assert (sdk.review.decide(sdk.review.pending(rule_set="other"), "accept").seq, sdk.head().seq) == (None, seq)
    assert sdk.review.decide(shown, "accept").seq == seq + 1
    assert statuses(sdk) == ["accepted"] * 2 + ["pending"] * 4


def test_all_or_nothing_a_dry_run_and_each_on_its_own(sdk, five):
    sdk.remove(Company.parent, five[1].ref)
    sdk.review.reject(five[3], reason="no")
    seq, expected = sdk.head().seq, {five[1].id: "STALE_CANDIDATE", five[3].id: "ALREADY_DECIDED"}
    with refused("STALE_CANDIDATE"):
        sdk.review.decide(five, "accept")
    tried = sdk.review.decide(five, "accept", dry_run=True)
    assert (sdk.head().seq, statuses(sdk).count("pending")) == (seq, 4)
    done = sdk.review.decide(five, "accept", atomic=False)
    for result in (tried, done):
        assert {key: error.code for key, error in result.failures.items()} == expected
        assert list(result.done) == [item.id for item in five[::2]]
    assert {sdk.entry(claim).seq for claim in done.done.values()} == {seq + 1} and sdk.verify().ok


def test_cancelling_half_way_writes_nothing(sdk, five):
    def cancel(stage, done, total):
        if (stage, done, total) == ("Deciding", 3, 5):
            raise LedgerError(ErrorCode.CANCELLED, "Cancelled.", remedy="")

    with refused("CANCELLED"):
        sdk.review.decide(five, "accept", atomic=False, progress=cancel)
    assert statuses(sdk) == ["pending"] * 5 and sdk.verify().ok


@in_memory
def test_a_repeated_key_gives_the_first_result(sdk, five):
    first, again = (sdk.review.decide(five, "reject", note="no", idempotency_key="job") for _ in range(2))
    assert first == again and len(sdk.review.decisions()) == 5


@in_memory
def test_a_key_that_was_used_for_other_decisions_is_refused(sdk, five):
    sdk.review.decide(five[:2], "accept", idempotency_key="job")
    for candidates, action in ((five[2:], "accept"), (five[:2], "defer")):
        with refused("IDEMPOTENCY_CONFLICT"):
            sdk.review.decide(candidates, action, idempotency_key="job")


@in_memory
def test_bad_requests_are_refused(sdk, five, monkeypatch):
    with refused("INVALID_ARGUMENT", "Use accept, reject or defer"):
        sdk.review.decide(five, "approve")
    with refused("INVALID_ARGUMENT", "list"):
        sdk.review.decide(five[0].id, "accept")
    monkeypatch.setattr(bulk, "MOST_AT_ONCE", 4)
    with refused("LIMIT_EXCEEDED", "Narrow the filter"):
        sdk.review.decide(five, "accept")


def test_proofs_found_together_are_those_found_alone(memory):
    refs = companies(memory, *"ABCDEFGHIJKL")
    for number, ref in enumerate(refs[1:]):
        memory.set(Company.parent, ref, refs[number * 2 // 3])
    alone = [item.proof for item in proposed(memory, OWNERSHIP)]
    claims = memory.review.decide(memory.review.pending(), "accept").done.values()
    assert [memory.review.decision(claim).proof for claim in claims] == alone
