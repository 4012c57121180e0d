"""What people find once a ledger has been migrated."""

import json
from zipfile import ZipFile

import pytest
from django.core.files.base import ContentFile

from ledger_core import verify_package
from tests.models import OWNERSHIP, Company, accept_all, companies
from workbench.accounts.tokens import issue_token
from workbench.imports.models import Import, Upload
from workbench.jobs.queueing import submit
from workbench.jobs.running import run_job
from workbench.packages.models import LedgerCheck

RENAME = {"op": "rename_field", "field": "company:name", "to": "legal_name"}
TO_FIRM = {"op": "rename_entity", "entity": "Company", "to": "Firm"}
SEALED = "/ledgers/co--sealed-1/"


def test_members_read_the_sealed_ledger_and_each_entry_leads_to_its_original(alder, member, migrate):
    auditor = member("auditor")
    migrate(RENAME)
    entry = auditor.get(f"/ledgers/co/entries/{alder}/").text
    assert "company:legal_name" in entry and f'href="{SEALED}entries/{alder}/"' in entry
    original = auditor.get(f"{SEALED}entries/{alder}/").text
    assert "company:name" in original and "Sealed by a migration" in original and "<dt>Original" not in original
    listed = auditor.get("/ledgers/co/schema/migrations/").text
    assert "Rename company:name to legal_name." in listed and f'href="{SEALED}"' in listed
    assert [item.name for item in auditor.get("/ledgers/").context["ledgers"]] == ["co"]
    assert member(None).get(SEALED).status_code == auditor.get("/ledgers/co--sealed-2/").status_code == 404


def test_every_section_of_the_sealed_ledger_opens_and_none_writes(ledger, alder, admin, migrate):
    migrate(RENAME)
    for section in admin.get(SEALED).context["page"].sections:
        assert (section.url.startswith(SEALED), admin.get(section.url, follow=True).status_code) == (True, 200)
    assert admin.post(f"{SEALED}schema/new/", {"name": "A", "key": "id", "key_type": "int"}).status_code == 403


def test_the_sealed_ledger_verifies_and_exports_and_earlier_packages_still_verify(
    ledger, alder, admin, migrate, workbench, tmp_path
):
    workbench("export", "co", tmp_path / "before.zip")
    key = ledger.store.verifier_key
    migrate(RENAME)
    check = submit(LedgerCheck(title="Verify"), ledger.predecessor, admin.user)
    run_job(check.pk)
    check.refresh_from_db()
    assert check.result and f"commit {ledger.store_of(1).sealed.seq}" in check.result.subject
    workbench("verify", "co--sealed-1", "--key", key)
    workbench("export", "co--sealed-1", tmp_path / "after.zip")
    assert verify_package(tmp_path / "before.zip", key=key) and verify_package(tmp_path / "after.zip", key=key)
    assert json.loads(workbench("show", "co--sealed-1", "Company", "--format", "jsonl").out)["name"] == "Alder"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("entity/?ref=company%2Fcode%3DA&at=3", "entity/?ref=firm%2Flegal_name%3DAlder&at=3"),
        ("entity/?ref=company%2Flegal_name%3DAlder", "entity/?ref=firm%2Flegal_name%3DAlder"),
        ("entities/?type=Company", "entities/?type=Firm"),
        ("schema/field/?entity=Company&field=tag", "schema/field/?entity=Firm&field=mark"),
    ],
)
def test_an_old_link_leads_to_the_same_page(alder, admin, member, migrate, old, new):
    migrate(RENAME, {"op": "change_identity", "entity": "Company", "to": ["legal_name"]})
    migrate({"op": "rename_field", "field": "company:tag", "to": "mark"}, TO_FIRM)
    response = admin.get(f"/ledgers/co/{old}", follow=True)
    assert (response.status_code, response.redirect_chain) == (200, [(f"/ledgers/co/{new}", 302)])
    assert member(None).get(f"/ledgers/co/{old}").status_code == 404


def test_a_link_that_never_led_anywhere_is_still_refused(alder, admin, migrate):
    migrate(TO_FIRM)
    assert admin.get("/ledgers/co/entity/?ref=company/code=Z").status_code == 404


def test_an_import_that_was_mapped_to_the_old_names_is_refused(ledger, alder, admin, migrate):
    upload = Upload(ledger=ledger, name="more.csv", reading={})
    upload.content.save("more.csv", ContentFile(b"code,name\nB,Birch\n"))
    job = submit(Import(upload=upload, options={"entity": "Company", "keys": ["code"]}), ledger, admin.user)
    migrate(RENAME)
    run_job(job.pk)
    job.refresh_from_db()
    assert (job.state, "has been migrated since" in job.error) == ("failed", True)
    assert "company:name" not in ledger.store.schema.predicates


def test_the_command_tries_a_plan_and_then_runs_it(ledger, alder, workbench, tmp_path):
    plan, seq = tmp_path / "plan.json", ledger.store.head().seq
    plan.write_text(json.dumps([{"op": "change_type", "field": "company:name", "to": "int"}]))
    assert f"Problem: Step 1, entry {alder}" in workbench("migrate_ledger", "co", plan, "--dry-run", status=1).out
    assert '"Alder"' in workbench("migrate_ledger", "co", plan, status=1).err
    plan.write_text("[{")
    assert f"{plan}: Line 1, column 3" in workbench("migrate_ledger", "co", plan, status=2).err
    plan.write_text(json.dumps([RENAME]), encoding="utf-8-sig")
    assert "Claims changed: 1." in workbench("migrate_ledger", "co", plan, "--dry-run").out
    assert ledger.store.head().seq == seq
    assert "sealed, as co--sealed-1" in workbench("migrate_ledger", "co", plan).out
    assert ledger.store.get(Company, code="A").legal_name == "Alder"
    assert "is sealed" in workbench("migrate_ledger", "co--sealed-1", plan, status=2).err


def test_a_token_and_its_addresses_outlive_a_migration(ledger, alder, member, client, migrate):
    headers = {"Authorization": f"Bearer {issue_token(member('auditor').user, ledger, 'feed', 'auditor')}"}
    migrate(RENAME)
    for name, field in (("co", "legal_name"), ("co--sealed-1", "name")):
        found = client.get(f"/api/v1/ledgers/{name}/entity", {"address": "company/code=A"}, headers=headers)
        assert found.json()["fields"][field] == "Alder"


def test_a_package_with_a_decision_from_before_the_cut_nests_the_sealed_ledger(ledger, migrate, workbench, tmp_path):
    ledger.store.set(Company.parent, *companies(ledger.store, "A", "B"))
    ledger.store.rules.save("ownership", OWNERSHIP)
    accept_all(ledger.store, "ownership")
    migrate(TO_FIRM)
    workbench("export", "co", tmp_path / "out.zip")
    with ZipFile(tmp_path / "out.zip") as package:
        assert any("predecessor" in name for name in package.namelist())
    assert verify_package(tmp_path / "out.zip", key=ledger.store.verifier_key)
