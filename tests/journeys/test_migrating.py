from playwright.sync_api import expect

from tests.browsers import accessibility_faults

SHOWCASE = "entity/?ref=company%2Fcode%3DC002"


def test_a_field_is_renamed_and_a_type_changed_and_the_past_and_the_queue_still_work(installation, tab):
    def press(name, role="button"):
        tab.get_by_role(role, name=name, exact=True).click()

    with installation.serving("--demo") as server:
        demo = f"{server.url}/ledgers/demo/"
        tab.goto(server.link)
        tab.goto(f"{demo}{SHOWCASE}&at=12")
        timeline = tab.locator(".timeline").inner_text()
        assert "sector" in timeline and "employees" in timeline

        tab.goto(f"{demo}schema/")
        assert accessibility_faults(tab) == []
        press("Edit company:sector", "link")
        tab.get_by_label("Name").fill("industry")
        press("Save")
        expect(tab.get_by_text("company:sector is renamed company:industry")).to_be_visible()
        press("Make more changes", "link")
        press("Edit company:employees", "link")
        tab.get_by_label("Type").select_option("exact decimal")
        assert accessibility_faults(tab) == []
        press("Save")
        press("Make more changes", "link")
        press("Edit Company", "link")
        tab.get_by_label("Name", exact=True).first.fill("Firm")
        press("Save")
        press("See the plan", "link")
        assert accessibility_faults(tab) == []
        press("Start the dry run")
        expect(tab.get_by_text("The plan can run")).to_be_visible()
        assert accessibility_faults(tab) == []
        press("Migrate the ledger")
        expect(tab.get_by_text("The ledger is migrated")).to_be_visible(timeout=90_000)
        press("See the schema", "link")
        expect(tab.get_by_role("row", name="employees")).to_contain_text("exact decimal")

        tab.goto(f"{demo}{SHOWCASE}&at=12")
        assert "ref=firm" in tab.url
        assert tab.locator(".timeline").inner_text() == timeline.replace("sector", "industry")
        tab.goto(f"{server.url}/ledgers/demo--sealed-1/{SHOWCASE}&at=12")
        expect(tab.get_by_text("Sealed by a migration")).to_be_visible()
        assert tab.locator(".timeline").inner_text() == timeline

        tab.goto(demo)
        press("Review a proposed fact", "link")
        count = tab.get_by_role("navigation", name="Sections").locator(".count")
        waiting = int(count.inner_text())
        tab.get_by_role("link", name="See the proof").first.click()
        press("Accept")
        expect(count).to_have_text(str(waiting - 1))
    installation.run("verify", "demo")
