"""Rows below the header that are not data, or may not be."""

import pytest

from ledger_core import LedgerError
from tests.models import refused

TABLE = "Code,Name,Fee\na,One,1\nb,Two,2\n"
EXPECTED = [{"code": "a", "name": "One", "fee": "1"}, {"code": "b", "name": "Two", "fee": "2"}]


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (TABLE.replace("b,", '\ufeff"Code",Name,Fee\nb,'), 'Row 3, "Code", repeats the header'),
        (TABLE.replace("b,", "CODE,name,Fee:,\nb,"), 'Row 3, "CODE", repeats the header'),
        (TABLE.replace("a,", "----,----,--\na,"), "only underlines the header"),
        ("| Code | Name | Fee |\n|:---|---|---:|\n| a | One | 1 |\n| b | Two | 2 |\n", "only underlines the header"),
        (TABLE.replace("b,", "# checked until here\nb,"), 'Row 3, "# checked until here", is a remark'),
        (TABLE + "\n(2 rows affected)\n", "is a remark"),
        (TABLE + ",,\nSource: the registry,,\nExported on 1 May,,\n", 'Row 5, "Source: the registry", is a remark'),
        (TABLE + "\nExported:,2024-05-01,\n", "is a remark"),
        (TABLE + "Total,,3\n\nPage 1 of 1\n", "Row 4 adds up the rows above it"),
    ],
)
def test_what_is_plainly_not_data_is_left_out_with_a_note(load, vendors, content, note):
    assert note in " ".join(load(content).notes)
    assert vendors() == EXPECTED


def test_a_key_that_looks_like_a_remark_is_data_inside_the_table(load):
    report = load(TABLE + "Source: one,,\n# 2,,\n\nNote: three,Three,3\n")
    assert (report.added, report.notes) == (5, [])


def test_a_second_header_in_another_order_is_refused(load):
    with refused("IMPORT_FAILED", "row 4: It is a second header"):
        load(TABLE + "Code,Fee,Name\nc,3,Three\n", lenient=True)


@pytest.mark.parametrize("content", ["x,y\ny,x\n", "10,20,30\n30,20,10\n", "Key,Name\nKEY,KeyCorp\n"])
def test_values_that_resemble_the_header_are_data(load, content):
    assert load(content, keys=[]).added == 1


@pytest.mark.parametrize(
    ("content", "added", "note"),
    [
        (TABLE + "\nLand,Sum\nDE,3\n", 4, 'From row 5, "Land", the rows stand apart'),
        (TABLE + "Subtotal,,3\nc,Three,4\n", 4, 'Row 4 starts with "Subtotal"'),
        (TABLE + "c,Three, Inc,\n", 3, "Row 4 has more cells than the header"),
        (TABLE + 'c,"Big,3\nd,Pipe 5",4\n', 3, "In row 4, a quoted cell runs over lines"),
        ("Code,Name,\na,One,\nb,Two, Inc\n", 2, 'A column with no name holds "Inc" in row 3'),
        ("Code\na\nCode\n", 2, "Row 3 is the same as the header"),
        ("a,One,2024-01-01\nb,Two,2024-01-02\n", 1, '"2024-01-01" looks like a value'),
    ],
)
def test_what_may_not_be_meant_is_read_with_a_note(load, content, added, note):
    report = load(content, keys=[])
    [given] = report.notes
    assert (report.added, note in given) == (added, True)


@pytest.mark.parametrize("content", [TABLE.replace("b,", "\nb,"), TABLE + 'c,"x\ny",3\n', "Land,2023,2024\nNO,1,2\n"])
def test_an_ordinary_file_has_no_notes(load, content):
    assert load(content, keys=[]).notes == []


def test_a_row_whose_cells_may_have_slipped_replaces_no_value(load, vendors):
    load(TABLE)
    report = load(TABLE.replace("One", "One, Inc"), snapshot=True, lenient=True)
    assert (vendors(), report.problem_count) == (EXPECTED, 1)


def test_a_file_that_is_cut_off_in_mid_row_changes_and_ends_nothing(load, vendors):
    load("Code,Name,City\na,Alder,Oslo\nc,Cedar,Bonn\nd,Date,Rome\n")
    before, cut_off = vendors(), "Code,Name,City\na,Alder,Oslo\nc,Ced"
    with refused("IMPORT_FAILED", "row 3: The file ends in the middle of this row"):
        load(cut_off, snapshot=True)
    load(cut_off, snapshot=True, lenient=True)
    assert vendors() == before


def test_a_short_row_is_noted(load):
    [note] = load("Code,Name,City\na,Alder\nc,Cedar,Bonn").notes
    assert note.startswith("Row 2 has fewer cells than the header")


@pytest.mark.parametrize("layout", ["Code,Name\na,{}\n", "Code,Name\n{},x\n", "Code,{}\na,x\n"])
def test_an_endless_run_of_combining_marks_is_refused(load, layout):
    with pytest.raises(LedgerError, match=r"combining marks .* past the limit of 2,000"):
        load(layout.format("a" + "\u0301\u0316" * 200_000))
