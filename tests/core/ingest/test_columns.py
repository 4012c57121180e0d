from decimal import Decimal

import pytest

from ledger_core import ImportOptions
from tests.models import refused


def test_a_header_spelled_differently_feeds_the_same_field(load, vendors):
    load("Code,Post code\na,1\n")
    for source, header in enumerate(["POSTCODE", "post_code", "PostCode", " Post-Code: "]):
        assert load(f"code,{header}\na,1\n", source=str(source)).new_fields == []
    assert vendors() == [{"code": "a", "post_code": "1"}]


def test_the_mapping_is_remembered_for_the_source_and_a_new_one_outranks_it(load, vendors):
    chosen = {"mapping": {"No.": "code", "Firm": "name", "Note": "-"}, "multi": {"Tags": ";"}, "fold_keys": True}
    load("No.,Firm,Note,Tags\nA,One,x,p;q\n", keys=["No."], **chosen)
    load("no,FIRM,Note,Tags\nB,Two,y,r;s\n", keys=[])
    load("no,FIRM\nB,Deux\n", keys=[], mapping={"Firm": "alias"})
    assert vendors() == [
        {"code": "a", "name": "One", "tags": {"p", "q"}},
        {"code": "b", "name": "Two", "tags": {"r", "s"}, "alias": "Deux"},
    ]
    with refused("IMPORT_FAILED", r"identified by code.*--map No\.=code"):
        load("No.,Firm\nC,Three\n", keys=["No."], source="another")


def test_a_setting_that_names_no_column_is_refused_unless_it_is_for_other_deliveries(load):
    for options in ({"mapping": {"Frim": "name"}}, {"types": {"Frim": "int"}}, {"multi": {"Frim": None}}):
        with refused("IMPORT_FAILED", '"Frim", which is no column. Did you mean Firm'):
            load("Code,Firm\na,1\n", **options)
    assert "was not used" in load("Code,Name\na,1\n", mapping={"Firm": "name"}).notes[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mapping": {"Other": "name"}}, "would feed the field name"),
        ({"types": {"Name": "int"}}, "vendor:name has the type string"),
        ({"types": {"Other": "decimel"}}, "Did you mean decimal"),
        ({"types": {"Other": "ref:Nothing"}}, "no entity type here"),
        ({"types": {"Other": "blob"}}, "hash of a blob in this ledger"),
        ({"multi": {"Name": None}}, "holds a single value"),
        ({"multi": {"Code": None}}, "A key cannot hold several values"),
        ({"keys": ["Code", "Name"]}, "Leave out --key Name"),
    ],
)
def test_options_that_do_not_fit_the_schema_are_refused(load, options, message):
    load("Code,Name\na,One\n")
    with refused("IMPORT_FAILED", message):
        load(f"Code,Name,Other\na,1,{'0' * 64}\n", **options)


def test_without_a_key_rows_are_keyed_by_their_number(load, vendors):
    load("Row,Name\n\nx,One\nx,One\n", keys=[])
    assert vendors() == [{"row": 1, "row_2": "x", "name": "One"}, {"row": 2, "row_2": "x", "name": "One"}]


def test_composed_and_decomposed_keys_are_one_entity(load, vendors):
    load("Code,A,B\ncafé,1,\ncafe\u0301,,2\n")
    assert vendors() == [{"code": "café", "a": "1", "b": "2"}]


def test_multi_gathers_from_cells_and_rows_and_each_value_names_its_row(blank, load):
    load("Code,Tag,Name\na,x | y,One\nb,,Two\na,z|x,One\n", multi={"Tag": None})
    assert {claim.value: claim.meta["row"] for claim in blank.history("vendor/code=a", "tag")} == {
        "x": 2,
        "y": 2,
        "z": 4,
    }


def test_rows_that_disagree_are_a_problem_and_neither_value_is_loaded(load, vendors):
    content = "Code,Name,Town\na,One,Oslo\na,Uno,Oslo\na,One,\n"
    with refused("IMPORT_FAILED", 'row 3, column "Name": "Uno" differs from "One" in row 2'):
        load(content)
    load(content, lenient=True)
    assert vendors() == [{"code": "a", "town": "Oslo"}]


def test_a_reference_may_point_to_an_entity_with_no_record_and_follows_folded_keys(blank, load):
    load("Code,Parent\nA,B\n", types={"Parent": "ref:vendor"}, fold_keys=True)
    load("Code,Vendor\nO1,A\n", entity="Order", types={"Vendor": "ref:Vendor"})
    assert (blank.get("Vendor", code="a").parent.code, blank.get("Vendor", code="b")) == ("b", None)
    assert blank.get("Order", code="O1").vendor.code == "a"


def test_two_readings_stop_even_a_lenient_import_and_each_column_can_be_settled(load, vendors):
    content, types = "Code;Fee;Rate\na;1.234;1.234\n", {"Fee": "decimal", "Rate": "decimal"}
    with refused("IMPORT_FAILED", 'row 2, column "Rate": "1.234" could be .*--decimal'):
        load(content, types=types, lenient=True)
    load(content, types=types, decimal=",", conventions={"rate": "."})
    assert vendors() == [{"code": "a", "fee": 1234, "rate": Decimal("1.234")}]


def test_a_problem_names_file_row_column_value_and_remedy(load):
    [problem] = load("Code,Fee\na,1\nb,n/a\n", types={"Fee": "int"}, lenient=True).problems
    assert (problem.file, problem.row, problem.column, problem.value) == ("v.csv", 3, "Fee", "n/a")
    assert "leave the cell empty" in problem.remedy


def test_types_and_a_key_are_suggested(blank, write):
    content = (
        "Name,Vendor no.,Zip,Staff,Fee,Since,Live,Tags,Land\n"
        "One,1,007,12,1.234,03/04/2024,yes,a|b,NA\nTwo,2,100,7,2.000,05/06/2024,no,c,NO\n"
    )
    found = blank.imports.inspect(write("v 2024-01-31.csv", content), ImportOptions(entity="Vendor"))
    assert [
        column.type for column in found.columns
    ] == "string string string int decimal date bool string string".split()
    assert [column.header for column in found.columns if column.key] == ["Vendor no."]
    assert [column.header for column in found.columns if column.doubt] == ["Fee", "Since"]
    assert [column.header for column in found.columns if column.separator] == ["Tags"]
    assert found.settings == {"valid_from": "2024-01-31"}


def test_a_reworded_header_is_noted_and_a_column_that_only_comes_or_goes_is_not(load):
    load("Code,Name,City\na,One,Oslo\n")
    assert load("Code,Name\na,One\n").notes == []
    assert load("Code,Name,City,Fee\na,One,Oslo,1\n").notes == []
    assert load("Code,Firm,City,Fee\na,Uno,Oslo,1\n", mapping={"Firm": "name"}).notes == []
    [note] = load("Code,Firm,Town,Fee\na,Uno,Bergen,1\n").notes
    assert 'no field for "Town"' in note and "no column for city," in note and "--map" in note


def test_a_type_and_a_key_that_nearly_all_cells_fit_are_suggested_with_the_misfits(blank, write):
    rows = [[f"C{number}", f"Name {number}", f"{number},50"] for number in range(300)]
    rows[7][0], rows[100][2] = "C1", "12,5O"
    file = write("v.csv", "Code;Name;Amount\n" + "".join(";".join(row) + "\n" for row in rows))
    columns = blank.imports.inspect(file, ImportOptions(entity="Vendor")).columns
    assert [(column.key, column.type, column.misfits) for column in columns] == [
        (True, "string", 'Empty or repeated: "C1" in row 9.'),
        (False, "string", None),
        (False, "decimal", 'Not of this type: "12,5O" in row 102.'),
    ]
