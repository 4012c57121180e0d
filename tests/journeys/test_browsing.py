"""A new reader on 28 real versions of the S&P 500 list."""

import csv
import re

import pytest
from playwright.sync_api import expect

from ledger_core import SDKStore
from tests.installations import Installation

OPTIONS = ["--entity", "Company", "--key", "Symbol", "--source", "list", "--snapshot", "--valid-from", "filename"]
OPTIONS += ["--lenient", "--map", "Security=name", "--map", "Company=name", "--map", "GICS Sector=sector"]


@pytest.fixture(scope="module")
def versions(shared):
    """By each file's date, its rows by symbol."""
    found = {}
    for path in sorted((shared / "data/sp500/versions").glob("*.csv")):
        with path.open(newline="", encoding="utf-8") as file:
            found[path.stem[-10:]] = {row["Symbol"]: row for row in csv.DictReader(file)}
    return found


@pytest.fixture(scope="module")
def site(shared, tmp_path_factory):
    installation = Installation(tmp_path_factory.mktemp("sp500"))
    installation.run("ingest", "sp", *sorted((shared / "data/sp500/versions").glob("*.csv")), *OPTIONS)
    with installation.serving() as server:
        server.file = installation.home / "ledgers/sp.db"
        yield server


@pytest.fixture
def reader(site, session, tab):
    """On the overview. `clicks` counts what the page itself saw."""
    tab.context.add_cookies(session)
    tab.clicks = []
    tab.expose_function("clicked", lambda: tab.clicks.append(1))
    tab.add_init_script("addEventListener('pointerdown', () => clicked(), true)")
    tab.goto(f"{site.url}/ledgers/sp/")
    return tab


def search(tab, text, name):
    tab.keyboard.press("/")
    tab.keyboard.type(text)
    tab.locator(".suggested").get_by_role("link", name=name).click()
    expect(tab.get_by_role("heading", level=1)).to_have_text(name)


def type_into(box, text):
    box.click()
    box.fill(text)


def test_what_sector_mmm_was_in_and_which_file_and_row_said_so(reader, versions):
    search(reader, "mmm", "3M")
    type_into(reader.get_by_label("Valid at"), "2023-03-10")
    reader.get_by_role("button", name="Go").click()
    expect(reader.locator(".past")).to_contain_text("2023-03-10")
    row = reader.locator(".values").get_by_role("row", name=re.compile("^Sector"))
    expect(row).to_contain_text(versions["2023-03-07"]["MMM"]["Sector"])
    expect(row).to_contain_text("13_2023-03-07.csv row 2")
    assert 0 < len(reader.clicks) <= 4


def test_what_changed_between_two_days(reader, versions):
    reader.get_by_role("link", name="Changes").click()
    type_into(reader.get_by_role("group", name="From").get_by_label("Valid at"), "2023-06-02")
    type_into(reader.get_by_role("group", name="To").get_by_label("Valid at"), "2023-06-03")
    reader.get_by_role("button", name="Compare").click()
    before, after = versions["2023-06-02"].keys(), versions["2023-06-03"].keys()
    [removed], [added] = before - after, after - before
    expect(reader.locator(".subject th")).to_have_text(
        [re.compile(f"removed.*{removed}"), re.compile(f"added.*{added}")]
    )
    expect(reader.locator("#kinds a")).to_have_text(["All 2", "Added 1", "Removed 1", "Changed 0"])
    assert 0 < len(reader.clicks) <= 4


def test_when_dish_was_on_the_list(reader, versions):
    search(reader, "DISH", "Dish Network")
    listed = ["DISH" in rows for rows in versions.values()]
    turns = [day for day, was, now in zip(versions, [False, *listed], listed, strict=False) if was != now]
    expect(reader.locator("#listed")).to_have_text("Listed from {} until {}, and from {} until {}.".format(*turns))
    assert 0 < len(reader.clicks) <= 4


def test_what_the_ledger_said_before_the_last_import(reader, versions):
    *_, before, last = versions.values()
    reader.get_by_role("link", name="The ledger before it").click()
    expect(reader.locator(".past")).to_contain_text("Not the present")
    expect(reader.locator("tbody td:nth-child(2)")).to_have_text(sorted(before)[:50])
    with reader.expect_download() as download:
        reader.get_by_role("link", name="Download CSV").click()
    with download.value.path().open(newline="", encoding="utf-8-sig") as file:
        assert {row["symbol"] for row in csv.DictReader(file)} == before.keys() != last.keys()
    assert 0 < len(reader.clicks) <= 4


def test_back_and_reload_work_after_a_swap(reader):
    search(reader, "mmm", "3M")
    tally = reader.locator("#tally")
    whole = tally.inner_text()
    reader.evaluate("window.sameDocument = true")
    reader.get_by_label("Field").select_option("company:sector")
    expect(tally).to_contain_text("The filter hides")
    assert reader.evaluate("window.sameDocument") and "field=company%3Asector" in reader.url
    filtered = tally.inner_text()
    reader.go_back()
    expect(tally).to_have_text(whole)
    expect(reader.get_by_label("Field")).to_have_value("")
    reader.go_forward()
    expect(tally).to_have_text(filtered)
    reader.reload()
    expect(tally).to_have_text(filtered)
    expect(reader.get_by_role("navigation", name="Sections")).to_have_count(1)


def test_the_search_box_works_by_keyboard_alone(reader):
    reader.keyboard.press("/")
    reader.keyboard.type("ESTEE lau")
    expect(reader.locator(".suggested a").first).to_contain_text("Lauder")
    reader.keyboard.press("ArrowDown")
    reader.keyboard.press("Enter")
    expect(reader.locator(".crumbs")).to_have_text("Company / EL")


def test_an_expired_sign_in_leads_to_the_sign_in_page_and_writes_nothing(reader, site, session):
    search(reader, "mmm", "3M")
    entity = reader.url
    reader.context.clear_cookies(name="sessionid")
    reader.get_by_label("Field").select_option("company:sector")
    expect(reader.get_by_label("Password")).to_be_visible()
    assert "next=/ledgers/sp/entity/" in reader.url

    reader.context.add_cookies(session)
    reader.goto(entity)
    reader.get_by_role("link", name="Change name").click()
    reader.get_by_label("New name").fill("Never written")
    reader.context.clear_cookies(name="sessionid")
    reader.get_by_role("button", name="Record it").click()
    expect(reader.get_by_label("Password")).to_be_visible()
    with SDKStore.open(site.file) as sdk:
        assert sdk.get("Company", symbol="MMM").name == "3M"


def test_a_failed_request_shows_a_message(reader):
    reader.get_by_role("searchbox").fill("a\0b")
    expect(reader.locator("#messages")).to_contain_text("NUL character")


def test_the_permalink_is_copied(reader):
    reader.context.grant_permissions(["clipboard-read", "clipboard-write"])
    reader.get_by_role("link", name="Copy permalink").click()
    expect(reader.get_by_role("link", name="Copied")).to_be_visible()
    assert re.search(r"/ledgers/sp/\?at=29&valid=\d{4}-.*Z$", reader.evaluate("navigator.clipboard.readText()"))
