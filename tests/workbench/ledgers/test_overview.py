from ledger_core import ImportOptions
from tests.markup import cells, href, soup, texts, words
from tests.models import OWNERSHIP, Company, companies
from workbench.accounts.models import first_administrator
from workbench.ledgers.models import Ledger

OVERVIEW = "/ledgers/co/"


def test_it_says_what_waits_what_fell_and_what_there_is(ledger, member):
    sdk, client = ledger.store, member("reviewer")
    a, b, c = companies(sdk, "A", "B", "C")
    premise = sdk.set(Company.parent, a, c)
    sdk.set(Company.parent, b, c)
    sdk.rules.save("ownership", OWNERSHIP)
    sdk.rules.run("ownership")
    sdk.review.accept(next(item for item in sdk.review.pending() if item.ref == a))
    before = sdk.head().seq
    sdk.retract(premise, reason="wrong")
    sdk.delete(c)
    page = soup(client.get(OVERVIEW))
    assert texts(page, "a.tile") == ["1 waiting for review", "0 awaiting a second approval", "1 lost its support"]
    assert "Company 2 Holding 0" in words(page) and "Never verified" in words(page)
    past = soup(client.get(OVERVIEW, {"at": before}))
    assert "checking what lost its support" in words(past) and "Company 3" in words(past)
    assert texts(soup(client.get(past.select_one("#lost [hx-get]")["hx-get"])), "#lost") == ["0 lost their support"]


def test_the_chart_and_its_table_account_for_every_commit_and_lead_to_the_log(ledger, member, monkeypatch):
    sdk, client = ledger.store, member("auditor")
    start = sdk.head().frame.instant
    for day, codes in ((10, "AB"), (20, "CDEF")):
        monkeypatch.setattr("ledger_core.values.times.now", lambda at=start + day * 86_400 * 10**6: at)
        companies(sdk, *codes)
    page = soup(client.get(OVERVIEW))
    assert [row[1:] for row in cells(page, ".activity tbody tr")][:2] == [["1", "4"], ["1", "2"]]
    assert sum(int(row[1]) for row in cells(page, ".activity tbody tr")) == sdk.head().seq
    *_, middle, last = page.select(".activity svg a")
    assert [bar.select("rect")[1]["height"] for bar in (middle, last)] == ["50.0%", "100.0%"]
    assert cells(soup(client.get(middle["href"])))[0][0] == f"Commit {sdk.head().seq - 1}"


def test_each_source_shows_its_latest_standing_file_and_the_last_import_can_be_looked_behind(ledger, member, tmp_path):
    sdk, client = ledger.store, member("auditor")
    for name, day in (("one", "2024-01-01"), ("two", "2024-02-01")):
        (file := tmp_path / f"{name}.csv").write_text(f"code,name\nA,{name}\n")
        [last] = sdk.imports.load(file, ImportOptions(entity="Company", keys=["code"], source="reg", valid_from=day))
    page = soup(client.get(OVERVIEW))
    assert cells(page, ".scroll tbody tr")[0][:4] == ["reg", "Company", "two.csv", "2024-02-01"]
    assert cells(soup(client.get(href(page, "The ledger before it"))))[0][0] == "one"
    sdk.imports.undo(last.id, reason="a draft")
    assert cells(soup(client.get(OVERVIEW)), ".scroll tbody tr")[0][2] == "one.csv"


def test_a_new_ledger_says_what_to_do_next(client):
    client.force_login(first_administrator())
    Ledger.found("fresh")
    for path in ("", "entities/"):
        assert "/ledgers/fresh/imports/" in [
            a["href"] for a in soup(client.get(f"/ledgers/fresh/{path}")).select(".empty a")
        ]
    assert "No entity differs" in words(soup(client.get("/ledgers/fresh/changes/")))
