"""A session that ends at the wrong moment, a value that is very long, and a narrow screen."""

import re

import pytest
from playwright.sync_api import expect

from ledger_core import SDKStore
from tests.installations import Installation


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    installation = Installation(tmp_path_factory.mktemp("mishaps"))
    with installation.serving("--demo") as server:
        with SDKStore.open(installation.home / "ledgers/demo.db") as sdk:
            sdk.documents.set("urn:memo:1", {"value": "first"})
            sdk.set("company:sector", "company/code=C002", "W" * 250)
        yield server


@pytest.fixture
def ledger(site, session, tab):
    tab.context.add_cookies(session)
    return f"{site.url}/ledgers/demo"


def test_a_documents_text_outlives_the_session(ledger, session, tab):
    tab.goto(editor := f"{ledger}/document/edit/?id=urn%3Amemo%3A1")
    tab.get_by_label("Envelope, as JSON").fill('{"value":"second"}')
    tab.context.clear_cookies(name=re.compile("session"))
    tab.get_by_role("button", name="Save").click()
    expect(tab).to_have_url(re.compile("sign-in.*memo"))
    tab.context.add_cookies(session)
    tab.goto(editor)
    tab.get_by_role("button", name="Restore it").click()
    tab.get_by_role("button", name="Save").click()
    expect(tab.get_by_text("The revision is saved.")).to_be_visible()
    tab.goto(editor)
    expect(tab.get_by_label("Envelope, as JSON")).to_have_value(re.compile("second"))
    expect(tab.get_by_text("You left a text here")).to_be_hidden()


def is_within(tab, control):
    box = control.bounding_box()
    return box["x"] >= 0 and box["x"] + box["width"] <= tab.viewport_size["width"]


def test_a_long_value_leaves_the_edit_links_in_view(ledger, tab):
    tab.goto(f"{ledger}/entity/?ref=company/code=C002")
    assert is_within(tab, tab.get_by_role("link", name="Correct sector"))


def test_end_access_opens_within_a_telephones_screen(ledger, chromium, tab):
    tab.set_viewport_size({"width": 320, "height": 700})
    tab.goto(f"{ledger}/members/")
    tab.get_by_label("Who it is for").fill("bo")
    tab.get_by_role("button", name="Make a link").click()
    with chromium.new_context() as other:
        (joining := other.new_page()).goto(tab.input_value("#shown-once"))
        for name, text in (("username", "bo"), ("password1", "a long way home"), ("password2", "a long way home")):
            joining.fill(f"[name={name}]", text)
        joining.get_by_role("button", name="Create my account").click()
        joining.wait_for_url(f"{ledger}/")
    tab.goto(f"{ledger}/members/")
    tab.get_by_text("End access").click()
    assert is_within(tab, tab.get_by_role("button", name="Remove from this ledger"))
