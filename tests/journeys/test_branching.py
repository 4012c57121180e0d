from playwright.sync_api import expect

from ledger_core import SDKStore
from tests.browsers import accessibility_faults


def test_a_document_a_file_and_a_claim_go_through_a_branch(installation, tab, tmp_path):
    def press(role, name):
        tab.get_by_role(role, name=name, exact=True).first.click()

    (tmp_path / "minutes.html").write_text("<script>throw new Error('it ran')</script>")
    with installation.serving("--demo") as server:
        ledger = f"{server.url}/ledgers/demo"
        tab.goto(server.link)
        tab.goto(f"{ledger}/documents/")
        press("link", "New document")
        tab.get_by_label("Id", exact=True).fill("urn:memo:1")
        (envelope := tab.get_by_label("Envelope, as JSON")).fill('{"value":\n  {"text": "Net 30 days" "n": 1}}')
        press("button", "Save")
        expect(envelope).to_be_focused()
        assert accessibility_faults(tab) == []
        tab.keyboard.type(', "')
        press("button", "Save")
        expect(tab.locator(".doc-outline")).to_contain_text("Net 30 days")

        tab.goto(f"{ledger}/branches/")
        if not tab.get_by_label("Name").is_visible():
            tab.get_by_text("Begin a branch").click()
        tab.get_by_label("Name").fill("new terms")
        press("button", "Begin")
        expect(tab.get_by_role("heading", level=1)).to_have_text("new terms")
        branch = tab.url
        tab.locator("main").get_by_role("link", name="Documents").click()
        press("link", "urn:memo:1")
        press("link", "Edit")
        expect(tab.get_by_role("heading", level=1)).to_have_text("Edit urn:memo:1")
        envelope.fill(envelope.input_value().replace("30", "60"))
        press("button", "Save on the branch")
        expect(tab.locator(".doc-differences ins")).to_have_text("60")
        assert accessibility_faults(tab) == []

        tab.goto(f"{ledger}/entity/?ref=company/code=C001&branch=new+terms")
        press("link", "Change employees")
        tab.get_by_label("New employees").fill("4321")
        tab.get_by_label("Attach evidence").set_input_files(tmp_path / "minutes.html")
        press("button", "Record it")
        expect(tab.get_by_text("It is a draft on the branch")).to_be_visible()

        tab.goto(branch)
        expect(tab.get_by_role("region", name="Changed entities")).to_contain_text("4321")
        assert accessibility_faults(tab) == []
        with tab.expect_download() as saving:
            tab.evaluate(
                "url => { location = url }", tab.get_by_role("link", name="minutes.html").get_attribute("href")
            )
        assert (saving.value.suggested_filename, tab.url) == ("minutes.html", branch)
        press("button", "Merge 2 drafts")
        expect(tab.get_by_text("The branch is merged")).to_be_visible()

    with SDKStore.open(installation.home / "ledgers/demo.db") as sdk:
        merged = sdk.documents.last("urn:memo:1")
        assert merged.ops == [{"op": "replace", "path": "/value/text", "value": "Net 60 days"}]
        assert sdk.history(sdk.ref("Company", code="C001"), "employees")[-1].seq == merged.seq
