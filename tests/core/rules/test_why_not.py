import itertools

import pytest

from ledger_core import View
from tests.models import ANCESTRY, BLOCKING, OWNERSHIP, Company, companies, hold

LARGE = 'large(C) :- company:tag(C, "listed"), company:staff(C, N), N >= 250.'


@pytest.fixture
def abc(memory):
    return companies(memory, "A", "B", "C")


def fates(attempt):
    return [(claim.id, claim.fate) for claim in attempt.lost]


def test_it_shows_how_far_a_clause_matched_and_the_actual_values(memory, abc):
    a = abc[0]
    [attempt] = memory.head().why_not(LARGE, "large", a)
    assert (attempt.matched, attempt.failed) == ((), 'company:tag(C, "listed")')
    assert attempt.untried == ("company:staff(C, N)", "N >= 250")
    memory.add(Company.tag, a, "private")
    [attempt] = memory.head().why_not(LARGE, "large", a)
    assert attempt.finding == f'there is no company:tag({a}, "listed"), only company:tag({a}, "private").'
    memory.add(Company.tag, a, "listed")
    memory.set(Company.staff, a, 249)
    [attempt] = memory.head().why_not(LARGE, "large", a)
    assert attempt.matched == ('company:tag(C, "listed")', "company:staff(C, N)")
    assert (attempt.failed, attempt.finding, attempt.bindings["N"].text) == ("N >= 250", "249 >= 250 is false.", "249")
    memory.set(Company.staff, a, 250)
    assert [item.failed for item in memory.head().why_not(LARGE, "large", a)] == [None]


def test_each_clause_has_its_own_answer(memory, abc):
    text = """propose company:tag(C, "x") :- company:name(C, N), starts_with(N, "Z").
        propose company:tag(C, "y") :- company:exists(C).
        propose company:tag(C, "x") :- company:exists(C), not company:name(C, _).
        propose company:tag(C, "x") :- company:exists(C), Share = 1 / 0."""
    assert [(item.line, item.finding) for item in memory.head().why_not(text, Company.tag, abc[0], "x")] == [
        (1, '"A Ltd" starts_with "Z" is false.'),
        (2, "its head concludes other values."),
        (3, f'there is company:name({abc[0]}, "A Ltd").'),
        (4, "division by zero."),
    ]


def test_a_proposal_about_an_entity_that_does_not_exist_says_so(memory, abc):
    ghost = memory.ref(Company, code="ghost")
    memory.set(Company.parent, abc[0], ghost)
    [attempt] = memory.head().why_not('propose company:tag(P, "x") :- company:parent(_, P).', Company.tag, ghost, "x")
    assert attempt.finding == f"there is no company:exists({ghost})."


def test_it_follows_a_rule_that_failed_down_to_the_ledger(memory, abc):
    a, _, c = abc
    [attempt] = memory.head().why_not(OWNERSHIP, Company.ultimate_parent, a, c)
    assert (attempt.failed, attempt.finding) == ("ancestor(C, A)", f"ancestor({a}, {c}) does not follow.")
    assert [item.line for item in attempt.deeper] == [2, 3]
    assert attempt.deeper[0].finding == f"there is no company:parent({a}, {c})."


def test_inline_facts_get_one_answer_together(memory):
    [attempt] = memory.head().why_not('listed("FR"). listed("DE").', "listed", "IT")
    assert attempt.finding == "it is not among the 2 facts stated for listed."


def test_a_sum_that_falls_short_shows_what_it_counted_and_the_share_that_was_retracted(sdk):
    a, b, c = companies(sdk, "A", "B", "C")
    for owner in (a, b):
        sdk.add(Company.tag, owner, "blocked")
    hold(sdk, 1, a, c, "30.5")
    sdk.retract(share := hold(sdk, 2, b, c, "20"), reason="wrong")
    [attempt] = sdk.head().why_not(BLOCKING, Company.tag, c, "blocked")
    [total] = attempt.totals
    assert (attempt.finding, [row.bindings["O"].text for row in total.counted]) == ("30.5 >= 50 is false.", [a.address])
    assert fates(attempt) == [(share, "retracted")]


@pytest.mark.parametrize(
    ("fate", "lose"),
    [
        ("retracted", lambda sdk, a, claim: sdk.retract(claim, reason="wrong")),
        ("ended", lambda sdk, a, claim: sdk.remove(Company.parent, a)),
        ("ended", lambda sdk, a, claim: sdk.delete(a)),
        ("superseded", lambda sdk, a, claim: sdk.set(Company.parent, a, a)),
    ],
)
def test_it_names_the_claim_that_would_have_done(sdk, fate, lose):
    a, b = companies(sdk, "A", "B")
    lose(sdk, a, claim := sdk.set(Company.parent, a, b))
    attempt = sdk.head().why_not(ANCESTRY, "ancestor", a, b)[0]
    assert (attempt.failed, fates(attempt)) == ("company:parent(C, P)", [(claim, fate)])
    assert str(attempt).endswith(f"Claim {claim} would do, but it is {fate}.")


def test_it_says_when_time_or_the_view_hides_the_claim(memory, abc):
    a, b, _ = abc
    claim = memory.set(Company.parent, a, b, meta={"source": "x", "valid_from": "2020-01-01", "valid_to": "2021-01-01"})
    cuts = {
        "ended": memory.head(),
        "not valid at this time": memory.as_of(valid_at="2019-06-01"),
        "left out by the view": memory.as_of(valid_at="2020-06-01", view=View(sources=["y"])),
    }
    for fate, cut in cuts.items():
        assert fates(cut.why_not(ANCESTRY, "ancestor", a, b)[0]) == [(claim, fate)]
    assert fates(memory.as_of(memory.head().seq - 1).why_not(ANCESTRY, "ancestor", a, b)[0]) == []


def test_a_lost_claim_is_found_far_down_a_recursion(memory):
    refs = companies(memory, *"ABCDEFGHIJ")
    links = [memory.set(Company.parent, child, parent) for child, parent in itertools.pairwise(refs)]
    memory.retract(links[1], reason="wrong")
    [attempt] = memory.head().why_not(OWNERSHIP, Company.ultimate_parent, refs[0], refs[-1])
    assert fates(attempt) == [(links[1], "retracted")]


def test_an_earlier_value_is_named_only_if_it_would_have_done(memory, abc):
    a = abc[0]
    memory.add(Company.tag, a, "listed")
    memory.set(Company.staff, a, 100)
    memory.set(Company.staff, a, 10)
    assert fates(memory.head().why_not(LARGE, "large", a)[0]) == []
    enough = memory.set(Company.staff, a, 300)
    memory.set(Company.staff, a, 20)
    assert fates(memory.head().why_not(LARGE, "large", a)[0]) == [(enough, "superseded")]


def test_an_aggregate_of_nothing_shows_how_far_its_braces_got(memory, abc):
    a, _, c = abc
    hold(memory, 1, a, c, "60")
    [attempt] = memory.head().why_not(BLOCKING, Company.tag, c, "blocked")
    [inside] = attempt.deeper
    assert (inside.line, inside.finding) == (4, f'there is no company:tag({a}, "blocked").')
    text = "least(C, N) :- company:exists(C), N = min S { company:staff(C, S) }."
    [attempt] = memory.head().why_not(text, "least", a, 1)
    assert (attempt.finding, attempt.deeper[0].failed) == ("nothing matches in the braces.", "company:staff(C, S)")
