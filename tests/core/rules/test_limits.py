import tracemalloc

import pytest

from ledger_core import ErrorCode, LedgerError, RunLimits
from tests.models import OWNERSHIP, Company, companies, refused

COUNTING = "n(0). n(N + 1) :- n(N).\n"
NUMBERS = "n(0). n(N + 1) :- n(N), N < 999.\n"
PROPOSING = "propose company:staff(C, N) :- company:exists(C), n(N)."


@pytest.mark.parametrize(
    ("text", "limits", "message"),
    [
        (COUNTING + "p(N) :- n(N).", RunLimits(rounds=50), "Line 1, column 7, in the rule n: .* 50 rounds.* Bound it"),
        (COUNTING + "p(N) :- n(N).", RunLimits(tuples=500), "in the rule n: stopped at the limit of 500 tuples"),
        (NUMBERS + "p(A, B) :- n(A), n(B).", RunLimits(tuples=9_000), "in the rule p: .* share no variable"),
        # It derives nothing, and would take hours to find that out.
        (NUMBERS + "p(1) :- n(A), n(B), n(C), n(D), A + B + C + D < 0.", RunLimits(seconds=0.1), "0.1 seconds"),
    ],
    ids=["rounds", "tuples", "product", "time"],
)
def test_a_runaway_ends_with_the_limit_that_it_met(memory, text, limits, message):
    with refused("LIMIT_EXCEEDED", message):
        memory.head().query(text, goal="p", limits=limits)


@pytest.mark.parametrize(
    "text",
    [NUMBERS + "p(A, B, C) :- n(A), n(B), n(C).", 'p("a"). p(concat(T, "a")) :- p(T).'],
    ids=["tuples", "text"],
)
def test_the_limit_of_memory_is_near_what_is_really_used(memory, text):
    memory.head().query("p(1).", goal="p")
    tracemalloc.start()
    try:
        with refused("LIMIT_EXCEEDED", "limit of 8 MB"):
            memory.head().query(text, goal="p", limits=RunLimits(megabytes=8))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 2 << 20 < peak < 12 << 20


@pytest.mark.parametrize(
    ("text", "message"),
    [("p(2). p(N * N) :- p(N).", "past 200 digits"), ('p("a"). p(concat(T, T)) :- p(T).', "past 1,000,000 char")],
)
def test_a_value_that_keeps_growing_is_stopped(memory, text, message):
    with refused("RULE_FAILED", f"in the rule p: .*{message}.* Bound the recursion"):
        memory.head().query(text, goal="p")


def test_a_cycle_in_the_data_needs_no_limit(memory):
    refs = companies(memory, *"ABCDE")
    for child, parent in zip(refs, [*refs[1:], refs[0]], strict=True):
        memory.set(Company.parent, child, parent)
    assert len(memory.head().query(OWNERSHIP, goal="ancestor", limits=RunLimits(rounds=1))) == 25


def test_a_proof_and_a_why_not_have_limits_too(memory):
    for ask in (memory.head().why, memory.head().why_not):
        with refused("LIMIT_EXCEEDED", "50 rounds"):
            ask(COUNTING + "p(1) :- n(N), N < 0.", "p", 1, limits=RunLimits(rounds=50))


def test_a_run_that_is_stopped_or_cancelled_writes_nothing_and_the_next_one_works(sdk):
    companies(sdk, "A")
    sdk.rules.save("endless", COUNTING + PROPOSING)
    seq, reports = sdk.head().seq, []

    def cancel_soon(stage, done, total):
        reports.append((stage, done))
        if done >= 100:
            raise LedgerError(ErrorCode.CANCELLED, "Cancelled.", remedy="")

    with refused("LIMIT_EXCEEDED"):
        sdk.rules.run("endless", limits=RunLimits(rounds=50))
    with refused("CANCELLED"):
        sdk.rules.run("endless", progress=cancel_soon)
    assert (reports[0], reports[-1]) == (("Reading the ledger", 0), ("Deriving tuples", 100))
    assert (sdk.head().seq, sdk.review.count()) == (seq, 0)
    sdk.rules.save("endless", "n(0). n(N + 1) :- n(N), N < 2.\n" + PROPOSING)
    assert sdk.rules.run("endless").count == 3


@pytest.mark.parametrize("wrong", [{"seconds": 0}, {"seconds": float("nan")}, {"tuples": "9"}, {"rounds": None}])
def test_a_limit_must_be_a_positive_number(wrong):
    with refused("INVALID_ARGUMENT", next(iter(wrong))):
        RunLimits(**wrong)
