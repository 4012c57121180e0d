import io
import re
from datetime import UTC, date, datetime
from decimal import Decimal
from zipfile import ZipFile

import pytest
import xlsxwriter
from openpyxl import Workbook

from ledger_core import ImportOptions
from ledger_core.ingest.reading import limits
from ledger_core.ingest.reading.headers import Expected
from ledger_core.ingest.reading.tables import read_table
from ledger_core.progress import unobserved
from tests.models import refused


def workbook(change=None, **sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(book)
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_cells_keep_what_the_spreadsheet_shows(load, vendors):
    header = [None, "Code", "Fee", "Sum", "Since", "Seen", "Live", "Plain"]
    row = [None, 1234, 1.234, 0.1 + 0.2, date(2024, 4, 3), datetime(2024, 7, 1, 12, 30), True, date(2024, 1, 2)]
    types = {"Fee": "decimal", "Sum": "decimal", "Since": "date", "Seen": "instant", "Live": "bool"}
    content = workbook(A=[[], [None, "Vendors"], [], header, row, [None, "007"]])
    load(content, types=types, decimal=",", time_zone="Europe/Oslo")
    assert vendors() == [
        {"code": "007"},
        {
            "code": "1234",
            "fee": Decimal("1.234"),
            "sum": Decimal("0.3"),
            "since": date(2024, 4, 3),
            "seen": datetime(2024, 7, 1, 10, 30, tzinfo=UTC),
            "live": True,
            "plain": "2024-01-02",
        },
    ]


def test_with_several_sheets_of_data_it_asks_which(load, vendors):
    content = workbook(Old=[["Code"], ["a"]], Blank=[], New=[["Code"], ["b"]])
    with refused("IMPORT_FAILED", '"Old", "New". Say which with --sheet'):
        load(content)
    with refused("IMPORT_FAILED", "Did you mean New"):
        load(content, sheet="Neww")
    load(content, sheet="new")
    assert vendors() == [{"code": "b"}]


def test_blank_and_hidden_sheets_are_passed_over(load, vendors):
    def hide(book):
        book["Lists"].sheet_state = "hidden"

    load(workbook(hide, Blank=[], Lists=[["x"], ["y"]], Data=[["Code"], ["a"]]))
    assert vendors() == [{"code": "a"}]


@pytest.mark.parametrize(("cell", "message"), [("#N/A", "is a spreadsheet error"), ("=1+1", "no saved result")])
def test_a_cell_without_a_value_is_a_problem_and_ends_nothing(load, vendors, cell, message):
    load("Code,Fee\na,1\n")
    content = workbook(A=[[], [], [None, "Code", "Fee"], [None, "a", cell]])
    with refused("IMPORT_FAILED", f'row 4, column "Fee": .*{message}'):
        load(content, snapshot=True)
    load(content, snapshot=True, lenient=True)
    assert vendors() == [{"code": "a", "fee": "1"}]


def test_a_cell_merged_downwards_counts_for_each_row(load, vendors):
    rows = [["Code", "Land"], ["a", "NO"], ["b"], ["c"]]
    load(workbook(lambda book: book["A"].merge_cells("B2:B3"), A=rows))
    assert [row.get("land") for row in vendors()] == ["NO", "NO", None]


def test_a_stray_far_cell_is_refused_before_the_sheet_is_laid_out(load):
    with refused("IMPORT_FAILED", "1,000,000 rows by 16,000 columns, past the limit"):
        load(workbook(lambda book: book["A"].cell(1_000_000, 16_000, "x"), A=[["Code"], ["a"]]))


def test_a_workbook_that_unpacks_past_the_limit_is_refused(load, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 50_000)
    with refused("IMPORT_FAILED", "Unpacked, it is past the limit of 50,000 bytes"):
        load(workbook(A=[["Code"], *([n] for n in range(2_000))]))


def formatted(rows, **formats):
    def change(book):
        for place, code in formats.items():
            book["A"][place].number_format = code

    return workbook(change, A=rows)


def test_zeros_that_a_format_shows_are_kept(load, vendors):
    rows = [["Code", "Zip", "Count"], [7, 1234, 5], [8, 1234, 6]]
    load(formatted(rows, A2="000", B2="00000", C2="000"), types={"Count": "int"})
    assert vendors() == [{"code": "007", "zip": "01234", "count": 5}, {"code": "8", "zip": "1234", "count": 6}]


@pytest.mark.parametrize("other", ['"$"#,##0.00', "$0", "[$CHF-807] 0", '0 "kr"', r"0\ \z\ł", r'_("£"* #,##0_)'])
def test_a_second_currency_in_the_formats_of_a_column_is_a_problem(load, other):
    rows = [["Code", "Fee"], ["a", 1], ["b", "2 €"], ["c", 3]]
    with refused("IMPORT_FAILED", 'row 4, column "Fee": "3 .*" is not in €'):
        load(formatted(rows, B2="[$€-407]#,##0", B4=other), types={"Fee": "decimal"})


@pytest.mark.parametrize("same", ["[$EUR] 0", r"#,##0\ _$", "[$-409]0.00", "[Red]0"])
def test_formats_with_one_currency_or_none_agree(load, vendors, same):
    load(formatted([["Code", "Fee"], ["a", 1.234], ["b", 3]], B2='0.00 "€"', B3=same), types={"Fee": "decimal"})
    assert [row["fee"] for row in vendors()] == [Decimal("1.234"), 3]


def test_a_header_of_two_rows_is_not_read_as_data(load, vendors):
    def merge(book):
        book["A"].merge_cells("A1:A2")
        book["A"].merge_cells("B1:C1")

    content = workbook(merge, A=[["Code", "Address"], [None, "Street", "Town"], ["a", "Kai 1", "Bergen"]])
    with refused("IMPORT_FAILED", "takes rows 1 to 2.*--header-row 2"):
        load(content)
    load(content, header_row=2)
    assert vendors() == [{"code": "a", "street": "Kai 1", "town": "Bergen"}]


def test_a_header_that_is_only_tall_is_one_header(load, vendors):
    load(workbook(lambda book: book["A"].merge_cells("A1:A2"), A=[["Code", "Town"], [], ["a", "Bergen"]]))
    assert vendors() == [{"code": "a", "town": "Bergen"}]


def test_hidden_rows_are_read_with_a_note(load):
    report = load(workbook(lambda book: setattr(book["A"].row_dimensions[2], "hidden", True), A=[["Code"], [1], [2]]))
    assert (report.added, report.notes) == (2, ["Rows that are hidden or filtered out were read too: 1."])


def rewritten(content, *replacements):
    """The workbook with some of its first sheet's XML replaced, as other programs write it."""
    with ZipFile(io.BytesIO(content)) as old, ZipFile(result := io.BytesIO(), "w") as new:
        for name in old.namelist():
            part = old.read(name)
            for pattern, text in replacements if name.endswith("sheet1.xml") else ():
                part, count = re.subn(pattern.encode(), text.encode(), part)
                assert count, pattern
            new.writestr(name, part)
    return result.getvalue()


def test_a_formula_that_was_never_calculated_is_a_problem(load, vendors):
    with xlsxwriter.Workbook(content := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Code", "Net", "Gross"])
        sheet.write_row(1, 0, ["a", 0, "=B2*1.2"])
        sheet.write_row(2, 0, ["b", 10])
        sheet.write_formula(2, 2, "=B3*1.2", value=12)
    with refused("IMPORT_FAILED", 'row 2, column "Gross": Its formula was never calculated'):
        load(content.getvalue())
    load(content.getvalue(), lenient=True)
    assert vendors() == [{"code": "a", "net": "0"}, {"code": "b", "net": "10", "gross": "12"}]


LONG_KEYS = {
    "1234567890123456789": "",
    "1234567890123456790": "",
    "9111111111111110": "",
    "9.22E+18": "9220000000000000000",
}


def long_keys():
    content = workbook(A=[["Code"], *([number] for number in range(len(LONG_KEYS)))])
    return rewritten(content, *((f"<v>{number}</v>", f"<v>{saved}</v>") for number, saved in enumerate(LONG_KEYS)))


def test_long_numbers_keep_their_digits_as_saved(load, vendors):
    load(long_keys())
    assert [row["code"] for row in vendors()] == [read or saved for saved, read in LONG_KEYS.items()]


def test_a_stored_workbook_is_read_by_the_rules_of_its_time(write):
    table = read_table(write("k.xlsx", long_keys()), "k.xlsx", ImportOptions(entity="A"), Expected(), unobserved, 1)
    assert [cells[0] for _, cells in table.rows()][:3] == [*["1234567890123456800"] * 2, "9111111111111110.0"]


@pytest.mark.parametrize(
    ("value", "code", "shown"),
    [
        (21341234, r"00000\-0000", "02134-1234"),
        (2134, r"[<=99999]00000;00000\-0000", "02134"),
        (21341234, r"[<=99999]00000;00000\-0000", "02134-1234"),
        (12345678, "000-00-0000", "012-34-5678"),
        (12, '"A"0000', "A0012"),
        (5, '00 "kg"', "5"),
        (date(1885, 3, 1), "yyyy-mm-dd", "1885-03-01"),
        (datetime(1885, 3, 1, 18), "m/d/yy h:mm", "1885-03-01 18:00:00"),
    ],
)
def test_a_cell_reads_as_its_format_shows_it(load, vendors, value, code, shown):
    load(formatted([["Code", "Shown"], ["a", value]], B2=code))
    assert vendors() == [{"code": "a", "shown": shown}]


def test_a_masked_number_is_still_a_number_to_a_numeric_field(load, vendors):
    load(formatted([["Code", "Count"], ["a", 1234]], B2=r"000\ 000"), types={"Count": "int"})
    assert vendors() == [{"code": "a", "count": 1234}]


@pytest.mark.parametrize("serial", [-1e15, 1e15])
def test_a_number_that_no_date_has_is_a_problem(load, serial):
    with refused("IMPORT_FAILED", "row 2.*: .* no date has that number"):
        load(formatted([["Code", "Since"], ["a", serial]], B2="yyyy-mm-dd"))


@pytest.mark.parametrize("places", [' r="[A-Z]+[0-9]+"', ' r="[A-Z]*[0-9]+"'])
def test_an_error_is_found_in_cells_that_state_no_place(load, places):
    content = rewritten(workbook(A=[["Code", "Fee"], ["a", 1], ["b", "#N/A"]]), (places, ""))
    with refused("IMPORT_FAILED", 'row 3, column "Fee": "#N/A" is a spreadsheet error'):
        load(content)
