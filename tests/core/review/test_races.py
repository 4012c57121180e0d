"""Reviewers and writers with connections of their own, let go at the same moment."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from ledger_core import LedgerError, SDKStore
from tests.core.review.proposing import proposed
from tests.models import Company, companies

pytestmark = pytest.mark.parametrize("engine", ["sqlite", "postgres"])

HELD = 'propose company:tag(C, "held") :- company:parent(C, _).'
ROUNDS = 6


@pytest.fixture
def race(sdk, location):
    """Runs each move as its actor. All have read what they need before any asks for the writer lock."""
    top, *held = companies(sdk, "TOP", *map(str, range(ROUNDS)))
    with sdk.transaction() as tx:
        for ref in held:
            tx.set(Company.parent, ref, top)
    barrier = threading.Barrier(2, timeout=30)

    def attempt(store, actor, move):
        try:
            return move(store.acting_as(actor))
        except LedgerError as error:
            return error

    with ExitStack() as stack:
        stores = [stack.enter_context(SDKStore.open(location, before_write=barrier.wait)) for _ in range(2)]
        threads = stack.enter_context(ThreadPoolExecutor(2))
        yield lambda *moves: list(threads.map(attempt, stores, *zip(*moves, strict=True)))


def accepting(candidate):
    return lambda store: store.review.accept(candidate.id)


def lost(outcomes):
    [error] = [item for item in outcomes if isinstance(item, LedgerError)]
    assert error.code == "ALREADY_DECIDED"
    return error.message


@pytest.mark.parametrize("other", ["accept", "reject"])
def test_one_decision_wins_and_the_loser_is_told_whose(sdk, race, other):
    for item in proposed(sdk, HELD):
        move = ("sam", lambda store, key=item.id: store.review.decide([key], other, note="mine"))
        message = lost(race(("rita", accepting(item)), move))
        [winner] = sdk.review.decisions(candidate=item)
        assert f"already {winner.verdict}ed by {winner.actor}" in message
        assert len(sdk.history(item.ref, Company.tag)) == (winner.verdict == "accept")
    assert sdk.verify().ok


def test_a_double_click_is_never_two_approvals_but_two_people_are(sdk, race):
    waiting = proposed(sdk, HELD, approvals=2)
    for item in waiting[::2]:
        assert "already approved by rita" in lost(race(("rita", accepting(item)), ("rita", accepting(item))))
        assert sdk.review.get(item).status == "awaiting"
    for item in waiting[1::2]:
        assert race(("rita", accepting(item)), ("sam", accepting(item))).count(None) == 1
        assert sdk.get(item.ref).tag == {"held"}
    assert sdk.verify().ok


def test_of_two_rivals_one_is_accepted(sdk, race):
    waiting = proposed(sdk, "n(1). n(2).\npropose company:staff(C, N) :- company:parent(C, _), n(N).")
    for one, two in zip(waiting[::2], waiting[1::2], strict=True):
        assert "closed when a rival" in lost(race(("rita", accepting(one)), ("sam", accepting(two))))
        assert len(sdk.history(one.ref, Company.staff)) == 1
    assert sdk.verify().ok


def test_an_acceptance_comes_before_the_retraction_of_its_premise_or_not_at_all(sdk, race):
    for number, item in enumerate(proposed(sdk, HELD)):
        moves = [("rita", accepting(item)), ("ed", lambda store, c=item.proof.claims[0]: store.retract(c, reason="no"))]
        order = -1 if number % 2 else 1
        claim, retraction = race(*moves[::order])[::order]
        if isinstance(claim, LedgerError):
            assert (claim.code, sdk.get(item.ref)["tag"]) == ("STALE_CANDIDATE", frozenset())
        else:
            assert claim < retraction and claim in sdk.review.unsupported()
    assert sdk.verify().ok


def test_a_write_that_lands_while_the_reviewer_asks_for_the_lock_is_seen(sdk, race, location):
    item = proposed(sdk, HELD)[0]
    with SDKStore.open(location, before_write=lambda: sdk.remove(Company.parent, item.ref)) as late:
        result = late.review.decide([item.id], "accept", atomic=False)
    assert result.failures[item.id].code == "STALE_CANDIDATE"


def test_undo_races_undo(sdk, race):
    for claim in sdk.review.decide(proposed(sdk, HELD), "accept").done.values():
        move = ("rita", lambda store, claim=claim: store.review.undo(claim))
        assert "cannot be undone" in lost(race(move, move))
    assert sdk.review.count(status="pending") == ROUNDS and sdk.verify().ok
