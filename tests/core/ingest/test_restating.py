"""After any undo or back-fill, each date reads as if the remaining files had been loaded in date order."""

from decimal import Decimal

import pytest

from ledger_core import ImportOptions, SDKStore
from ledger_core.ingest.files import NamedFile
from tests.models import refused

A = "company/code=A"


def deliver(sdk, month, text, source="registry", **options):
    options = {"entity": "Company", "source": source, "snapshot": True, "valid_from": f"2024-0{month}-01"} | options
    keys = [] if sdk.schema.entities else ["Code"]
    return sdk.imports.load(NamedFile(f"{month}.csv", [text.encode()]), ImportOptions(keys=keys, **options))[0].id


def months(sdk, field, address=A):
    """Its value on the 20th of January to April."""
    found = (sdk.as_of(valid_at=f"2024-0{month}-20").get(address) for month in (1, 2, 3, 4))
    return [company and company[field] for company in found]


def named(name):
    return f"Code,Name\nA,{name}\n"


@pytest.mark.parametrize("rival", [None, "vendor"])
def test_a_claim_that_only_reversed_a_wrong_file_goes_with_that_file(blank, rival):
    deliver(blank, 1, named("Acme"))
    blank.set("company:name", A, "Acme plc", meta={"valid_from": "2024-02-15", "source": rival})
    wrong = deliver(blank, 2, named("Wrong"))
    deliver(blank, 3, named("Acme"))
    blank.imports.undo(wrong, reason="wrong file")
    assert months(blank, "name") == ["Acme", "Acme plc", "Acme plc", "Acme plc"]


@pytest.mark.parametrize(("february", "april"), [("Birch", "By hand"), ("Cedar", "Birch")])
@pytest.mark.parametrize("order", [(1, 2, 3), (1, 3, 2), (3, 2, 1), (3, 1, 2)])
def test_the_order_of_loading_does_not_choose_the_winner(blank, order, february, april):
    for month in order:
        deliver(blank, month, named({1: "Acme", 2: february, 3: "Birch"}[month]))
    blank.set("company:name", A, "By hand", meta={"valid_from": "2024-02-15"})
    assert months(blank, "name") == ["Acme", "By hand", april, april]


def test_a_restated_claim_ranks_among_those_of_its_date_as_its_file_does(blank):
    january = deliver(blank, 1, named("Acme"))
    deliver(blank, 2, named("Acme"))
    deliver(blank, 2, named("Acme Ltd"), source="vendor")
    blank.imports.undo(january, reason="wrong date")
    assert months(blank, "name") == [None, "Acme Ltd", "Acme Ltd", "Acme Ltd"]


def test_a_back_filled_column_outlives_the_undoing_of_a_later_snapshot(blank):
    march = deliver(blank, 3, "Code,Name,Rating\nA,Acme,B\n")
    deliver(blank, 1, "Code,Name,Rating\nA,Acme,AA\n")
    deliver(blank, 2, named("Acme"))
    blank.imports.undo(march, reason="wrong file")
    assert months(blank, "rating") == ["AA"] * 4


def test_a_back_filled_ending_takes_the_columns_that_later_files_lack(blank):
    deliver(blank, 1, "Code,Name,Rating\nA,Acme,AA\nB,Birch,B\n")
    deliver(blank, 3, "Code,Name\nA,Acme\nB,Birch\n")
    deliver(blank, 2, "Code,Name\nB,Birch\n")
    assert (months(blank, "name"), months(blank, "rating")) == (
        ["Acme", None, "Acme", "Acme"],
        ["AA", None, None, None],
    )


def test_a_back_filled_file_does_not_bring_back_what_was_retracted(blank):
    deliver(blank, 3, named("Typo"))
    [claim] = blank.history(A, "name")
    blank.retract(claim, reason="wrong")
    deliver(blank, 1, named("Typo"))
    assert months(blank, "name") == ["Typo", "Typo", None, None]
    blank.reinstate(claim, reason="right after all")
    assert months(blank, "name") == ["Typo"] * 4


@pytest.mark.parametrize(("march", "later"), [("Wrong", ["Acme", "Acme"]), ("Acme", ["Acme", "Wrong"])])
def test_a_retracted_value_of_an_undone_file_holds_back_only_its_repetition(blank, march, later):
    deliver(blank, 1, named("Acme"))
    wrong = deliver(blank, 2, named("Wrong"))
    deliver(blank, 3, named(march))
    blank.retract(blank.history(A, "name")[1], reason="wrong")
    blank.imports.undo(wrong, reason="wrong file")
    deliver(blank, 4, named("Wrong"))
    assert months(blank, "name")[2:] == later


def test_restating_stops_at_the_first_snapshot_that_settles_everything(blank):
    imports = [deliver(blank, month, named(f"Name {month}")) for month in range(1, 8)]
    stages = []
    blank.imports.undo(imports[1], reason="wrong", progress=lambda stage, *_: stages.append(stage))
    assert {stage for stage in stages if stage.startswith("Reading")} == {"Reading 3.csv"}


def shout(claim):
    return claim.value.upper()


@pytest.mark.parametrize(
    ("cells", "step", "expected"),
    [
        (["ca. 30"] * 3, {"op": "change_type", "to": "int", "values": {"ca. 30": 30}}, [None, 30, 30, 30]),
        (["5", "n/a", "7"], {"op": "change_type", "to": "int", "values": {"n/a": None}}, [None, None, 7, 7]),
        (["2,5", "1.500", "1.500"], {"op": "change_type", "to": "decimal"}, [None, *[Decimal(1500)] * 3]),
        (["a|b", "a|b", "c"], {"op": "change_cardinality", "to": "multi"}, [None, {"a|b"}, {"c"}, {"c"}]),
        (["few"] * 3, shout, [None, "FEW", "FEW", "FEW"]),
    ],
)
def test_a_stored_file_reads_as_every_later_migration_would(blank, new_location, cells, step, expected):
    first, *_ = [deliver(blank, month, f'Code,Staff\nA,"{cell}"\n') for month, cell in enumerate(cells, 1)]
    plan = [step if callable(step) else step | {"field": "company:staff"}]
    rename = [{"op": "rename_field", "field": "company:staff", "to": "employees"}]
    with blank.migrate(plan, new_location()) as second, second.migrate(rename, new_location()) as third:
        third.imports.undo(first, reason="wrong file")
        assert months(third, "employees") == expected
        assert third.verify().ok


def test_the_reading_of_a_migration_carries_over_to_a_file_that_leaves_it_open(blank):
    files = [deliver(blank, month, f'Code,Fee\nA,"{cell}"\n') for month, cell in enumerate(["2,5", "3", "1.500"], 1)]
    with blank.migrate([{"op": "change_type", "field": "company:fee", "to": "decimal"}]) as new:
        new.imports.undo(files[1], reason="wrong file")
        assert months(new, "fee") == [Decimal("2.5"), Decimal("2.5"), 1500, 1500]


def test_undoing_brings_back_the_value_that_it_replaced_in_a_field_that_became_multi(blank):
    deliver(blank, 1, named("Acme"))
    wrong = deliver(blank, 2, named("Wrong"))
    with blank.migrate([{"op": "change_cardinality", "field": "company:name", "to": "multi"}]) as new:
        new.imports.undo(wrong, reason="wrong file")
        assert months(new, "name") == [{"Acme"}] * 4


def test_a_stored_file_follows_a_change_of_identity(blank):
    first, _ = (deliver(blank, month, "Code,Lei,Name\nA,X1,Acme\n") for month in (1, 2))
    with blank.migrate([{"op": "change_identity", "entity": "Company", "to": ["lei"]}]) as new:
        new.imports.undo(first, reason="wrong file")
        assert months(new, "name", "company/lei=X1") == [None, "Acme", "Acme", "Acme"]


@pytest.mark.parametrize("values", [{}, {"values": {"30": 31}}])
def test_without_the_predecessor_it_restates_only_what_it_can_read_rightly(tmp_path, values):
    (tmp_path / "elsewhere").mkdir()
    with SDKStore.from_schema_classes([], tmp_path / "old.db") as old:
        first, _ = (deliver(old, month, "Code,Staff\nA,30\n") for month in (1, 2))
        step = {"op": "change_type", "field": "company:staff", "to": "int", **values}
        old.migrate([step], path := tmp_path / "elsewhere/new.db").close()
    with SDKStore.open(path) as new:
        if values:
            with refused("LEDGER_NOT_FOUND", "has to be restated.*predecessor="):
                new.imports.undo(first, reason="wrong file")
        else:
            new.imports.undo(first, reason="wrong file")
        assert months(new, "staff") == ([31] * 4 if values else [None, 30, 30, 30])


def test_a_load_does_what_its_preview_showed_or_nothing(blank):
    options = ImportOptions(entity="Company", keys=["Code"], snapshot=True)
    one = NamedFile("one.csv", [b"Code\nA\n"])
    [preview] = blank.imports.preview(one, options)
    blank.imports.load(NamedFile("five.csv", [b"Code\nA\nB\nC\nD\nE\n"]), options)
    with refused("STALE_PREVIEW", "has changed since the preview"):
        blank.imports.load(one, options, previewed=[preview.digest])
    assert len(blank.find("Company")) == 5
    [preview] = blank.imports.preview(one, options)
    assert blank.imports.load(one, options, previewed=[preview.digest])[0].ended == 4


@pytest.mark.parametrize("source", ["registry", "vendor"])
def test_a_field_keeps_to_one_currency_across_deliveries(blank, source):
    euros = deliver(blank, 1, "Code,Fee\nA,€100\n", types={"Fee": "decimal"})
    deliver(blank, 2, "Code,Fee\nA,100\n")
    with refused("IMPORT_FAILED", r'row 2, column "Fee": "\$100" is not in €, the currency of this field\'s earlier'):
        deliver(blank, 3, "Code,Fee\nA,$100\n", source)
    blank.imports.undo(euros, reason="they were dollars")
    deliver(blank, 3, "Code,Fee\nA,$101\n", source)
    assert months(blank, "fee") == [None, 100, 101, 101]
