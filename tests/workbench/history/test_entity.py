import unicodedata

import pytest

from ledger_core import View
from tests.markup import cells, csv_rows, href, soup, texts, words
from tests.models import Company, Holding, companies

A = "company/code=A"


def value_of(page, field):
    return next(row[1] for row in cells(page, ".values tbody tr") if row[0] == field)


def bars(page, lane):
    return texts(page, f'.lanes svg[aria-label="{lane}"] a > title')


def test_a_value_says_who_gave_it_and_each_disagreeing_source_is_shown(store, read):
    for source, name in (("registry", "Alder Ltd"), ("bank", "Alder plc"), ("phone", "Alder"), ("vendor", "Alder")):
        store.set(Company.name, A, name, meta={"source": source, "file": f"{source}.csv", "row": 7})
    page = read("entity/", ref=A)
    current, *dissent = cells(page, ".values tbody:first-of-type tr")
    assert current[1] == "Alder sources disagree"
    assert "vendor, vendor.csv row 7 asserted by ada" in current[2] and "phone, phone.csv row 7" in current[2]
    assert [row[1] for row in dissent] == ["bank says Alder plc", "registry says Alder Ltd"]

    store.views.save("official", View(sources=["registry"]))
    assert value_of(read("entity/", ref=A, view="official"), "Name") == "Alder Ltd"


def test_march_alone_is_set_to_another_value(store, read):
    store.set(Company.name, A, "A", meta={"valid_from": "2024-01-01"})
    earlier = store.head().seq
    store.set(Company.name, A, "B", meta={"valid_from": "2024-03-01", "valid_to": "2024-04-01"})
    assert [value_of(read("entity/", ref=A, valid=f"2024-0{month}-15"), "Name") for month in (2, 3, 4)] == list("ABA")
    assert value_of(read("entity/", ref=A, valid="2024-03-15", at=earlier), "Name") == "A"
    page = read("entity/", ref=A)
    expected = ["A, from 2024-01-01 until 2024-03-01", "B, from 2024-03-01 until 2024-04-01", "A, from 2024-04-01"]
    assert bars(page, "name") == expected
    assert [row[1:4] for row in cells(page, ".equivalent tbody tr") if row[0] == "Name"] == [
        ["A", "2024-04-01", ""],
        ["B", "2024-03-01", "2024-04-01"],
        ["A", "2024-01-01", "2024-03-01"],
    ]
    left, middle, right = page.select('.lanes svg[aria-label="name"] a > rect')
    assert float(left["x"][:-1]) < float(middle["x"][:-1]) < float(right["x"][:-1])
    assert float(left["width"][:-1]) / float(middle["width"][:-1]) == pytest.approx(60 / 31, rel=0.02)


@pytest.mark.parametrize("times", [(5, 5), (5, 3)], ids=["frozen", "stepping back"])
def test_the_later_commit_wins_whatever_the_clock_does(store, read, monkeypatch, times):
    start = store.head().frame.instant
    for seconds, name in zip(times, ("first", "second"), strict=True):
        monkeypatch.setattr("ledger_core.values.times.now", lambda at=start + seconds * 10**6: at)
        store.set(Company.name, A, name)
    page = read("entity/", ref=A)
    newer, older = (node["datetime"] for node in page.select(".timeline .commit time"))
    assert (value_of(page, "Name"), newer) == ("second", older)


def test_a_retracted_value_is_hatched_and_leads_to_its_chain(store, read):
    companies(store, "A")
    wrong = store.set(Company.staff, A, 9, meta={"valid_from": "2024-01-01"})
    store.retract(wrong, reason="another company's")
    [bar] = read("entity/", ref=A).select(".lanes a.retracted")
    assert (words(bar.title), bar["href"]) == ("9 (retracted), from 2024-01-01", f"/ledgers/co/entries/{wrong}/chain/")


@pytest.mark.parametrize("start", ["0001-01-01", "1970-01-01T00:00:01Z", "9999-12-31T23:59:59Z"])
@pytest.mark.parametrize("valid", ["", "0001-01-01T00:00:00Z", "9999-12-31"])
def test_the_chart_takes_the_first_and_the_last_of_days(store, read, start, valid):
    store.set(Company.name, A, "Alder", meta={"valid_from": start})
    assert bars(read("entity/", ref=A, valid=valid), "name") == [f"Alder, from {start[:10]}"]


def test_a_linked_entity_is_named_as_it_was_then_and_links_keep_the_time(store, read):
    a, b = companies(store, "A", "B")
    store.set(Company.parent, a, b)
    then = store.head().seq
    store.set(Company.name, b, "Renamed")
    assert value_of(read("entity/", ref=A), "Parent") == "Renamed"
    past = read("entity/", ref=A, at=then)
    assert (value_of(past, "Parent"), "Renamed" in words(past)) == ("B Ltd", False)
    parent = read(href(past, "B Ltd"))
    assert (words(parent.h1), texts(parent, "dl dd")) == ("B Ltd", ["A Ltd"])
    assert "Not the present" in words(parent.select_one(".past"))


def test_an_ended_entity_keeps_its_name_and_one_with_no_record_has_a_page(store, read):
    store.set(Company.name, A, "Alder", meta={"valid_from": "2020-01-01"})
    store.set(Company.parent, A, "company/code=Z", meta={"valid_from": "2020-01-01"})
    store.delete(A, meta={"valid_from": "2022-06-30"})
    ended = read("entity/", ref=A)
    assert (words(ended.h1), texts(ended, "#listed")) == ("Alder", ["Listed from 2020-01-01 until 2022-06-30."])
    assert "Not listed at this point in time" in words(ended) and not ended.select(".values")

    assert value_of(read("entity/", ref=A, valid="2021-01-01"), "Parent") == "Company Z no record"
    assert "but others refer to it" in words(read("entity/", ref="company/code=Z", valid="2021-01-01"))
    assert "never mentioned" in words(read("entity/", 404, ref="company/code=Y"))


def test_the_timeline_is_filtered_and_says_what_it_hides(store, read):
    store.set(Company.name, A, "Alder", meta={"source": "registry"})
    store.acting_as("bea").set(Company.staff, A, 4, meta={"source": "registry"})
    store.acting_as("bea").add(Company.tag, A, "listed")

    def filtered(**query):
        page = read("entity/", ref=A, **query)
        return texts(page, ".timeline .entry > :first-child"), words(page.select_one("#tally"))

    assert filtered() == (["tag includes listed", "staff is 4", "name is Alder"], "3 entries.")
    assert filtered(field="company:name") == (["name is Alder"], "1 entry. The filter hides 2. Show all")
    assert filtered(source="registry", actor="bea")[0] == ["staff is 4"]
    no_source = next(o["value"] for o in read("entity/", ref=A).select("#by-source option") if "No source" in o.text)
    assert filtered(source=no_source)[0] == ["tag includes listed"]


def test_ten_thousand_entries_page_without_gap_or_repeat_while_writes_go_on(store, read, monkeypatch):
    monkeypatch.setattr("workbench.history.timelines.PAGE_SIZE", 100)
    with store.transaction() as tx:
        for number in range(10_000):
            tx.set(Company.staff, A, number, meta={"valid_from": f"{1000 + number // 10}-{number % 10 + 1:02}-01"})
    page, seen = read("entity/", ref=A), []
    assert len(page.select(".lanes a")) < 150 and "9,980 earlier periods" in words(page)
    for _ in range(3):
        seen += texts(page, ".timeline strong bdi.text")
        store.add(Company.tag, A, f"written at {len(seen)}")
        page = read("/ledgers/co/entity/" + href(page, "Older").partition("#")[0])
    assert seen == [str(number) for number in range(9_999, 9_699, -1)]
    last = read("entity/", ref=A, before=tx.receipt.entry_ids[2])
    assert (texts(last, ".timeline strong bdi.text"), last.select("a[rel=next]")) == (["1", "0"], [])


def test_a_long_value_is_folded_and_right_to_left_text_is_isolated(store, read):
    store.set(Company.name, A, "\u202eشركة 12")
    store.add(Company.tag, A, "x" * 500_000)
    response = read.client.get("/ledgers/co/entity/", {"ref": A})
    page = soup(response)
    assert "(500,000 characters)" in words(page.select_one(".values details.long summary"))
    assert len(response.content) < 120_000
    holders = {node.parent.name for node in page.main.find_all(string=lambda text: "\u202e" in text)}
    assert holders == {"bdi", "title"}


@pytest.mark.parametrize("key", ["a/b", "a%2Fb", "a+b c", "a?b#c", "..", "a&ref=b", "a=b"])
def test_each_awkward_key_opens_its_own_entity(store, read, key):
    companies(store, "a/b", "a%2Fb", "a+b c", "a?b#c", "..", "a&ref=b", "a=b", "a", "a b c")
    for origin in (read("entities/"), read("search/", q=key), read("changes/", from_at=1)):
        assert words(read(href(origin, f"{key} Ltd")).select_one(".crumbs")) == f"Company / {key}"


def test_a_large_number_is_exact_and_both_spellings_of_cafe_are_one_entity(store, read):
    big = 9_007_199_254_740_993
    store.set(Holding.percent, store.ref(Holding, id=big), big)
    page = read(href(read("entities/", type="Holding"), f"Holding {big}"))
    assert (words(page.h1), value_of(page, "Percent")) == (f"Holding {big}", str(big))
    file = csv_rows(read.client.get("/ledgers/co/entities/?type=Holding&format=csv"))
    assert file[1] == [str(big), "", "", str(big)]
    companies(store, "café")
    assert words(read("entity/", ref=unicodedata.normalize("NFD", "company/code=café")).h1) == "café Ltd"


def test_a_claim_without_support_is_marked_wherever_it_is_shown(store, read, fallen):
    [claim] = store.review.unsupported()
    seq = store.entry(claim).seq
    places = {
        "entity/?ref=company/code=A": (".values", ".timeline", ".equivalent"),
        "entities/?": ("table",),
        "changes/?from_at=1": ("table",),
        f"commits/{seq}/?": ("table",),
        f"entries/{claim}/?": ("dl",),
        "log/query/?type0=company:ultimate_parent": ("table",),
    }
    store.views.save("nothing", View(min_confidence=0.1))
    for path, parts in places.items():
        now, before = read(path), read(f"{path}&at={fallen}&view=nothing")
        assert [texts(now, f"{part} a.badge.danger") for part in parts] == [["lost support"]] * len(parts), path
        assert texts(before, "a.badge.danger") == [], path
    assert len(read("entity/", ref=A).select(".lanes .lost-support")) == 1
