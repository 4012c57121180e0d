"""The queue at an earlier commit is what the queue was when that commit was the head."""

import pytest

from ledger_core import LedgerError, ReviewPolicy, SDKStore
from tests.core.review.test_support_oracle import History
from tests.models import Company, Holding


def seen(review):
    counts = {status: review.count(status=status) for status in ("pending", "awaiting", "deferred", "obsolete")}
    waiting = list(review.pending(limit=3))
    proofs = [item.proof.evidence() for item in waiting]
    return list(review.candidates()), counts, waiting, proofs, review.decided(), [d.id for d in review.decisions()]


def meddle(history):
    sdk, pick = history.sdk, history.random.choice
    name, some = pick(history.rules), list(sdk.review.pending(limit=2))
    moves = [
        lambda: sdk.rules.run(name),
        lambda: sdk.review.decide(some, "reject", note="no"),
        lambda: sdk.review.decide(some, "defer"),
        lambda: sdk.rules.set_policy(name, ReviewPolicy(approvals=pick([1, 2]))),
        lambda: [sdk.rules.retire(name), sdk.rules.save(name, sdk.rules.get(name).text)],
    ]
    history.random.choices(moves, [6, 1, 1, 1, 1])[0]()


def follow(sdk, seed, monkeypatch, steps):
    history, past = History(sdk, seed, monkeypatch), {}
    for _ in range(steps):
        for move in (history.step, lambda: meddle(history)):
            move()
            past[sdk.head().seq] = seen(sdk.review)
    assert sdk.verify().ok
    for _ in ("as written", "as rebuilt"):
        assert {seq: seen(sdk.review.at(sdk.as_of(seq))) for seq in past} == past
        sdk.audit.rebuild()
    return {item.status for queue, *_ in past.values() for item in queue}


@pytest.mark.parametrize("seed", range(6))
def test_random_histories(seed, monkeypatch):
    with SDKStore.from_schema_classes([Company, Holding]) as sdk:
        follow(sdk, seed, monkeypatch, 30)


def test_on_every_engine(sdk, monkeypatch):
    assert {"pending", "awaiting", "deferred", "accepted", "rejected", "obsolete"} <= follow(sdk, 18, monkeypatch, 20)


def test_a_candidate_is_not_found_before_its_run(sdk, chain):
    first = next(iter(sdk.review.pending()))
    with pytest.raises(LedgerError, match=f"no candidate .* at commit {sdk.head().seq - 1}"):
        sdk.review.at(sdk.as_of(sdk.head().seq - 1)).get(first)
