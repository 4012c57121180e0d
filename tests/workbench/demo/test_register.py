from workbench.demo import register


def test_the_demo_has_all_that_the_tour_promises():
    sdk = register.install_demo().store
    assert 190 <= len(sdk.find("Company")) <= 200
    assert {report.source for report in sdk.imports.all()} == {"registry", "vendor"}
    assert list(sdk.get("Company", code=register.SHOWCASE).disagreements()) == ["country"]
    assert sdk.history(f"company/code={register.MISTYPED}", "sector")[-1].replaces
    assert sdk.review.count(status="accepted", rule_set="ownership") and sdk.review.pending(rule_set="ownership")
    mistake = sdk.history(f"company/code={register.WRONGLY_LISTED}", "flag")[0]
    fallen = sdk.review.chain(mistake).fallen
    assert len(fallen) == 3
    assert sorted(item.claim.id for level in fallen for item in level) == sdk.review.unsupported()
    assert sdk.verify().ok
    assert register.install_demo().store.head().seq == sdk.head().seq
