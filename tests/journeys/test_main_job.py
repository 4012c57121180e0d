import re

from playwright.sync_api import expect

from ledger_core import SDKStore
from tests.browsers import accessibility_faults

RULE = """majority(O, A) :- holding:owner(H, O), holding:asset(H, A), holding:percent(H, P), P > 50.
controls(O, A) :- majority(O, A).
controls(O, A) :- controls(O, M), majority(M, A).
propose company:flag(C, "group head") :- controls(C, A), company:code(A, "C005"), not majority(_, C)."""


def section(tab, name):
    tab.get_by_role("navigation", name="Sections").get_by_role("link", name=name).click()
    expect(tab.get_by_role("heading", level=1)).to_have_text(name)
    assert accessibility_faults(tab) == []


def test_the_main_job_in_a_browser(installation, tab, tmp_path):
    with installation.serving("--demo") as server:
        tab.goto(server.link)
        tab.get_by_role("link", name="Read a timeline").click()
        expect(tab.get_by_text("sources disagree")).to_be_visible()
        expect(tab.locator(".timeline")).to_contain_text("registry-2024-01-31.csv row 3")

        section(tab, "Rules")
        tab.get_by_role("link", name="New rule set").click()
        tab.get_by_label("Name").fill("heads")
        tab.get_by_label("Rules", exact=True).fill(RULE)
        tab.get_by_role("button", name="Save and run").click()
        expect(tab.get_by_text("gave 1 candidate")).to_be_visible()
        tab.get_by_role("link", name="Review them").click()
        tab.get_by_role("row", name=re.compile("group head")).get_by_role("link", name="See the proof").click()
        expect(tab.locator(".proof")).to_contain_text("none found")
        tab.get_by_role("button", name="Accept").click()
        expect(tab.get_by_text("Accepted: Aldergate Holdings")).to_be_visible()

        with SDKStore.open(installation.home / "ledgers/demo.db") as sdk:
            before_retraction = sdk.head().seq
        tab.goto(f"{server.url}/ledgers/demo/entity/?ref=holding/id=H001")
        tab.locator(".timeline .entry", has_text="percent").get_by_role("link", name="Retract").click()
        expect(tab.locator(".chain")).to_contain_text("group head")
        tab.get_by_label("Why was it wrong?").fill("The stake was never held.")
        tab.get_by_role("button", name="Retract the claim").click()
        expect(tab.get_by_role("heading", name="Fell with it, step 1")).to_be_visible()

        section(tab, "Changes")
        tab.get_by_role("group", name="From").get_by_label("as recorded at").fill(str(before_retraction))
        tab.get_by_role("button", name="Compare").click()
        expect(tab.locator("tbody", has_text="H001")).to_contain_text("correction")

        section(tab, "Imports")
        (tmp_path / "more.csv").write_text("Code,Name\nC999,Newcomer Ltd\n")
        tab.get_by_text("Import a file").click()
        tab.get_by_label("File").set_input_files(tmp_path / "more.csv")
        tab.get_by_label("Entity type").fill("Company")
        tab.get_by_role("button", name="Upload").click()
        tab.get_by_role("button", name="Preview").click()
        tab.get_by_role("button", name="Import", exact=True).click()
        tab.get_by_role("link", name="See what changed").click()
        expect(tab.get_by_role("link", name="Newcomer Ltd")).to_be_visible()

        tab.goto(f"{server.url}/ledgers/demo/")
        section(tab, "Packages")
        tab.get_by_role("button", name="Build a package").click()
        with tab.expect_download() as download:
            tab.get_by_role("link", name="Download").click()
        download.value.save_as(tmp_path / "audit.zip")
        key = tab.locator("pre").inner_text().split()[-1]
    assert installation.run("verify", tmp_path / "audit.zip", "--key", key).stdout.endswith("Verified.\n")
