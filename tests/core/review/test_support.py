from tests.models import BLOCKING, Company, accept_all, companies, hold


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
