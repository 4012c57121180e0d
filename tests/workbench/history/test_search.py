import pytest

from ledger_core.facts import rosters, summaries
from ledger_core.storage.rosters import RosterTables
from tests.markup import href, soup, texts, words
from tests.models import Company, companies
from workbench.jobs.signals import swept


@pytest.mark.parametrize("typed", ["nestle", "NESTLÉ", "estl", "s.a. nest", "ch1"])
def test_any_part_of_a_name_or_a_key_is_found_whatever_its_case_and_accents(store, read, typed):
    companies(store, "X")
    store.set(Company.name, "company/code=CH1", "Nestlé S.A.")
    assert texts(read("search/", q=typed), ".rows a") == ["Nestlé S.A."]


def test_a_former_name_finds_it_and_the_past_does_not_know_the_new_one(store, read):
    store.set(Company.name, "company/code=M", "Facebook")
    then = store.head().seq
    store.set(Company.name, "company/code=M", "Meta")
    assert texts(read("search/", q="facebook"), ".rows li") == ["Meta Company M, also called Facebook"]
    assert "No key or name matches" in words(read("search/", q="meta", at=then))


def test_many_matches_are_shown_in_two_steps_that_keep_the_time(store, read):
    companies(store, *(f"C{number}" for number in range(101)))
    first = read("search/", q="ltd", at=store.head().seq)
    companies(store, "A")
    longer = soup(read.client.get(first.find("a", string="Show more")["href"]))
    assert [len(texts(page, ".rows a")) for page in (first, longer)] == [20, 100]
    assert "These are the first 100" in words(longer) and "A Ltd" not in words(longer)
    assert "Show more" not in words(longer) + words(read("search/", q="c10"))


def test_the_box_gets_a_fragment_whose_links_keep_the_time(store, read):
    companies(store, *(f"C{number}" for number in range(10)))
    query = {"q": "ltd", "valid": "2999-01-01"}
    fragment = soup(read.client.get("/ledgers/co/search/", query, headers={"HX-Request": "true"}))
    assert fragment.html is None and texts(fragment, "a")[8:] == ["More results"]
    assert all("valid=2999-01-01" in link["href"] for link in fragment.select("a"))


@pytest.mark.parametrize(("typed", "said"), [("a\0b", "NUL character at position 2"), ("x" * 201, "limit of 200")])
def test_what_cannot_be_searched_for_gets_a_message(read, typed, said):
    assert said in words(read("search/", 400, q=typed).select_one("[role=alert]"))


def test_the_scheduler_extends_the_indexes_before_anybody_searches(store, monkeypatch):
    monkeypatch.setattr(rosters, "STEP", 1)
    companies(store, "A")
    frame = store.head().frame
    assert summaries.usable_reach(frame).last_id == 0
    swept.send(None)
    assert summaries.usable_reach(frame).last_id == store.head().last_id
    assert RosterTables(frame.window.log.database).reach() == store.head().last_id


def test_counts_do_not_wait_for_a_long_build_and_a_search_does_a_part_of_it(store, read, monkeypatch):
    monkeypatch.setattr(summaries, "SEGMENT", 4)
    monkeypatch.setattr(summaries, "COUNTED_UNDER_A_VIEW", 5)
    companies(store, *"ABCDEFGHIJKLMNOPQRST")
    assert texts(read("entities/"), ".tabs .count")[0] == "5+"
    shares = []
    while bar := (page := read("search/", q="t ltd")).select_one("progress"):
        shares.append(int(bar["value"]))
    assert len(shares) > 1 and shares == sorted(set(shares))
    assert "T Ltd" in texts(page, ".rows a")
    assert texts(read("entities/"), ".tabs .count")[0] == "20"


def test_an_entity_is_found_as_pages_call_it(store, read):
    store.set(Company.name, "company/code=C002", "Alder")
    assert href(read("search/", q="Company C002"), "Alder") == "/ledgers/co/entity/?ref=company%2Fcode%3DC002"
