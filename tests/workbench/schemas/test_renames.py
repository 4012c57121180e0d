"""What was written down under a field's old name follows it."""

import pytest

from ledger_core import ImportOptions
from tests.markup import Form, cells, soup, texts, words
from tests.models import Company
from tests.workbench.imports.test_upload import confirm, preview, upload
from workbench.imports.models import Import
from workbench.jobs.running import run_job
from workbench.schemas.starting import start_dry_run

A = "company/code=A"


def renaming(old, new):
    return {"op": "rename_field", "field": f"company:{old}", "to": new}


STAFF, FIRM = renaming("staff", "employees"), {"op": "rename_entity", "entity": "Company", "to": "Firm"}
SWAP = [renaming("staff", "spare"), renaming("name", "staff"), renaming("spare", "name")]


@pytest.mark.parametrize(
    ("plan", "entity", "field"),
    [([STAFF], "Company", "employees"), ([STAFF, FIRM], "Firm", "employees"), (SWAP, "Company", "name")],
)
def test_an_upload_that_was_mapped_before_a_rename(ledger, editor, migrate, plan, entity, field):
    preview(editor, columns := upload(editor, "Code,Heads\nA,7\n"), field1="staff")
    migrate(*plan)
    fields = set(ledger.store.schema.predicates)
    assert confirm(editor).url == columns
    preview(editor, columns)
    confirm(editor)
    run_job(Import.objects.get().pk)
    assert (ledger.store.get(entity, code="A").to_dict()[field], set(ledger.store.schema.predicates)) == (7, fields)


def test_a_form_of_columns_that_was_open_during_a_rename(ledger, editor, migrate):
    form = Form(editor, upload(editor, "Code,Staff\nA,7\n"), "form:has([name=preview])")
    migrate(STAFF)
    page = form.send(preview="", use0="key", use1="field")
    assert "check them again" in words(page) and page.select_one("[name=field1]")["value"] == "employees"


@pytest.mark.parametrize(("header", "mapping"), [("Staff", {}), ("Heads", {"Heads": "staff"})])
def test_a_script_that_uses_the_old_names(ledger, migrate, tmp_path, header, mapping):
    migrate(STAFF, FIRM)
    (file := tmp_path / "list.csv").write_text(f"Code,{header}\nA,7\n")
    [report] = ledger.store.imports.load(file, ImportOptions(entity="Company", source="new", mapping=mapping))
    assert (report.entity, report.new_fields, ledger.store.get("Firm", code="A").employees) == ("Firm", [], 7)


def test_saved_links_follow_a_rename(ledger, editor, migrate, alder):
    ledger.store.set(Company.staff, A, 7)
    migrate(STAFF, FIRM)

    def read(path, **query):
        return soup(editor.get(f"/ledgers/co/{path}", query, follow=True))

    assert texts(read("entity/", ref=A, field="company:staff"), "#tally")[0].startswith("1 entry.")
    assert len(cells(read("log/query/", type0="company:staff", tag0=A))) == 1
    assert cells(read("entities/", type="Company", column="staff"))[0][-1] == "7"


def test_the_label_follows_its_field(ledger, editor, migrate, alder):
    migrate(renaming("name", "legal_name"))
    assert soup(editor.get("/ledgers/co/entity/", {"ref": A})).h1.text == "Alder"
    assert "code%3DA" in editor.get("/ledgers/co/search/", {"q": "alder"}).text


def test_a_second_click_on_remove_removes_nothing_more(admin, alder):
    plan = '[{"op": "drop_field", "field": "company:tag"}, {"op": "drop_field", "field": "company:staff"}]'
    admin.post("/ledgers/co/schema/plan/json/", {"text": plan})
    form = Form(admin, "/ledgers/co/schema/plan/")
    assert [len(form.send(remove=1).select(".plan-steps li")) for _ in range(2)] == [1, 1]


def test_a_dry_run_with_problems_is_not_listed_as_done(ledger, admin, alder):
    run_job(start_dry_run(ledger, [{"op": "change_type", "field": "company:name", "to": "int"}], admin.user).pk)
    for path in ("jobs/", "schema/migrations/"):
        assert texts(soup(admin.get(f"/ledgers/co/{path}")), "main .badge") == ["found problems"]


def test_forms_that_were_open_during_a_rename_come_back_in_the_new_names(ledger, editor, migrate, alder):
    new = Form(editor, "/ledgers/co/entities/new/?type=Company")
    change = Form(editor, f"/ledgers/co/edit/assert/?ref={A}&field=name")
    migrate(*SWAP, FIRM)
    for form, typed in (
        (new, {"key_code": "B", "field_name": "Birch", "field_staff": "7"}),
        (change, {"value": "Ash"}),
    ):
        assert "The ledger has been migrated" in words(form.send(400, **typed))
        form.send()
    assert [(item.staff, item.name) for item in ledger.store.find("Firm")] == [("Ash", None), ("Birch", 7)]
