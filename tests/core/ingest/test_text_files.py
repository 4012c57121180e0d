import json

import pytest

from ledger_core import ImportOptions
from ledger_core.ingest.files import NamedFile
from ledger_core.ingest.reading import limits
from tests.models import refused

CLEAN = 'Code,Name,Town\n007,"Müller, Sons",Köln\nNA,Café Zoë,\n0e5,Plain,Nice\n'
SEMICOLONS = "Code;Name;Town\n007;Müller, Sons;Köln\nNA;Café Zoë;\n0e5;Plain;Nice\n"
EXPECTED = [
    {"code": "007", "name": "Müller, Sons", "town": "Köln"},
    {"code": "0e5", "name": "Plain", "town": "Nice"},
    {"code": "NA", "name": "Café Zoë"},
]
SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "semicolons": SEMICOLONS,
    "bars": SEMICOLONS.replace(";", "|"),
    "unicode text": SEMICOLONS.replace(";", "\t").encode("utf-16"),
    "sep line": "\ufeffsep=~\r\n" + SEMICOLONS.replace(";", "~"),
    "title": "Vendors, as of March\n\n" + SEMICOLONS,
    "padded title": "Vendors,,\n,,\n" + CLEAN,
    "details": "Exported:,2024-01-01\nBy:,finance\n" + CLEAN,
    "group names": "Who,,Where\n" + CLEAN,
    "blank rows": CLEAN.replace("Köln\n", "Köln\n\n  \n,,\n") + ",,\n\x1a",
    "short row": CLEAN.replace("Zoë,", "Zoë"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "blank first column": "," + CLEAN.replace("\n", "\n,"),
    "padding": ' CODE , name ,Town:\n 007 , "Müller, Sons" ,\xa0Köln\nNA,Café Zoë , \n0e5,Plain,Nice',
    "joined files": CLEAN.replace("0e5", "Code,Name,Town\n0e5"),
    "invisible marks": CLEAN.replace("NA,", "\u200bNA\u200e,"),
    "zeros kept by a formula": CLEAN.replace("007", '="007"').replace("0e5", '"=""0e5"""').replace("Zoë,", 'Zoë,=""'),
    "json under a comment": "// exported today\n" + json.dumps(EXPECTED, indent=2),
    "json lines under a comment": "\n".join(["# exported today", *map(json.dumps, EXPECTED)]),
    "json keys in two cases": json.dumps(EXPECTED).replace('"name"', '"Name"', 1),
    "code fence": f"```csv\n{CLEAN}```\n",
    "json": json.dumps(EXPECTED, indent=2),
    "json in an object": json.dumps({"count": 3, "items": EXPECTED}, indent=1).encode("utf-16"),
    "json lines": "\r\n\r\n".join(map(json.dumps, EXPECTED)),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(load, vendors, form):
    load(SAVED[form], "whatever.txt")
    assert vendors() == EXPECTED


@pytest.mark.parametrize("form", sorted(SAVED.keys() - {"group names"}))
def test_the_header_is_found_without_a_key_to_look_for(load, vendors, form):
    load(SAVED[form], keys=[])
    assert sorted(({**row, "row": 0} for row in vendors()), key=lambda row: row["code"]) == [
        {**row, "row": 0} for row in EXPECTED
    ]


@pytest.mark.parametrize(
    ("text", "page"),
    [
        ("Peña Müller Søren’s € Crème", "cp1252"),
        ("Łódź Świętokrzyska Spółka", "cp1250"),
        ("Общество с ограниченной ответственностью Северная торговая компания города Москвы", "cp1251"),
        ("Ανώνυμη εταιρεία παραγωγής και εμπορίας τροφίμων της βόρειας Ελλάδας", "cp1253"),
    ],
)
def test_a_code_page_that_is_clear_is_used_and_named(load, vendors, text, page):
    report = load(f"Code,Name\na,{text}\n".encode(page))
    assert (vendors()[0]["name"], f"read as {page}" in report.notes[0]) == (text, True)


@pytest.mark.parametrize(
    ("text", "page"),
    [
        ("Dvořák Černý", "cp1250"),
        ("Şişli Ağa", "cp1254"),
        ("Мир", "cp1251"),
        ("東京商事", "cp932"),
        ("Société Générale", "cp850"),
        ("Köln Müller", "mac-roman"),
        ("Müller", "mac-roman"),
    ],
)
def test_a_code_page_that_is_unclear_is_asked_for(load, vendors, text, page):
    content = f"Code,Name\na,{text}\n".encode(page)
    with refused("IMPORT_FAILED", f"{page}.*--encoding"):
        load(content)
    load(content, encoding=page)
    assert vendors()[0]["name"] == text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "The file is empty"),
        ("\ufeff\n,,\n", "The file is empty"),
        ("[]", "The file is empty"),
        ("Code,Name\n", "a header and no rows"),
        ("Code,Name\na,Köln\nb,Caf".encode() + b"\xe9\n", 'Line 3 has a byte that is not utf-8, after "b,Caf"'),
        ('Code,Name\na,One\nb,"Two\nc,Three\n', "row 3: A quote opens a cell"),
        ("Code,Name\na,One\nb,T\0o\nc,Three\n", 'row 3, column "Name": .* a NUL character'),
        ('[{"Code": "a"}, {"Code": "b", "Name": "\\ud800"}]', 'row 2, column "Name": .* lone surrogate'),
        ("Code,Name\n,One\n", 'row 2, column "Code": The key is empty'),
        (f"Code,Name\n{'k' * 10_000},One\n", "row 2.*limit of 2,000 bytes"),
        (f"Code,Name\na,{'x' * 1_000_001}\n", "row 2: A cell is past the limit of 1,000,000"),
        ("Code," + ",".join(f"c{n}" for n in range(1_000)) + "\na\n", "limit of 1,000 columns"),
        ("Kode,Name\na,One\n", 'no column "Code".*Did you mean Kode'),
        ('[{"Code": "a"},\n{"Code": ', "not valid JSON at line 2"),
        ('[{"Code": "a"}] [{"Code": "b"}]', "neither goes on nor ends"),
        ('{"Code": "a"}\n{"Code": "b", "Code": "c"}\n', 'row 2: It has the key "Code" twice'),
        ('{"Code": "a"}\n{"Code": "b"}\n{"Code\n', "row 3: .* is not valid JSON"),
        ('{"a": [{"Code": 1}], "b": [{"Code": 2}]}', "several lists"),
        ('{"Code": {"0": "a", "1": "b"}}', "no list of objects"),
        ('{"items": []}', "no list of objects"),
        ('Code,Name\na,"say \\"hi\\" now"\n', 'row 2: .* write a quote inside a cell as ""'),
        ("[" * 5_000, "nested too deeply"),
        (b"%PDF-1.7", "It is a PDF"),
        (b"PK\x03\x04 and no more", "not an XLSX workbook"),
        (bytes([0, 0, 7, 200]) * 100, "not text"),
    ],
    ids=lambda given: given[:30] if isinstance(given, str) else "bytes",
)
def test_bad_input_names_its_place_and_writes_nothing(blank, load, content, message):
    with refused("IMPORT_FAILED", message):
        load(content)
    assert blank.head().seq == 1


def test_a_file_past_the_limit_is_refused_before_it_is_read(blank, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with refused("IMPORT_FAILED", "limit of 1,000,000,000 bytes"):
        blank.imports.load(tmp_path / "huge.csv", ImportOptions(entity="Vendor"))


def test_unnamed_and_repeated_headers_get_fields_of_their_own(load, vendors):
    load("Code,Name,,Name,Fee $,Fee %\na,1,2,3,4,5\n")
    assert vendors() == [{"code": "a", "name": "1", "column_3": "2", "name_2": "3", "fee": "4", "fee_2": "5"}]
    assert load("Code,Name,,Name,Fee %,Fee $\na,1,2,3,5,4\n").unchanged == 1


def test_a_single_column_is_not_split(load, vendors):
    load("Code\na|b\nc;d\ne|f\n")
    assert [row["code"] for row in vendors()] == ["a|b", "c;d", "e|f"]


def test_an_unclear_header_is_asked_for(load, vendors):
    content = "Code,,,\na,1,2,3\nb,4,5,6\n"
    with refused("IMPORT_FAILED", "row 1 or row 2.*--header-row"):
        load(content, keys=[])
    load(content, keys=[], header_row=1)
    assert [row["code"] for row in vendors()] == ["a", "b"]


def test_a_row_of_totals_is_left_out_but_a_company_called_total_is_not(load, vendors):
    assert "was left out" in load("Code;Fee\na;1,5\nb;2\nTotal;3,5\n").notes[0]
    assert len(vendors()) == 2
    assert load("Code;Fee\na;1,5\nb;2\nTotal;7\n").added == 1


def test_json_keeps_numbers_as_written_and_gives_arrays_to_multi_fields(load, vendors):
    row = '{"Code": 9007199254740993, "Fee": 1.234, "Raw": 1.10, "Tags": ["a|b", "c"], "More": {"b": [1]}, "No": null}'
    load(f"[{row}]", types={"Fee": "decimal", "More": "json"}, multi={"Tags": None}, decimal=",")
    [vendor] = vendors()
    assert vendor | {"fee": str(vendor["fee"])} == {
        "code": "9007199254740993",
        "fee": "1.234",
        "raw": "1.10",
        "tags": {"a|b", "c"},
        "more": {"b": [1]},
    }


def test_the_kept_file_is_what_was_read_even_if_the_original_changes(blank, write):
    path = write("v.csv", "Code\na\n")
    [report] = blank.imports.load(
        path, ImportOptions(entity="Vendor"), progress=lambda *_: path.write_text("Code\nb\n")
    )
    assert (blank.blobs.get(report.blob), blank.get("Vendor", row=1).code) == (b"Code\na\n", "a")


def test_a_file_need_have_no_path(blank):
    [report] = blank.imports.load(NamedFile("v.csv", [b"Code\n", b"a\n"]), ImportOptions(entity="legal entity"))
    assert (report.file, report.entity, report.added) == ("v.csv", "LegalEntity", 1)


def test_json_keys_that_one_object_has_side_by_side_stay_apart(load, vendors):
    load('[{"Code": "a", "id": 1, "ID": 2}, {"Code": "b", "ID": 3}]')
    assert vendors() == [{"code": "a", "id": "1", "id_2": "2"}, {"code": "b", "id_2": "3"}]


def test_a_list_taken_from_inside_an_object_is_named(load):
    assert '"branches"' in load('{"Code": "a", "branches": [{"Code": "x"}]}').notes[0]


def test_a_header_whose_unit_has_changed_gives_a_note(load):
    load("Code,Fee $\na,1\n")
    assert load("Code,FEE ($)\na,2\n").notes == []
    assert '"Fee €" feeds the field fee, as "FEE ($)" did' in load("Code,Fee €\na,3\n").notes[0]


@pytest.mark.parametrize(
    ("cells", "options", "values"),
    [
        ("1,000 1,200", {"types": {"N": "int"}}, ["1000", "1200"]),
        ("1,000 2,000", {"types": {"N": "int"}, "decimal": ","}, ["1", "2"]),
        ("24-Mar-14 14-Mar-2024", {"types": {"N": "date"}, "date_order": "ymd"}, ["2024-03-14"] * 2),
        ("24-Mar-14", {"types": {"N": "date"}}, ["2014-03-24"]),
    ],
)
def test_other_cells_or_an_option_settle_a_reading(load, vendors, cells, options, values):
    load("Code;N\n" + "".join(f"{n};{cell}\n" for n, cell in enumerate(cells.split())), **options)
    assert [str(row["n"]) for row in vendors()] == values


@pytest.mark.parametrize(("cell", "message"), [("1,000", "could be 1000 or 1"), ("1.23457E+11", "cut its digits off")])
def test_a_whole_number_is_not_guessed(load, cell, message):
    with refused("IMPORT_FAILED", message):
        load(f"Code;N\na;{cell}\n", types={"N": "int"})
