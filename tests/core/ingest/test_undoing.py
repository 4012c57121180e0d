from ledger_core import ImportOptions
from tests.models import refused

ONE = "Code,Name\na,One\n"


def test_later_deliveries_keep_what_they_repeated_and_lead_back_to_their_own_file(blank, write):
    options = ImportOptions(entity="Vendor", keys=["Code"], snapshot=True, valid_from="filename")
    files = [write(f"2024-0{month}-01.csv", "Title\n" * month + ONE) for month in (1, 2, 3)]
    first, second, _ = blank.imports.load(files, options)
    undone = blank.imports.undo(first.id, reason="wrong month")
    assert (undone.seq, undone.retracted, undone.restated) == (blank.head().seq, 2, 2)
    assert blank.as_of(valid_at="2024-01-15").get("Vendor", code="a") is None
    [supply] = blank.get("Vendor", code="a").provenance("name")
    meta = supply.claims[0].meta
    assert (meta["file"], meta["row"], meta["blob"]) == ("2024-02-01.csv", 4, second.blob.hash)
    assert [report.undone for report in blank.imports.all()] == [None, None, undone]
    assert blank.audit.verify().ok


def test_an_undone_import_can_be_loaded_again_and_its_mapping_is_forgotten(blank, load, vendors):
    wrong = load("Code,Firm\na,One\n", mapping={"Firm": "town"})
    blank.imports.undo(wrong.id, reason="wrong mapping")
    assert vendors() == []
    again = load("Code,Firm\na,One\n")
    assert (again.added, again.held_back, vendors()) == (1, 0, [{"code": "a", "firm": "One"}])


def test_undoing_brings_back_what_a_snapshot_ended(blank, load, vendors):
    load(ONE + "b,Two\n")
    before = vendors()
    blank.imports.undo(load("Code,Name\na,\n", snapshot=True).id, reason="cut short")
    assert vendors() == before


def test_a_correction_outlasts_the_undoing_and_the_loading_again(blank, load, vendors):
    report = load("Code,Name\na,Onne\n")
    blank.correct(blank.history("vendor/code=a", "name")[0], "One", reason="typo")
    assert blank.imports.undo(report.id, reason="wrong date").corrections_kept == 1
    assert (load("Code,Name\na,Onne\n").held_back, vendors()) == (1, [{"code": "a", "name": "One"}])


def test_a_reinstated_claim_is_undone_with_the_rest(blank, load, vendors):
    report = load(ONE)
    [claim] = blank.history("vendor/code=a", "name")
    blank.retract(claim, reason="wrong")
    blank.reinstate(claim, reason="right after all")
    blank.imports.undo(report.id, reason="wrong file")
    assert vendors() == []
    assert (load(ONE).held_back, vendors()) == (0, [{"code": "a", "name": "One"}])


def test_only_an_import_that_stands_can_be_undone_and_only_with_a_reason(blank, load):
    report = load(ONE)
    with refused("INVALID_VALUE", "The reason"):
        blank.imports.undo(report.id, reason=" ")
    with refused("NOT_FOUND", "no import"):
        blank.imports.undo(report.id - 1, reason="x")
    blank.imports.undo(report.id, reason="x")
    with refused("ALREADY_RETRACTED", "already undone"):
        blank.imports.undo(report.id, reason="x")
