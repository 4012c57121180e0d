import pytest

from ledger_core import ImportOptions
from tests.markup import cells, csv_rows, download, href, texts, words
from tests.models import Company, companies

TABLE = "/ledgers/co/entities/"


@pytest.fixture
def three(store):
    a, b, c = companies(store, "A", "B", "C")
    store.set(Company.name, b, "Société Générale")
    store.set(Company.staff, a, -4)
    store.set(Company.staff, b, 0)
    store.set(Company.parent, a, b)
    store.add(Company.tag, c, "=1+1")
    return a, b, c


@pytest.mark.parametrize(
    ("field", "test", "text", "keys"),
    [
        ("name", "contains", "SOCIETE gén", "B"),
        ("name", "is", "A Ltd", "A"),
        ("staff", "is", "0", "B"),
        ("staff", "unset", "", "C"),
        ("tag", "set", "", "C"),
        ("parent", "is", "B", "A"),
        ("parent", "contains", "societe", "A"),
        ("name", "contains", "", "ABC"),
        (["name", "staff"], ["contains", "set"], ["ltd", ""], "A"),
    ],
)
def test_filters_choose_the_same_rows_on_the_page_and_in_the_file(three, read, field, test, text, keys):
    query = {"field": field, "test": test, "text": text}
    assert "".join(row[1] for row in cells(read("entities/", **query))) == keys
    assert "".join(row[0] for row in csv_rows(read.client.get(TABLE, query | {"format": "csv"}))[1:]) == keys


def test_a_bad_filter_is_named_and_stays_in_the_form(three, read):
    page = read("entities/", 400, field="staff", test="is", text="many")
    assert 'The filter on "staff": "many" is not a whole number.' in words(page.select_one("[role=alert]"))
    assert (page.select_one("input[name=text]")["value"], cells(page)) == ("many", [])


def test_chosen_columns_apply_to_the_table_and_the_file(three, read):
    page = read("entities/", column="staff")
    assert cells(page, "tr") == [
        ["Company", "Key", "Staff"],
        ["A Ltd", "A", "-4"],
        ["Société Générale", "B", "0"],
        ["C Ltd", "C", ""],
    ]
    assert csv_rows(read.client.get(TABLE + href(page, "Download CSV")))[:2] == [
        ["code", "name", "staff"],
        ["A", "A Ltd", "-4"],
    ]


def test_the_file_is_inert_and_names_a_link_as_it_was_then(store, three, read):
    then = store.head().seq
    store.set(Company.name, three[1], "Renamed")
    response = read.client.get(TABLE + href(read("entities/", at=then), "CSV with linked names"))
    assert response["Content-Disposition"] == f'attachment; filename="co-company-commit-{then}.csv"'
    header, *rows = csv_rows(response)
    a, _, c = (dict(zip(header, row, strict=True)) for row in rows)
    assert (a["staff"], a["parent"], a["parent (name)"], c["tag"]) == ("-4", "B", "Société Générale", "'=1+1")


def test_a_download_imports_back_with_no_change(store, read, tmp_path):
    options = ImportOptions(entity="Company", keys=["code"], source="reg")
    (tmp_path / "in.csv").write_text('\ufeffcode,name,staff\n007,NA,-4\nB,"two\nlines",5\nC,=1+1,6\n')
    store.imports.load(tmp_path / "in.csv", options)
    (tmp_path / "out.csv").write_bytes(download(read.client.get(TABLE, {"format": "csv"})))
    [again] = store.imports.load(tmp_path / "out.csv", options)
    assert (again.added, again.changed, again.unchanged) == (0, 0, 3)


def test_paging_by_key_neither_skips_nor_repeats_during_writes(store, read):
    codes = [f"C{number:03}" for number in range(120)]
    companies(store, *codes)
    page, seen = read("entities/"), []
    assert texts(page, ".tabs a") == ["Company 120", "Holding 0"]
    while True:
        seen += [row[1] for row in cells(page)]
        companies(store, f"B{len(seen)}")
        if not page.select("a[rel=next]"):
            break
        page = read(TABLE + href(page, "Next page"))
    assert seen == codes
