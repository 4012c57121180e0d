"""Reviewing in Chromium, against a real server and its worker."""

import re
from itertools import pairwise
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from ledger_core import SDKStore
from tests.browsers import accessibility_faults
from tests.installations import Installation, eventually
from tests.models import BLOCKING, Company, Holding, accept_all, companies, hold
from workbench.review.bulk import AT_ONCE

HELD = 'propose company:tag(C, "held") :- company:parent(C, _).'
MANY = AT_ONCE + 1


def with_queue(sdk, codes):
    top, *held = companies(sdk, "TOP", *codes)
    with sdk.transaction() as tx:
        for ref in held:
            tx.set(Company.parent, ref, top)
    sdk.rules.save("held", HELD)
    sdk.rules.run("held")


def with_chain(sdk):
    """A is on a list. B, C and D are blocked through it, one after the other. S is also held by a blocked Z."""
    *line, s, z = companies(sdk, *"ABCDSZ")
    for ref in (line[0], z):
        sdk.add(Company.tag, ref, "blocked", meta={"source": "watchlist"})
    for number, (owner, asset) in enumerate([*pairwise(line), (line[0], s), (z, s)]):
        hold(sdk, number, owner, asset, 50)
    sdk.rules.save("blocking", BLOCKING)
    accept_all(sdk.acting_as("rita"), "blocking")


@pytest.fixture(scope="module")
def site(tmp_path_factory, chromium):
    installation = Installation(tmp_path_factory.mktemp("reviewing"))
    fillers = {
        "keys": lambda sdk: with_queue(sdk, "ABCD"),
        "chain": with_chain,
        "bulk": lambda sdk: with_queue(sdk, [f"N{number}" for number in range(MANY)]),
    }
    for name, fill in fillers.items():
        with SDKStore.from_schema_classes([Company, Holding], installation.folder / f"{name}.db") as sdk:
            fill(sdk)
        installation.run("adopt", name, f"{name}.db")
    stores = {name: SDKStore.open(installation.home / f"ledgers/{name}.db") for name in fillers}
    with installation.serving() as server, chromium.new_context() as first:
        first.new_page().goto(server.link)
        yield SimpleNamespace(url=f"{server.url}/ledgers", cookies=first.cookies(), **stores)
    for store in stores.values():
        store.close()


@pytest.fixture(autouse=True)
def signed_in(site, tab):
    tab.context.add_cookies(site.cookies)


def test_a_queue_is_worked_through_by_keyboard_alone(site, tab):
    def press(key, then):
        with tab.expect_navigation():
            tab.keyboard.press(key)
        expect(tab.get_by_role("heading", level=1)).to_contain_text(then)

    tab.goto(f"{site.url}/keys/review/")
    assert accessibility_faults(tab) == []
    press("j", then="A Ltd")
    press("j", then="B Ltd")
    press("k", then="A Ltd")

    tab.keyboard.press("?")
    expect(tab.get_by_role("dialog")).to_contain_text("Undo my last action")
    tab.keyboard.press("a")
    tab.keyboard.press("Escape")
    tab.keyboard.press("n")
    tab.keyboard.type("as the share register says")
    tab.keyboard.press("Escape")
    assert site.keys.review.decisions() == []
    press("a", then="B Ltd")

    press("a", then="C Ltd")
    press("u", then="B Ltd")
    tab.keyboard.press("r")
    tab.keyboard.type("a nominee")
    press("Enter", then="C Ltd")
    press("s", then="D Ltd")
    expect(tab.locator(".recent li")).to_have_count(4)
    assert accessibility_faults(tab) == []

    review = site.keys.review
    site.keys.set(Company.parent, review.pending()[0].ref, site.keys.ref(Company, code="A"))
    press("a", then="D Ltd")
    expect(tab.get_by_role("alert")).to_contain_text("no longer current: D Ltd parent is TOP Ltd")
    assert accessibility_faults(tab) == []
    press("a", then="Review")
    expect(tab.get_by_text("Nothing waits for review")).to_be_visible()

    assert [item.status for item in review.candidates()] == ["accepted", "rejected", "deferred", "accepted"]
    assert [item.note for item in review.decisions()][1::3] == ["a nominee", "as the share register says"]
    assert "code=A" in str(review.decisions()[0].proof)


def test_a_chain_is_followed_from_a_retraction_to_its_last_consequence(site, tab, tmp_path):
    def step(title):
        return tab.locator(".chain > li", has=tab.get_by_role("heading", name=title))

    sdk = site.chain
    listed = sdk.history(sdk.ref(Company, code="A"), Company.tag)[0]
    tab.goto(f"{site.url}/chain/entries/{listed.id}/chain/")
    expect(step("Would fall with it, step 3")).to_contain_text("D Ltd")
    expect(step("Would survive by another proof")).to_contain_text("S Ltd")
    expect(tab.locator("#amend")).to_contain_text("3 accepted facts would lose support")
    assert accessibility_faults(tab) == []
    (tmp_path / "letter.txt").write_text("We meant another company.")
    tab.get_by_label("Why was it wrong?").fill("A namesake.")
    tab.get_by_label("Attach evidence").set_input_files(tmp_path / "letter.txt")
    tab.get_by_role("button", name="Retract the claim").click()
    expect(tab.get_by_text("The claim is retracted.")).to_be_visible()

    tab.get_by_role("link", name="Retractions", exact=True).click()
    tab.get_by_role("link", name="See the chain").click()
    with tab.expect_download() as download:
        step("Retracted").get_by_role("link", name="letter.txt").click()
    assert download.value.path().read_text() == "We meant another company."
    for number, code in enumerate("BCD", 1):
        expect(step(f"Fell with it, step {number}")).to_contain_text(re.compile(f"{code} Ltd.*lost support", re.S))
    assert accessibility_faults(tab) == []

    step("Fell with it, step 3").get_by_role("link", name="Follow").click()
    expect(tab.locator(".proof .broken")).to_contain_text("lost support")
    expect(tab.get_by_text("No accepted fact would fall")).to_be_visible()
    tab.get_by_role("link", name="Resolve its lost support").click()
    expect(tab.get_by_role("heading", level=1)).to_contain_text("D Ltd")
    assert accessibility_faults(tab) == []
    tab.get_by_label("Reason").fill("It rested on the namesake.")
    tab.get_by_role("button", name="Retract it").click()
    expect(tab.get_by_text("The fact is retracted.")).to_be_visible()
    assert [item.state for [item] in sdk.review.chain(listed).fallen] == ["unsupported", "unsupported", "retracted"]

    tab.goto(f"{site.url}/chain/?at={sdk.head().seq - 1}")
    tab.get_by_role("link", name="3 lost their support").click()
    expect(tab.locator("#lost .entry")).to_have_count(3)

    sdk.reinstate(listed, reason="It was that company after all.")
    eventually(lambda: sdk.review.support_checked() == sdk.head().seq)
    assert sdk.review.unsupported_when_checked() == []


def test_a_worker_accepts_all_that_match(site, tab):
    tab.goto(f"{site.url}/bulk/review/")
    tab.get_by_label(f"All {MANY} that match").check()
    tab.get_by_role("button", name="Accept chosen").click()
    expect(tab.get_by_text(f"{MANY} accepted.")).to_be_visible()
    assert "/jobs/" in tab.url and site.bulk.review.count(status="accepted") == MANY
