"""An auditor with only a browser reads an unzipped package."""

from playwright.sync_api import expect

from tests.browsers import accessibility_faults
from tests.stories import tell


def test_the_report_reads_from_a_folder_and_leads_to_the_predecessor(tab, tmp_path):
    new = tell(tmp_path).sdk.migrate([{"op": "rename_field", "field": "company:parent", "to": "holder"}])
    new.documents.set("urn:policy:7", {"value": {"note": "<img src=x onerror=alert(1)>"}})
    new.export_package(tmp_path / "audit", folder=True, title="register")
    fetched = []
    tab.on("request", lambda request: fetched.append(request.url))
    tab.goto(address := (tmp_path / "audit/data/report.html").as_uri())
    expect(tab.get_by_role("region", name="Retractions table")).to_contain_text("=wrong <b>parent</b>")
    expect(tab.get_by_role("region", name="Documents table")).to_contain_text("<img src=x")
    expect(tab.get_by_role("region", name="Decisions by reviewer table")).to_contain_text("company:holder(")
    assert (fetched, accessibility_faults(tab)) == ([address], [])
    tab.set_viewport_size({"width": 390, "height": 800})
    assert not tab.evaluate("document.documentElement.scrollWidth > innerWidth")
    tab.get_by_role("link", name="the package of its predecessor").click()
    expect(tab.get_by_role("heading", level=1)).to_have_text("Audit package of register, before its migration")
    expect(tab.get_by_role("region", name="Decisions by reviewer table")).to_contain_text("company:parent(")
