"""Files that load without a problem and are probably not what was meant."""

import pytest


@pytest.mark.parametrize("cell", ["#N/A", "#REF!", "#DIV/0!", "#NAME?", "########", "1.23457E+11", "4,4E+12"])
def test_what_a_spreadsheet_spoiled_is_noted_once_a_column_and_kept(load, vendors, cell):
    key, name = load(f"Code;Name\na;One\n{cell};Two\nc;{cell}\nd;{cell}\n").notes
    assert key.startswith(f'"{cell}" in row 3, column "Code"') and name.startswith(f'"{cell}" in row 4, column "Name"')
    assert {"code": "c", "name": cell} in vendors()


def test_text_that_only_resembles_it_is_not_noted(load):
    assert load("Code,Name,Size\na,#1,1.5E+11\nb,Unit #N/A,2\nc,E+,3\n", types={"Size": "float"}).notes == []


def test_a_snapshot_whose_keys_lost_their_zeros_is_noted(load):
    load("Code\n007\n008\n090\n100\n", snapshot=True)
    assert load("Code\n007\n008\n1\n9\n", snapshot=True).notes == []
    [note] = load("Code\n7\n8\n1\n9\n", snapshot=True).notes
    assert note.startswith('It ends "007"') and "leading zeros" in note


def test_a_dated_file_behind_an_undated_snapshot_is_told_why_the_present_stays(blank, load, vendors):
    first = load("Code,Name\na,Old\n", "first.csv", snapshot=True)
    [note] = load("Code,Name\na,New\n", snapshot=True, valid_from="2024-06-30").notes
    assert note.startswith(f"Import {first.id}, of first.csv, had no date") and vendors()[0]["name"] == "Old"
    blank.imports.undo(first.id, reason="It had no date.")
    assert load("Code,Name\na,Old\n", snapshot=True, valid_from="2024-01-31").notes == []
    assert vendors() == [{"code": "a", "name": "New"}]


def test_a_file_dated_in_the_future_is_noted(load, vendors):
    [note] = load("Code\na\n", "v-2999-06-30.csv", valid_from="filename").notes
    assert "2999-06-30, which is still to come" in note and vendors() == []
