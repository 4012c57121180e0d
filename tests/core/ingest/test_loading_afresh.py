"""Undoing a first import frees its key and its types."""

import pytest

from ledger_core import ImportOptions, SDKStore, verify_package
from ledger_core.ingest.files import NamedFile
from tests.models import refused

FILE = NamedFile("c.csv", [b"Code,Name,Staff,Zip\n7,Acme,ca. 30,007\n"])
FIXED = NamedFile("c.csv", [b"Code,Name,Staff,Zip\n7,Acme,30,007\n"])


def load(sdk, file=FILE, **options):
    return sdk.imports.load(file, ImportOptions(entity="Company", **options))[0]


@pytest.mark.parametrize("wrong_key", [["Name"], [], ["Code"]])
def test_the_file_loads_with_another_key_and_other_types(blank, new_location, tmp_path, wrong_key):
    wrong = load(blank, keys=wrong_key, types={"Zip": "int", "Code": "int"})
    past, old_rows = blank.head().seq, [row.to_dict() for row in blank.find("Company")]
    blank.imports.undo(wrong.id, reason="wrong key")
    assert not any(item.exists for item in blank.imports.inspect(FILE, ImportOptions(entity="Company")).columns)

    load(blank, FIXED, keys=["Code"], types={"Staff": "int"})
    right = [{"code": "7", "name": "Acme", "staff": 30, "zip": "007"}]
    assert [row.to_dict() for row in blank.find("Company")] == right
    assert [row.to_dict() for row in blank.as_of(past).find("Company")] == old_rows
    assert {"ca. 30", 7} <= {entry.value for entry in blank.commit(past) if entry.ref}
    assert list(blank.as_of(past).diff(blank.head()))
    with refused("SCHEMA_MISMATCH", "defined anew"):
        blank.reinstate(next(entry for entry in blank.commit(past) if entry.value == "ca. 30"), reason="x")

    assert blank.verify().ok
    blank.export_package(tmp_path / "audit.zip")
    with SDKStore.open_package(tmp_path / "audit.zip") as packaged:
        assert [row.to_dict() for row in packaged.as_of(past).find("Company")] == old_rows
    with blank.migrate([{"op": "rename_entity", "entity": "Company", "to": "Firm"}], new_location()) as new:
        assert [row.to_dict() for row in new.find("Firm")] == right
        assert verify_package(new.export_package(tmp_path / "new.zip").path)


def test_a_later_column_gets_another_type_while_the_rest_stays(blank):
    load(blank, NamedFile("a.csv", [b"Code\n7\n"]), keys=["Code"])
    blank.imports.undo(load(blank).id, reason="wrong type")
    load(blank, FIXED, types={"Staff": "int"})
    assert blank.get("Company", code="7").staff == 30
    with refused("IMPORT_FAILED", "identified by code"):
        load(blank, FIXED, keys=["Name"])


def test_without_new_options_the_earlier_key_still_serves(blank):
    blank.imports.undo(load(blank, keys=["Code"]).id, reason="wrong date")
    load(blank)
    assert blank.get("Company", code="7").name == "Acme"


@pytest.mark.parametrize("use", ["claim", "rule"])
def test_what_something_else_uses_stays_as_it_is(blank, use):
    wrong = load(blank, keys=["Code"])
    if use == "claim":
        blank.set("company:staff", "company/code=8", "many")
    else:
        blank.rules.save("busy", 'busy(C) :- company:staff(C, "many").')
    blank.imports.undo(wrong.id, reason="wrong type")
    with refused("IMPORT_FAILED", "company:staff has the type string"):
        load(blank, FIXED, keys=["Code"], types={"Staff": "int"})
