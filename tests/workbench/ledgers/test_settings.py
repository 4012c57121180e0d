import pytest

from tests.markup import cells, soup, words
from tests.models import Company

VIEWS = "/ledgers/co/settings/views/"
TRUSTING = {"name": "official", "choose": "source_priority", "priority": "registry\r\nbank", "combine": "highest"}


def test_an_administrator_defines_a_view_that_every_reader_can_choose(ledger, member):
    for source in ("registry", "bank"):
        ledger.store.set(Company.name, "company/code=A", f"by {source}", meta={"source": source})
    reader, administrator = member("auditor"), member("administrator")
    assert reader.post(VIEWS, TRUSTING).status_code == 403
    assert cells(soup(administrator.post(VIEWS, TRUSTING, follow=True)))[0][2] == "registry, then bank"
    names = [cells(soup(reader.get("/ledgers/co/entities/", {"view": view})))[0][0] for view in ("", "official")]
    assert names == ["by bank", "by registry"]
    administrator.post(VIEWS, {"delete": "official"})
    assert ledger.store.views.all() == {}


@pytest.mark.parametrize(
    ("typed", "said"),
    [({"priority": ""}, "most trusted first"), ({"name": "#1"}, "permalinks"), ({"recorded_until": "x"}, "not a date")],
)
def test_a_view_that_makes_no_sense_is_refused(ledger, member, typed, said):
    assert said in words(soup(member("administrator").post(VIEWS, TRUSTING | typed), 400).select_one(".errorlist"))
    assert ledger.store.views.all() == {}


def test_a_chosen_time_zone_outranks_the_browsers(member):
    client = member("auditor")
    client.cookies["zone"] = "Europe/Paris"
    client.post("/ledgers/co/settings/", {"time_zone": "Asia/Tokyo"})
    page = soup(client.get("/ledgers/co/", {"valid": "2024-06-30T00:00:00Z"}))
    assert "2024-06-30 09:00:00 (Asia/Tokyo)" in words(page.select_one(".past"))


def test_a_view_of_a_source_that_no_claim_has_takes_a_tick(ledger, admin):
    ledger.store.set("company:name", "company/code=A", "Alder", meta={"source": "registry"})
    form = {"name": "Only", "sources": "Registry", "choose": "recency", "combine": "highest"}
    refused = admin.post("/ledgers/co/settings/views/", form)
    assert "No claim has the source &quot;Registry&quot;" in refused.text and not ledger.store.views.definitions()
    for accepted in ({"unknown_sources": "on"}, {"sources": "registry"}):
        assert admin.post("/ledgers/co/settings/views/", form | accepted).status_code == 302
    assert soup(admin.get("/ledgers/co/settings/views/")).select_one("details:not([open]) [name=delete]")
