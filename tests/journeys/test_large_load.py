"""A reader who arrives before the search index has caught up with a large load."""

import pytest
from playwright.sync_api import expect

from ledger_core import SDKStore
from ledger_core.storage.grams import SEGMENT
from ledger_core.storage.summaries import SummaryTables
from tests.browsers import accessibility_faults
from tests.installations import Installation

ROWS = 2 * SEGMENT


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    installation = Installation(folder := tmp_path_factory.mktemp("large"))
    lines = (f"K{n},Firm {n}x,a,b\n" for n in range(ROWS))
    (file := folder / "firms.csv").write_text("code,name,one,other\n" + "".join(lines))
    installation.run("ingest", "big", file, "--entity", "Firm", "--key", "code")
    with installation.serving() as server, SDKStore.open(installation.home / "ledgers/big.db") as server.sdk:
        yield server


@pytest.fixture
def reader(site, session, tab):
    tab.context.add_cookies(session)
    database = site.sdk.head().frame.window.log.database
    tab.goto(f"{site.url}/ledgers/big/log/")
    with database.transaction(30):
        SummaryTables(database).clear()
    return tab


def test_the_search_page_shows_progress_and_then_its_results(site, reader):
    held = []
    reader.route("**/*reload=1*", lambda route: held.append(route), times=1)
    reader.goto(f"{site.url}/ledgers/big/search/?q=firm+{ROWS - 1}x")
    expect(reader.get_by_role("progressbar", name="Indexed")).to_be_visible()
    assert accessibility_faults(reader) == []
    held[0].continue_()
    expect(reader.get_by_role("link", name=f"Firm {ROWS - 1}x")).to_be_visible(timeout=60_000)


def test_suggestions_follow_too(reader):
    reader.get_by_role("searchbox").fill(f"{ROWS - 2}x")
    expect(reader.locator(".suggested").get_by_role("link", name=f"Firm {ROWS - 2}x")).to_be_visible(timeout=60_000)
