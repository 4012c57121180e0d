import random
import threading
from contextlib import contextmanager

import pytest

from ledger_core import View
from ledger_core.facts import summaries
from ledger_core.facts.activity import activity
from ledger_core.facts.naming import names_of
from ledger_core.facts.search import search
from ledger_core.facts.summaries import Headcount
from ledger_core.storage.grams import BLOCK, SEGMENT
from ledger_core.storage.summaries import SummaryTables
from tests.models import Company, companies, refused


def codes(cut, text, limit=20):
    return [hit.ref.code for hit in search(cut.frame, text, limit)]


def name_all(sdk, **names):
    with sdk.transaction() as tx:
        for code, name in names.items():
            tx.set("name", sdk.ref(Company, code=code), name)


@contextmanager
def a_slow_writer(sdk):
    holding, done = threading.Event(), threading.Event()

    def hold():
        with sdk.head().frame.window.log.database.transaction(30):
            holding.set()
            done.wait(60)

    (thread := threading.Thread(target=hold)).start()
    holding.wait(60)
    try:
        yield
    finally:
        done.set()
        thread.join()


def test_search_ignores_case_and_accents_and_takes_wildcards_as_text(sdk):
    name_all(sdk, A="Société Générale", B="ØRSTED Straße", C="100% a_b", D="1000 axb", E="株式会社 שלום")
    wanted = {
        "GENERALE socie": "A",
        "iété": "A",
        "orsted strasse": "B",
        "0%": "C",
        "a_b": "C",
        "会社": "E",
        "שלום": "E",
    }
    assert {text: "".join(codes(sdk.head(), text)) for text in wanted} == wanted
    assert codes(sdk.head(), "  ") == codes(sdk.head(), "nothing") == []
    with refused("INVALID_VALUE", "The search.*NUL character at position 2"):
        codes(sdk.head(), "a\0")


def test_an_exact_key_comes_first_however_many_labels_hold_it(memory):
    name_all(memory, **{f"A{number}": f"Go {number}" for number in range(100)}, GO="Zebra")
    assert codes(memory.head(), "go", 5)[0] == "GO"


def test_search_finds_ended_entities_and_former_names_but_nothing_recorded_later(memory):
    name_all(memory, A="Facebook", B="Dish Network")
    before = memory.head()
    name_all(memory, A="Meta")
    memory.delete(memory.ref(Company, code="B"))
    [renamed], [ended] = (search(memory.head().frame, text, 5) for text in ("faceb", "network"))
    assert (renamed.name.label, renamed.also) == ("Meta", "Facebook")
    assert (ended.name.label, ended.name.exists) == ("Dish Network", False)
    assert codes(before, "meta") == []


def test_search_and_counts_are_right_across_segments(memory):
    chance = random.Random(1)
    names = {f"K{n}": "".join(chance.choices("abcdefghijklmnop ", k=9)).strip() for n in range(SEGMENT + 900)}
    name_all(memory, **dict(list(names.items())[:700]))
    summaries.catch_up(memory.head().frame)
    name_all(memory, **dict(list(names.items())[700:]))
    for text in ("abc", "ponm", "ab cde", "k16 aa", names[f"K{SEGMENT}"]):
        expected = {code for code, name in names.items() if all(w in f"{code.lower()} {name}" for w in text.split())}
        assert set(codes(memory.head(), text, 500)) == expected
    assert summaries.headcounts(memory.head().frame)["Company"] == Headcount(len(names))
    assert summaries.headcounts(memory.as_of(view=View(min_confidence=0.5)).frame)["Company"] == Headcount(1000, False)
    assert summaries.first_difference(memory.head().frame) is None


def test_a_search_takes_as_many_queries_for_scattered_matches_as_for_two(sdk, monkeypatch):
    with sdk.transaction() as tx:
        for number in range(40 * BLOCK):
            word = "rare" if number < 2 else "needle" if number % (2 * BLOCK) == 9 else "hay"
            tx.set(Company.name, f"company/code=K{number}", f"the {word}")
    cut, database, asked = sdk.head(), sdk._ledger.database, []
    codes(cut, "hay")
    rows = database.rows
    monkeypatch.setattr(database, "rows", lambda *query: asked.append(query) or rows(*query))
    assert len(codes(cut, "rare", 50)) == 2
    few = len(asked)
    assert len(codes(cut, "needle", 50)) == 20 and len(asked) == 2 * few


def test_many_former_names_of_one_entity_do_not_hide_the_others(sdk):
    with sdk.transaction() as tx:
        for number in range(3 * BLOCK):
            tx.set(Company.name, "company/code=A", f"the needle {number}")
    name_all(sdk, B="a needle", C="hay", D="one needle")
    assert sorted(codes(sdk.head(), "eedle", 3)) == ["A", "B", "D"]


def test_answers_are_right_while_a_writer_keeps_the_summaries_behind(sdk):
    first, _ = companies(sdk, "A", "B")
    summaries.catch_up(sdk.head().frame)
    companies(sdk, "C", "D")
    sdk.delete(first)
    head = sdk.head()
    with a_slow_writer(sdk):
        assert summaries.headcounts(head.frame)["Company"].number == 3
        assert codes(head, "ltd") == ["B", "C", "D", "A"]
        assert SummaryTables(head.frame.window.log.database).reach().last_id < head.last_id


def test_a_field_that_becomes_the_label_is_searched_in_earlier_entries_too(memory):
    memory.add("tag", companies(memory, "A")[0], "quarry")
    assert codes(memory.head(), "quarry") == []
    schema = memory.schema_json()
    next(entity for entity in schema["entities"] if entity["name"] == "Company")["label"] = "tag"
    memory.update_schema(schema)
    assert codes(memory.head(), "quarry") == ["A"]
    assert summaries.first_difference(memory.head().frame) is None


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        ("UPDATE @headcounts SET change = 7", "number of entities at commit 2"),
        ("UPDATE @names SET label = 'other'", "name for entry"),
        ("INSERT INTO @names SELECT -1, id, address, key, 'forged' FROM @names", "out of its place"),
        ("DELETE FROM @name_grams WHERE gram = 'ltd'", "search index"),
        ("UPDATE @name_grams SET blocks = 'none' WHERE gram = 'ltd'", "search index"),
        ("UPDATE @summarised SET last_id = 99", "reach past"),
    ],
)
def test_damage_is_found_and_a_rebuild_mends_it(memory, damage, words):
    companies(memory, "A", "B")
    summaries.catch_up(head := memory.head().frame)
    head.window.log.database.rows(damage)
    assert words in summaries.first_difference(head)
    summaries.rebuild(head)
    assert summaries.first_difference(head) is None
    assert codes(memory.head(), "ltd") == ["A", "B"]


def test_activity_counts_each_commit_and_entry_once_up_to_the_cut(sdk):
    companies(sdk, "A", "B")
    cut = sdk.head()
    companies(sdk, "C")
    periods = activity(cut.frame)
    assert [seq for period in periods for seq in period.seqs] == [1, 2]
    assert sum(period.entries for period in periods) == len(cut.since(0))


def test_a_busy_entity_is_named_as_each_cut_has_it(memory):
    acme = memory.ref(Company, code="A")
    with memory.transaction() as tx:
        for year in range(1500, 2001):
            tx.set(Company.name, acme, f"In {year}", meta={"valid_from": f"{year}-01-01"})
    memory.set(Company.name, acme, "Today")
    cuts = [memory.head(), memory.as_of(2), memory.as_of(valid_at="1700-06-01"), memory.as_of(valid_at="1701-06-01")]
    labels = [names_of(cut.frame, [acme.address])[acme.address].label for cut in cuts * 2]
    assert labels == ["Today", "In 2000", "In 1700", "In 1701"] * 2
    frame = cuts[0].frame
    one_window = [frame.at(cut.frame.instant, view) for view in (View(), View(sources=["none"])) for cut in cuts[2:]]
    said = [each.state(acme.address).texts("company:name", False) for each in one_window]
    assert said == [{"In 1700"}, {"In 1701"}, set(), set()]
