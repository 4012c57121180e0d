from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from ledger_core import ImportOptions
from tests.markup import cells, csv_rows, href, texts, words
from tests.models import ANCESTRY, OWNERSHIP, Company, Holding, companies
from workbench.history.marking import marked

CHANGES = "/ledgers/co/changes/"


def subjects(page):
    return [(words(row.select_one(".badge")), words(row.a)) for row in page.select(".subject")]


def test_counts_filter_and_each_row_has_its_cause_and_commit(store, read):
    a, b, _ = companies(store, "A", "B", "C")
    staff = store.set(Company.staff, a, 10)
    start = store.head().seq
    store.set(Company.name, a, "A Holdings Ltd")
    store.correct(staff, 100, reason="a zero was missing")
    store.delete(b)
    companies(store, "D")
    page = read("changes/", from_at=start)
    assert texts(page, "#kinds a") == ["All 3", "Added 1", "Removed 1", "Changed 1"]
    assert subjects(page) == [("changed", "A Holdings Ltd"), ("removed", "B Ltd"), ("added", "D Ltd")]
    assert cells(page)[1:3] == [
        ["Name", "A Ltd", "A Holdings Ltd", f"the world changed · commit {start + 1}"],
        ["Staff", "10", "100", f"correction · commit {start + 2}"],
    ]
    assert (texts(page, ".changes ins"), texts(page, ".changes del")) == (["Holdings"], [])
    assert href(page, f"commit {start + 2}") == f"/ledgers/co/commits/{start + 2}/"
    assert subjects(read(href(page, "Removed 1"))) == [("removed", "B Ltd")]
    assert subjects(read(href(page, "⇄ Swap"))) == [("changed", "A Ltd"), ("added", "B Ltd"), ("removed", "D Ltd")]


def test_each_side_names_a_link_as_it_was_there_also_in_the_file(store, read):
    a, b, c = companies(store, "A", "B", "C")
    store.set(Company.parent, a, b)
    start = store.head().seq
    store.set(Company.parent, a, c)
    store.set(Company.name, b, "=Renamed")
    page = read("changes/", from_at=start)
    assert cells(page)[1][:3] == ["Parent", "B Ltd", "C Ltd"]
    assert words(read(href(page, "B Ltd")).h1) == "B Ltd"
    assert csv_rows(read.client.get(CHANGES + href(page, "Download CSV"))) == [
        ["change", "entity", "key", "field", "old", "new", "cause", "name", "old_name", "new_name", "commit"],
        ["changed", "Company", "A", "parent", "B", "C", "world", "A Ltd", "B Ltd", "C Ltd", str(start + 1)],
        ["changed", "Company", "B", "name", "B Ltd", "'=Renamed", "world", "'=Renamed", "", "", str(start + 2)],
    ]


def test_an_equal_number_is_no_change_and_empty_text_is_not_unset(store, read):
    holding = store.ref(Holding, id=1)
    store.set(Holding.percent, holding, Decimal("0.17"))
    store.create("company/code=A")
    start = store.head().seq
    store.set(Holding.percent, holding, Decimal("0.17000"))
    store.set(Company.name, "company/code=A", "")
    assert [row[:3] for row in cells(read("changes/", from_at=start))[1:]] == [["Name", "not set", "empty text"]]


def test_presets_compare_one_import_a_week_and_the_time_since_my_decision(store, member, read, tmp_path):
    for name, code, day in (("new.csv", "N", "2024-06-01"), ("old.csv", "O", "2020-06-01")):
        (tmp_path / name).write_text(f"code,name\n{code},{code} Ltd\n")
        options = ImportOptions(entity="Company", keys=["code"], source="reg", snapshot=True, valid_from=day)
        store.imports.load(tmp_path / name, options)
    page = read("changes/")
    assert subjects(read(href(page, "old.csv"))) == [("added", "O Ltd")]
    assert subjects(read(href(page, "The last seven days"))) == [("added", "N Ltd")]
    assert "Since my last decision" not in words(page)

    store.set(Company.parent, "company/code=N", "company/code=P")
    store.rules.save("ownership", OWNERSHIP)
    store.rules.run("ownership")
    store.acting_as(read.client.user.actor).review.accept(next(iter(store.review.pending())))
    companies(store, "Later")
    assert subjects(read(href(read("changes/"), "Since my last decision"))) == [("added", "Later Ltd")]


def test_a_permalink_pins_both_sides(store, read):
    companies(store, "A")
    link = href(read("changes/"), "Copy permalink")
    companies(store, "B")
    assert (subjects(read(link)), subjects(read("changes/"))) == ([("added", "A Ltd")], [("added", "B Ltd")])


def test_a_large_difference_pages_and_is_counted_by_a_second_request(store, read):
    companies(store, *(f"C{number:04}" for number in range(1_100)))
    first = read("changes/")
    assert texts(first, "#kinds a") == ["All", "Added", "Removed", "Changed"]
    assert texts(read(first.select_one("#kinds")["hx-get"]), "#kinds strong") == ["1,100", "1,100", "0", "0"]
    second = read(CHANGES + href(first, "Next page"))
    assert [name for page in (first, second) for _, name in subjects(page)] == [f"C{n:04} Ltd" for n in range(60)]


def test_schema_rules_and_documents_have_tabs_of_their_own(store, read):
    store.rules.save("ownership", ANCESTRY)
    start, schema = store.head().seq, store.schema_json()
    store.rules.save("ownership", OWNERSHIP)
    company = next(item for item in schema["entities"] if item["name"] == "Company")
    company["fields"].append(company["fields"][0] | {"name": "motto"})
    store.update_schema(schema)
    store.documents.set("urn:policy:7", {"value": {"limit": 5}})
    page = read("changes/", from_at=start)
    definitions = read(href(page, "Schema and rules"))
    assert texts(definitions, ".timeline strong") == ["Schema changed", "Rule set saved: ownership"]
    assert texts(definitions, ".timeline .plain li") == ["company:motto is new."]
    assert texts(definitions, ".patch > *") == ["+ " + OWNERSHIP.splitlines()[-1]]
    assert "urn:policy:7" in words(read(href(page, "Documents")).main)


def test_a_bad_side_is_named_and_stays_in_the_form(read):
    page = read("changes/", 400, from_valid="last June")
    assert 'From: Valid at: "last June" is not a date or a time.' in words(page.select_one("[role=alert]"))
    assert page.select_one("[name=from_valid]")["value"] == "last June"


@given(st.text("ab .\n", max_size=40), st.text("ab .\n", max_size=40))
def test_marked_parts_spell_each_text_and_what_is_unmarked_is_common(old, new):
    sides = marked(old, new)
    assert ["".join(part.text for part in side) for side in sides] == [old, new]
    one, other = ("".join(part.text for part in side if not part.marked) for side in sides)
    assert one == other


def test_a_small_change_in_a_long_text_is_shown_with_a_little_context():
    old, new = marked(*(f"{'word ' * 50_000}{middle} {'end ' * 50_000}" for middle in ("before", "after")))
    assert [[part.text for part in side if part.marked] for side in (old, new)] == [["before"], ["after"]]
    assert sum(len(part.text) for part in old) < 400


def test_a_multi_field_shows_what_it_lost_and_gained(store, read):
    for tag in ("kept", "lost"):
        store.add(Company.tag, "company/code=A", tag)
    start = store.head().seq
    store.remove(Company.tag, "company/code=A", "lost")
    store.add(Company.tag, "company/code=A", "gained")
    assert cells(read("changes/", from_at=start))[1][:3] == ["Tag (1 unchanged)", "lost", "gained"]


def test_an_entity_with_no_label_is_named_once(store, read):
    companies(store, "A")
    store.create(store.ref(Holding, id=7))
    assert texts(read("changes/", from_at=1), ".subject th") == ["added A Ltd Company A", "added Holding 7"]
    assert texts(read("search/", q="7"), ".rows li") == ["7 Holding"]


def test_a_commit_that_changed_only_the_past_shows_that_period(store, read):
    old = store.set(Company.name, "company/code=A", "Alder", meta={"valid_from": "2020-01-01"})
    store.create("company/code=A", meta={"valid_from": "2019-01-01"})
    store.set(Company.name, "company/code=A", "Birch", meta={"valid_from": "2022-01-01"})
    store.retract(old, reason="never so")
    page = read(href(read(f"commits/{store.head().seq}/"), "See its changes"))
    assert cells(page, "#revised tbody tr") == [
        ["Birch", "Name", "from 2020-01-01 until 2022-01-01", "Alder", "not set"]
    ]


def test_a_correction_and_a_later_change_each_have_their_commit(store, read):
    claim = store.set(Company.name, "company/code=A", "Aldr")
    first = store.head().seq
    store.correct(claim, "Alder", reason="typo")
    store.set(Company.name, "company/code=A", "Birch")
    cause = cells(read("changes/", from_at=first), ".changes tr.changed")[0][-1]
    assert cause == f"correction · commit {first + 1} the world changed · commit {first + 2}"


def test_under_a_past_valid_time_the_difference_runs_forwards(store, read, tmp_path):
    for day, name in (("2020-01-01", "Alder"), ("2021-01-01", "Birch"), ("2022-01-01", "Cedar")):
        (file := tmp_path / f"{day}.csv").write_text(f"code,name\nA,{name}\n")
        store.imports.load(file, ImportOptions(entity="Company", valid_from="filename"))
    assert cells(read("changes/", valid="2021-06-01"), ".changes tr.changed")[0][:3] == ["Name", "Alder", "Birch"]
