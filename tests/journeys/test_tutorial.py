"""The tutorial's steps in the browser, by the labels that it gives."""

import re

import pytest
from playwright.sync_api import expect

from tests.installations import Installation
from tests.surroundings import ROOT

LABELS = set(re.findall(r"\*\*(.+?)\*\*", (ROOT / "docs/tutorial.md").read_text()))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Installation(tmp_path_factory.mktemp("tutorial")).serving("--demo") as server:
        yield server


def test_every_label_is_where_the_tutorial_says(site, tab):
    met, main = set(), tab.locator("main")

    def label(name):
        met.add(name)
        return name

    def follow(name, within=tab):
        within.get_by_role("link", name=label(name)).first.click()
        tab.wait_for_load_state()

    def search(text, name):
        tab.get_by_placeholder("Search").press_sequentially(text)
        tab.locator(".suggested").get_by_role("link", name=text).first.click()
        expect(tab.get_by_role("heading", level=1)).to_have_text(label(name))

    def go(view, valid=""):
        tab.get_by_label("View", exact=True).select_option(label=label(view))
        tab.get_by_label(label("Valid at")).fill(valid)
        tab.get_by_role("button", name=label("Go"), exact=True).click()

    tab.goto(site.link)
    search("Alderwick", "Alderwick Shipping Group")
    expect(main).to_contain_text("sources disagree")
    go("Registry only")
    expect(main).not_to_contain_text("sources disagree")
    go("All sources", "2024-02-15")
    expect(tab.get_by_role("heading", level=1)).to_have_text("Alderwick Shipping")
    expect(tab.get_by_label(label("As recorded at"))).to_be_empty()
    follow("Back to now")
    for name in ("Changes", "Imports", "Packages", "Review"):
        follow(name, tab.get_by_role("navigation"))
        expect(tab.get_by_role("heading", level=1)).to_have_text(label(name))

    follow("Start reviewing")
    tab.keyboard.press("a")
    expect(main).to_contain_text("Accepted:")

    follow("Overview")
    follow("Follow a retraction")
    expect(main).to_contain_text("Fell with it, step 3")
    follow("Review", tab.get_by_role("navigation"))
    follow("Lost support")
    expect(main.get_by_role("link", name="Resolve")).to_have_count(5)

    search("H001", "Holding H001")
    expect(tab.get_by_role("heading", name=label("Timeline"))).to_be_visible()
    follow("Retract", main.get_by_role("listitem").filter(has_text="percent is"))
    expect(main).to_contain_text("Alderwick Shipping Group ultimate parent is Aldergate Holdings")
    assert met == LABELS
