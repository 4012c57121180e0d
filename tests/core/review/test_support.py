import pytest

from tests.models import BLOCKING, Company, accept_all, companies, hold, refused


def test_a_retraction_takes_support_through_every_step_and_reinstating_gives_it_back(sdk):
    a, b, c = companies(sdk, "A", "B", "C")
    root = sdk.add(Company.tag, a, "blocked")
    hold(sdk, 1, a, b, 60)
    hold(sdk, 2, b, c, 60)
    hold(sdk, 3, c, b, 50)
    sdk.rules.save("blocking", BLOCKING)
    claims = accept_all(sdk, "blocking")
    both = [claims["B", "blocked"], claims["C", "blocked"]]
    assert (sdk.review.unsupported(), sdk.review.impact(root)) == ([], both)
    sdk.retract(root, reason="a namesake")
    assert sdk.review.unsupported() == both
    assert [[item.claim.id for item in level] for level in sdk.review.chain(root).fallen] == [both[:1], both[1:]]
    sdk.reinstate(root, reason="right after all")
    assert sdk.review.unsupported() == []


def test_a_rule_that_fills_a_blank_is_not_defeated_by_its_own_fact(sdk):
    [a] = companies(sdk, "A")
    sdk.rules.save("default", "propose company:staff(C, 0) :- company:exists(C), not company:staff(C, _).")
    assert list(accept_all(sdk, "default")) == [("A", "0")]
    assert (sdk.get(a).staff, sdk.review.unsupported()) == (0, [])


def tagging(tag, body):
    return f'propose company:tag(C, "{tag}") :- {body}.\n'


def after(*pairs):
    return "".join(tagging(new, f'company:tag(C, "{old}")') for old, new in pairs)


def accepted(sdk, text):
    sdk.rules.save("rules", text)
    return {value: claim for (_, value), claim in accept_all(sdk, "rules").items()}


def test_a_cycle_cannot_keep_itself_alive_but_a_second_proof_keeps_it(sdk):
    [x] = companies(sdk, "X")
    a = sdk.add(Company.tag, x, "a")
    both = sorted(accepted(sdk, after("ab", "bc", "cb", "db")).values())
    d = sdk.add(Company.tag, x, "d")
    assert (sdk.review.impact(a), [item.claim.id for item in sdk.review.chain(a).survivors]) == ([], both[:1])
    sdk.retract(a, reason="wrong")
    assert (sdk.review.unsupported(), sdk.review.impact(d)) == ([], both)
    sdk.retract(d, reason="wrong too")
    assert sdk.review.unsupported() == both and sdk.verify().ok


@pytest.mark.parametrize("how", ["ended", "superseded", "deleted"])
def test_ending_or_superseding_a_premise_takes_support(memory, how):
    a, b, c = companies(memory, "A", "B", "C")
    memory.set(Company.parent, a, b)
    claims = accepted(
        memory, tagging("held", 'company:parent(C, P), company:code(P, "B")') + after(["held", "watched"])
    )
    then = memory.head()
    {
        "ended": lambda: memory.remove(Company.parent, a),
        "superseded": lambda: memory.set(Company.parent, a, c),
        "deleted": lambda: memory.delete(b),
    }[how]()
    assert (then.unsupported(), memory.review.unsupported()) == ([], sorted(claims.values()))
    assert memory.get(a).tag == {"held", "watched"}


def test_a_sum_that_changed_but_passes_keeps_support(memory):
    a, b = companies(memory, "A", "B")
    memory.add(Company.tag, a, "blocked")
    large, small = hold(memory, 1, a, b, 55), hold(memory, 2, a, b, 10)
    claim = accepted(memory, BLOCKING)["blocked"]
    seq = memory.head().seq
    assert (memory.review.impact(small), memory.review.impact(large), memory.head().seq) == ([], [claim], seq)
    memory.retract(small, reason="counted twice")
    assert memory.review.unsupported() == []


def test_a_new_fact_that_defeats_a_not_takes_support(memory):
    [a] = companies(memory, "A")
    claim = accepted(memory, tagging("free", 'company:exists(C), not company:tag(C, "sanctioned")'))["free"]
    defeater = memory.add(Company.tag, a, "sanctioned")
    assert memory.review.unsupported() == [claim]
    ending = memory.remove(Company.tag, a, "sanctioned")
    assert (memory.review.impact(defeater), memory.review.impact(ending)) == ([], [claim])


def test_support_is_judged_by_the_version_that_it_was_accepted_under(memory):
    [a] = companies(memory, "A")
    old = memory.add(Company.tag, a, "a")
    memory.add(Company.tag, a, "d")
    claim = accepted(memory, after("ab"))["b"]
    memory.rules.save("rules", after("db"))
    memory.rules.retire("rules", 1)
    assert (memory.review.unsupported(), memory.review.impact(old)) == ([], [claim])


@pytest.fixture
def fallen(memory):
    [x] = companies(memory, "X")
    root = memory.add(Company.tag, x, "a")
    claims = accepted(memory, after("ab", "bc"))
    memory.retract(root, reason="wrong")
    return root, claims["b"], claims["c"]


def test_keeping_a_claim_gives_support_back_to_what_rests_on_it(memory, fallen):
    _, b, c = fallen
    assert memory.review.fell_with(b) == [c]
    kept = memory.entry(memory.acting_as("rita").review.keep(b, reason="I saw the filing"))
    assert (kept.actor.name, kept.reason, kept.decision) == ("rita", "I saw the filing", None)
    assert memory.review.fates([b, c]) == {b: "kept", c: "supported"}
    assert memory.review.decisions()[0].claim == kept.id and memory.verify().ok


def test_ending_as_of_a_date_leaves_the_past(memory, fallen):
    _, b, _ = fallen
    ref = memory.entry(b).ref
    with refused("INVALID_ARGUMENT", "was valid only from"):
        memory.review.end(b, reason="sold", as_of="2001-01-01")
    memory.review.end(b, reason="sold", as_of="2999-01-01")
    assert [memory.as_of(valid_at=day).get(ref).tag for day in ("2998-12-31", "2999-01-01")] == [{"b", "c"}, {"c"}]


def test_a_claim_that_has_its_support_back_is_not_retracted_as_lost(memory, fallen):
    root, b, c = fallen
    memory.reinstate(root, reason="right")
    with refused("STALE_CANDIDATE", "has support"):
        memory.review.retract([b, c], reason="they fell")
    with refused("INVALID_ARGUMENT", "is a direct one"):
        memory.review.keep(root, reason="why")
