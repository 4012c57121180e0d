"""Every kind of page, reached by its links: axe in both themes, a clean console, and a telephone's width."""

from urllib.parse import parse_qs, urlsplit

import pytest
from django.urls import URLResolver, get_resolver, resolve
from playwright.sync_api import expect

from ledger_core import SDKStore, View
from tests import stories
from tests.browsers import accessibility_faults
from tests.installations import Installation
from tests.models import Company

NOT_PAGES = {
    *("home", "accounts:sign_out", "accounts:link", "accounts:deactivate", "accounts:recover", "review:next"),
    *("imports:file", "imports:problems", "documents:json", "documents:blob", "schemas:json", "schemas:python"),
    *("packages:download", "packages:checkpoint", "packages:key", "schemas:plan_json"),
}
"""They redirect, act, or send a file."""
BY_THEME_OR_WIDTH = ("color-contrast", "link-in-text-block", "scrollable-region-focusable")
"""The rules whose outcome a theme or a width can change."""
UNLINKED = [
    "/accounts/sign-in/",
    "/accounts/invitation/unknown/",
    "/nowhere/",
    "/ledgers/co/?at=never",
    "/ledgers/co/?at=5",
    "/ledgers/co/search/?q=ltd",
    "/ledgers/co/entity/?ref=company/code=C",
    "/ledgers/co/entity/?ref=company/code=T",
    "/ledgers/co/entity/?ref=company/code=A&branch=tidy",
    "/ledgers/co/changes/?from_at=4",
    "/ledgers/co/schema/plan/rules/?rule_set=ownership",
]


def page_names(patterns, namespace=""):
    for item in patterns:
        if isinstance(item, URLResolver):
            if not str(item.pattern).startswith("api"):
                yield from page_names(item.url_patterns, f"{item.namespace}:" if item.namespace else namespace)
        elif "GET" in getattr(item.callback, "needs", ["GET"]):
            yield namespace + item.name


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    installation = Installation(tmp_path_factory.mktemp("finish"))
    (installation.home / "ledgers").mkdir(parents=True)
    file = installation.home / "ledgers/co.db"
    story = stories.tell(installation.folder, file, artifact_store_root=f"{file}.blobs")
    with story.sdk as sdk:
        decision = sdk.entry(story.accepted).decision
        scan = {"$blob": sdk.blobs.put(b"scan", "text/plain").hash, "filename": "scan.txt"}
        sdk.set(Company.name, story.c, "شركة الأرز", meta={"source": "bank", "attachments": [scan]})
        sdk.add(Company.tag, story.c, "long" * 500)
        sdk.documents.set("urn:policy:7", {"value": {"limit": 5, "scan": scan}})
        sdk.documents.write_value("urn:policy:7", ["limit"], 6)
        sdk.views.save("official", View(sources=["reg"]))
        with sdk.branches.create("tidy").transaction() as tx:
            tx.set(Company.name, story.a, "Alder Holdings Ltd")
    (more := installation.folder / "more.csv").write_text("code,name\nN,Newcomer Ltd\n")
    installation.run("ingest", "co", more, "--entity", "Company", "--key", "code")
    with installation.serving() as server:
        server.file, server.upload, server.decision = file, more, decision
        yield server


def kind_of(url):
    parts = urlsplit(url)
    match = resolve(parts.path)
    return match.view_name, match.kwargs.get("action"), parse_qs(parts.query).get("tab", [""])[0]


def faults(tab):
    found = accessibility_faults(tab)
    tab.emulate_media(color_scheme="dark")
    tab.set_viewport_size({"width": 390, "height": 900})
    found += [f"dark, narrow: {fault}" for fault in accessibility_faults(tab, BY_THEME_OR_WIDTH)]
    found += ["it scrolls sideways"] * tab.evaluate("document.documentElement.scrollWidth > innerWidth")
    found += ["it has not one h1"] * (tab.locator("h1").count() != 1)
    tab.emulate_media(color_scheme="light")
    tab.set_viewport_size({"width": 1280, "height": 900})
    return [f"{tab.url}: {fault}" for fault in found]


def test_every_kind_of_page_has_the_common_finish(site, session, tab):
    tab.context.add_cookies(session)
    tab.goto(f"{site.url}/ledgers/co/schema/")
    tab.get_by_role("link", name="Edit company:staff").click()
    tab.get_by_label("Type").select_option("exact decimal")
    tab.get_by_role("button", name="Save").click()
    expect(tab.get_by_role("link", name="See the plan")).to_be_visible()
    tab.goto(f"{site.url}/ledgers/co/imports/")
    tab.get_by_text("Import a file").click()
    tab.get_by_label("File").set_input_files(site.upload)
    tab.get_by_label("Entity type").fill("Company")
    tab.get_by_role("button", name="Upload").click()
    waiting, found = [tab.url, f"{site.url}/ledgers/co/"], []
    tab.get_by_role("button", name="Preview").click()
    expect(tab.get_by_role("button", name="Import", exact=True)).to_be_visible()
    waiting.append(tab.url)
    waiting.append(f"{site.url}/ledgers/co/review/proof/?decision={site.decision}")
    seen = set(map(kind_of, waiting))
    waiting += [site.url + path for path in UNLINKED]
    for url in waiting:
        status = tab.goto(url).status
        assert status == 200 or (status in (400, 404) and url.removeprefix(site.url) in UNLINKED), url
        found += faults(tab)
        for link in tab.evaluate("[...document.querySelectorAll('a[href]:not([download], svg *)')].map(a => a.href)"):
            plain = link.startswith(site.url) and not {"at", "branch"} & parse_qs(urlsplit(link).query).keys()
            if plain and not link.endswith(("/nowhere/", "/openapi.json")) and (kind := kind_of(link)) not in seen:
                seen.add(kind)
                waiting += [link] if kind[0] not in NOT_PAGES else []
    visited = {kind_of(url)[0] for url in waiting if "nowhere" not in url}
    found += [f"{name} was not reached" for name in set(page_names(get_resolver().url_patterns)) - NOT_PAGES - visited]
    assert not found, "\n".join(found)


def test_a_reference_is_picked_and_an_overtaken_form_keeps_it(site, session, tab):
    tab.context.add_cookies(session)
    tab.goto(f"{site.url}/ledgers/co/entity/?ref=company/code=X")
    tab.get_by_role("link", name="Set parent").click()
    tab.get_by_label("New parent").fill("birch")
    tab.get_by_role("radio", name="Birch Ltd").check()
    with SDKStore.open(site.file, actor="bea") as sdk:
        sdk.set("company:parent", "company/code=X", "company/code=S")
        tab.get_by_role("button", name="Record it").click()
        expect(tab.get_by_role("alert")).to_contain_text("parent is Secret Ltd")
        expect(tab.get_by_role("radio", name="Birch Ltd")).to_be_checked()
        assert faults(tab) == []
        tab.get_by_role("button", name="Record it").click()
        expect(tab.get_by_text("The value is recorded.")).to_be_visible()
        assert sdk.get("company/code=X").parent.code == "B"


def test_a_filter_that_few_pass_goes_on_looking_by_itself(site, session, tab):
    with SDKStore.open(site.file) as sdk, sdk.transaction() as tx:
        for number in range(9_000):
            tx.set("company:name", f"company/code=Z{number:04}", "A needle" if number % 4_490 == 0 else "Hay")
    tab.context.add_cookies(session)
    tab.goto(f"{site.url}/ledgers/co/entities/?field=name&test=contains&text=NEEDLE")
    expect(tab.locator("#rows tr").last).to_have_text("All have been looked at, and no other matches.")
    expect(tab.locator("#rows td:nth-child(2)")).to_have_text(["Z0000", "Z4490", "Z8980"])
    expect(tab.get_by_role("link", name="Next page")).to_have_count(0)
