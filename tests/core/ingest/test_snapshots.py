from hashlib import sha256

import pytest

from ledger_core import ImportOptions
from tests.models import refused

MONTHLY = ImportOptions(entity="Vendor", keys=["Code"], source="list", snapshot=True, valid_from="filename")


def names(cut):
    return {vendor.code: vendor.name for vendor in cut.find("Vendor")}


def test_a_back_filled_snapshot_holds_only_until_the_next(blank, write):
    files = {"2024-01-01": "a,One\nb,Two", "2024-03-01": "a,One\nb,Two", "2024-02-01": "a,\nc,Three"}
    for day, rows in files.items():
        blank.imports.load(write(f"{day}.csv", f"Code,Name\n{rows}\n"), MONTHLY)
    states = [names(blank.as_of(valid_at=day)) for day in sorted(files)]
    assert states == [{"a": "One", "b": "Two"}, {"a": None, "c": "Three"}, {"a": "One", "b": "Two"}]


def test_a_claim_leads_back_to_its_file_and_row(blank, write):
    path = write("2024-01-01.csv", "Code,Name\n\na,One\n")
    [report] = blank.imports.load(path, MONTHLY)
    [supply] = blank.get("Vendor", code="a").provenance("name")
    assert (supply.claims[0].meta["file"], supply.claims[0].meta["row"]) == ("2024-01-01.csv", 3)
    assert blank.blobs.get(report.blob) == path.read_bytes()
    assert blank.blobs.info(report.blob).content_type == "text/csv"


def test_a_repeated_value_does_not_undo_a_correction(blank, write):
    blank.imports.load(write("2024-01-01.csv", "Code,Name\na,Onne\n"), MONTHLY)
    blank.correct(blank.history("vendor/code=a", "name")[0], "One", reason="typo")
    [report] = blank.imports.load(write("2024-02-01.csv", "Code,Name\na,Onne\n"), MONTHLY)
    assert (names(blank.head()), report.unchanged, report.held_back) == ({"a": "One"}, 1, 1)


def test_a_problem_in_any_file_writes_nothing(blank, write):
    files = [write("2024-01-01.csv", "Code,Name\na,One\n"), write("2024-02-01.csv", "Code,Name\na,One, Inc.\n")]
    with refused("IMPORT_FAILED", '2024-02-01.csv, row 2: "Inc." lies beyond the last column'):
        blank.imports.load(files, MONTHLY)
    assert blank.head().seq == 1


def test_the_same_file_twice_is_no_change_and_a_feed_may_revert(blank, load):
    one, two = "Code,Name\na,One\n", "Code,Name\na,Two\n"
    reports = [load(content, snapshot=True) for content in (one, one, two, one)]
    assert [(report.added, report.changed) for report in reports] == [(1, 0), (0, 0), (0, 1), (0, 1)]
    assert [entry.type for entry in blank.commit(reports[1].seq)] == ["$import"]


def test_a_snapshot_ends_only_its_own_sources_claims_in_its_own_columns(load, vendors):
    load("Code,Name,Town,Land\na,One,Oslo,NO\nb,Two,Bonn,DE\n", source="list")
    load("Code,Town\nb,Bern\n", source="other")
    report = load("Code,Name,Town\na,One,\n", source="list", snapshot=True)
    assert vendors() == [{"code": "a", "name": "One", "land": "NO"}, {"code": "b", "town": "Bern"}]
    assert (report.changed, report.ended, report.ends_many) == (1, 1, True)


def test_without_snapshot_nothing_ends(load, vendors):
    load("Code,Name,Tag\na,One,x\nb,Two,\n", multi={"Tag": None})
    load("Code,Name,Tag\na,,y\n")
    assert vendors() == [{"code": "a", "name": "One", "tag": {"x", "y"}}, {"code": "b", "name": "Two"}]


@pytest.mark.parametrize("rows", ["a,many,1|x\nb,2,", "a,1,1|2\n,2,", "a,,,stray\nb,2,"])
def test_what_cannot_be_read_ends_nothing(load, vendors, rows):
    load("Code,Staff,Tag\na,1,1|2\nb,2,\n", types={"Staff": "int", "Tag": "int"}, multi={"Tag": None})
    before = vendors()
    assert load(f"Code,Staff,Tag\n{rows}\n", snapshot=True, lenient=True).problems
    assert vendors() == before


def test_a_retracted_value_stays_away_until_the_source_changes_it(blank, load, vendors):
    load("Code,Name\na,One\n")
    blank.retract(blank.history("vendor/code=a", "name")[0], reason="wrong")
    assert (load("Code,Name\na,One\n", snapshot=True).held_back, vendors()) == (1, [{"code": "a"}])
    assert (load("Code,Name\na,Two\n", snapshot=True).held_back, vendors()) == (0, [{"code": "a", "name": "Two"}])


def test_a_correction_in_a_multi_field_ends_with_the_value_that_it_corrected(blank, load, vendors):
    load("Code,Tag\na,lisetd|x\n", multi={"Tag": None})
    [typo] = [claim for claim in blank.history("vendor/code=a", "tag") if claim.value == "lisetd"]
    blank.correct(typo, "listed", reason="typo")
    assert (load("Code,Tag\na,lisetd|x\n", snapshot=True).held_back, vendors()[0]["tag"]) == (1, {"listed", "x"})
    load("Code,Tag\na,x\n", snapshot=True)
    assert vendors()[0]["tag"] == {"x"}


def test_a_back_filled_column_outlives_a_snapshot_that_lacks_it(load, vendors):
    load("Code,Name\na,One\n", snapshot=True, valid_from="2024-03-01")
    load("Code,Town\na,Oslo\nb,Bonn\n", valid_from="2024-01-01")
    assert vendors() == [{"code": "a", "name": "One", "town": "Oslo"}]


def test_a_preview_of_several_files_is_what_loading_them_does_and_writes_nothing(blank, write):
    files = [
        write("2024-02-01.csv", "Code,Name\na,Uno\nc,Three\n"),
        write("2024-01-01.csv", "Code,Name\na,One\nb,Two\n"),
    ]
    previews = blank.imports.preview(files, MONTHLY)
    assert (blank.head().seq, blank.schema.entities) == (1, ())
    assert [(s.change, s.key, [(f.old, f.new) for f in s.fields]) for s in previews[1].samples] == [
        ("changed", "a", [("One", "Uno")]),
        ("added", "c", [("", "Three")]),
        ("ended", "b", [("Two", "")]),
    ]
    assert [report.samples for report in blank.imports.load(files, MONTHLY)] == [item.samples for item in previews]


def test_a_cancelled_import_writes_nothing(blank, write):
    path = write("2024-01-01.csv", "Code,Name\n" + "".join(f"{n},x\n" for n in range(6_000)))

    def cancel(stage, done, total):
        if stage.startswith("Saving"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        blank.imports.load(path, MONTHLY, progress=cancel)
    assert (blank.head().seq, sha256(path.read_bytes()).hexdigest() in blank.blobs) == (1, False)
    assert blank.imports.load(write("2024-01-01.csv", "Code,Name\n1,y\n"), MONTHLY)[0].added == 1


def test_a_load_that_is_repeated_under_its_key_has_one_effect(blank, write):
    path = write("2024-01-01.csv", "Code,Name\na,One\n")
    [first], [second] = (blank.imports.load(path, MONTHLY, idempotency_key="k") for _ in range(2))
    assert (second.id, second.added, len(blank.imports.all())) == (first.id, 1, 1)
    with refused("IDEMPOTENCY_CONFLICT"):
        blank.imports.load(write("2024-01-01.csv", "Code,Name\na,Two\n"), MONTHLY, idempotency_key="k")


def test_a_field_that_another_import_adds_meanwhile_is_kept(blank, write, load, vendors):
    load("Code\na\n")
    others = ["Code,Town\na,Oslo\n"]
    options = ImportOptions(entity="Vendor")
    blank.imports.load(write("n.csv", "Code,Name\na,One\n"), options, progress=lambda *_: others and load(others.pop()))
    assert vendors() == [{"code": "a", "town": "Oslo", "name": "One"}]
