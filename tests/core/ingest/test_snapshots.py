import pytest

from ledger_core import ImportOptions, SDKStore
from tests.models import refused

MONTHLY = ImportOptions(entity="Vendor", keys=["Code"], source="list", snapshot=True, valid_from="filename")


@pytest.fixture
def empty(location):
    with SDKStore.from_schema_classes([], ledger_path=location) as store:
        yield store


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def names(cut):
    return {vendor.code: vendor.name for vendor in cut.find("Vendor")}


def test_a_back_filled_snapshot_holds_only_until_the_next(empty, write):
    files = {"2024-01-01": "a,One\nb,Two", "2024-03-01": "a,One\nb,Two", "2024-02-01": "a,\nc,Three"}
    for day, rows in files.items():
        empty.imports.load(write(f"{day}.csv", f"Code,Name\n{rows}\n"), MONTHLY)
    states = [names(empty.as_of(valid_at=day)) for day in sorted(files)]
    assert states == [{"a": "One", "b": "Two"}, {"a": None, "c": "Three"}, {"a": "One", "b": "Two"}]


def test_a_claim_leads_back_to_its_file_and_row(empty, write):
    path = write("2024-01-01.csv", "Code,Name\n\na,One\n")
    [report] = empty.imports.load(path, MONTHLY)
    [supply] = empty.get("Vendor", code="a").provenance("name")
    assert (supply.claims[0].meta["file"], supply.claims[0].meta["row"]) == ("2024-01-01.csv", 3)
    assert empty.blobs.get(report.blob) == path.read_bytes()


def test_a_repeated_value_does_not_undo_a_correction(empty, write):
    empty.imports.load(write("2024-01-01.csv", "Code,Name\na,Onne\n"), MONTHLY)
    empty.correct(empty.history("vendor/code=a", "name")[0], "One", reason="typo")
    [report] = empty.imports.load(write("2024-02-01.csv", "Code,Name\na,Onne\n"), MONTHLY)
    assert (names(empty.head()), report.unchanged, report.held_back) == ({"a": "One"}, 1, 1)


def test_a_problem_in_any_file_writes_nothing(empty, write):
    files = [write("2024-01-01.csv", "Code,Name\na,One\n"), write("2024-02-01.csv", "Code,Name\na,One, Inc.\n")]
    with refused("IMPORT_FAILED", '2024-02-01.csv, row 2: "Inc." lies beyond the last column'):
        empty.imports.load(files, MONTHLY)
    assert empty.head().seq == 1
