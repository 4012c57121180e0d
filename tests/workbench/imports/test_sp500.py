import csv
import json
from collections import Counter

from ledger_core.ingest.naming import field_name

OPTIONS = ["--entity", "Company", "--key", "Symbol", "--source", "list", "--snapshot", "--valid-from", "filename"]
OPTIONS += ["--lenient", "--map", "Security=name", "--map", "Company=name", "--map", "GICS Sector=sector"]
RENAMED = {"Security": "name", "Company": "name", "GICS Sector": "sector"}


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    names = [RENAMED.get(column, field_name(column)) for column in header]
    return [{name: cell.strip() for name, cell in zip(names, row, strict=False) if cell.strip()} for row in rows]


def json_lines(result):
    return [json.loads(line) for line in result.out.splitlines()]


def test_28_real_versions_load_read_back_and_verify(workbench, shared, tmp_path):
    files = sorted((shared / "data/sp500/versions").glob("*.csv"))
    loaded = workbench("ingest", "sp", *files, *OPTIONS)
    assert (len(loaded.out.splitlines()), loaded.err.count("beyond the last column")) == (28, 3)

    with (shared / "data/sp500/expected.csv").open() as file:
        expected = list(csv.DictReader(file))
    before = "2000-01-01"
    for path, counts in zip(files, expected, strict=True):
        day = path.stem[-10:]
        shown = json_lines(workbench("show", "sp", "Company", "--valid-at", day, "--format", "jsonl"))
        assert shown == sorted(rows_of(path), key=lambda row: row["symbol"]), path.name
        changes = json_lines(workbench("diff", "sp", "--from-valid", before, "--to-valid", day, "--format", "jsonl"))
        assert Counter(line["change"] for line in changes) == Counter(
            {key: int(counts[key]) for key in ("added", "removed", "changed")}
        )
        before = day

    key = workbench("export", "sp", tmp_path / "sp.zip").out.split()[-1]
    assert workbench("verify", tmp_path / "sp.zip", "--key", key).out.endswith("Verified.\n")
    assert workbench("verify", "sp").out.endswith("Verified.\n")


def test_without_lenient_a_cell_too_many_leaves_no_ledger(workbench, shared):
    first = shared / "data/sp500/versions/01_2012-12-27.csv"
    assert "3 problems" in workbench("ingest", "sp", first, "--entity", "Company", "--key", "Symbol", status=2).err
    assert "no ledger" in workbench("show", "sp", "Company", status=2).err
