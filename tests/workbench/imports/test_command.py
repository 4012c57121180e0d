import csv
import json

import pytest

from workbench.imports.signals import imported


@pytest.fixture
def file(tmp_path):
    def write(text, name="v.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


@pytest.fixture
def ingest(workbench):
    return lambda *arguments, **expected: workbench("ingest", "v", *arguments, "--entity", "Vendor", **expected)


def shown(workbench, *arguments):
    return [json.loads(line) for line in workbench(*arguments, "--format", "jsonl").out.splitlines()]


def test_every_way_of_reading_can_be_given(workbench, ingest, file):
    path = file("x~y~z~w~v~u\nNo~Fee~Rate~Since~Tags~At\nA1~1.234~1.234~03/04/2024~p;q~2024-01-01 01:00\n")
    options = "--key No --map No=code --fold-keys --header-row 2 --delimiter ~ --encoding cp1252 --multi Tags=;"
    options += " --type Fee=decimal --type Rate=decimal --decimal , --decimal Rate=. --type Since=date --date-order mdy"
    ingest(path, *options.split(), "--type", "At=instant", "--time-zone", "Europe/Oslo")
    values = {"fee": "1234", "rate": "1.234", "since": "2024-03-04", "tags": ["p", "q"], "at": "2024-01-01T00:00:00Z"}
    assert shown(workbench, "show", "v", "Vendor") == [{"code": "a1", **values}]


@pytest.mark.parametrize(
    "option", ["--decimal=x", "--date-order=ydm", "--encoding=hex", "--header-row=0", "--time-zone=../x", "--map=Code"]
)
def test_a_bad_option_is_refused_by_its_value(ingest, file, option):
    assert option.partition("=")[2] in ingest(file("Code\na\n"), option, status=2).err


def test_a_dry_run_shows_counts_and_samples_and_writes_nothing(workbench, ingest, file):
    first = file("Code,Name\na,One\nb,Two\n")
    assert "2 added" in ingest(first, "--key", "Code", "--dry-run").out
    assert "no ledger" in workbench("show", "v", "Vendor", status=2).err
    ingest(first, "--key", "Code")
    result = ingest(file("Code,Name\na,Uno\nc,Three\n"), "--snapshot", "--dry-run")
    assert result.out.splitlines() == [
        "v.csv: 1 added, 1 changed, 1 ended, 0 unchanged (dry run, nothing written).",
        "  + c: name Three",
        "  ~ a: name One -> Uno",
        "  - b: name Two",
    ]
    assert "ends 1 of the source's 2 entities" in result.err
    assert "no change" in ingest(file("Code,Name\na,One\nb,Two\n"), "--snapshot").out


def test_imports_are_listed_and_undone_and_both_are_announced(workbench, ingest, file):
    heard = []

    def listen(ledger, in_worker, **_):
        heard.append((ledger.name, in_worker))

    imported.connect(listen)
    ingest(file("Code\na\n"), "--key", "Code")
    [listed] = shown(workbench, "imports", "v")
    assert "--reason" in workbench("imports", "v", "--undo", listed["id"], status=2).err
    assert "1 retracted" in workbench("imports", "v", "--undo", listed["id"], "--reason", "wrong").out
    assert (shown(workbench, "show", "v", "Vendor"), shown(workbench, "imports", "v")[0]["undone"]) == ([], "wrong")
    assert heard == [("v", False)] * 2


def test_research_organisations_load_with_multi_fields(workbench, shared, file):
    """Those whose ids start alike, which keeps the test quick."""
    rows = {}
    for name in ("organizations.csv", "parent_edges.csv"):
        header, *lines = (shared / "data/ror" / name).read_text().splitlines(keepends=True)
        rows[name] = [header, *(line for line in lines if line.startswith("000"))]
    organisations, edges = (file("".join(lines), name) for name, lines in rows.items())
    workbench("ingest", "r", organisations, "--entity", "Org", "--key", "id", "--multi", "types=|")
    options = "--entity Org --key child --map child=id --multi parent --type parent=ref:Org"
    workbench("ingest", "r", edges, *options.split())
    found = {row["id"]: row for row in shown(workbench, "show", "r", "Org")}
    for row in csv.DictReader(rows["organizations.csv"]):
        assert (found[row["id"]]["types"], found[row["id"]]["country"]) == (
            sorted(row["types"].split("|")),
            row["country"],
        )
    pairs = {(key, parent) for key, row in found.items() for parent in row.get("parent", ())}
    assert pairs == set(map(tuple, csv.reader(rows["parent_edges.csv"][1:])))
    assert len(found["000063q30"]["parent"]) > 1


def test_a_new_type_beside_others_is_noted(workbench, ingest, file):
    path = file("Code\na\n")
    assert [ingest(path, "--key", "Code").err for _ in range(2)] == ["", ""]
    for flags in (["--dry-run"], []):
        noted = workbench("ingest", "v", path, "--entity", "Vendro", "--key", "Code", *flags).err
        assert "Vendro is a new entity type" in noted and noted.endswith("--entity: Vendor.\n")
