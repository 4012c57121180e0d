from datetime import timedelta

import psycopg
import pytest
from django.conf import settings
from django.utils import timezone

from ledger_core import Actor, ErrorCode, LedgerError, SDKStore
from workbench.accounts.models import first_administrator
from workbench.jobs import queueing
from workbench.jobs.models import Job
from workbench.jobs.running import run_job
from workbench.ledgers.models import Ledger
from workbench.schemas.starting import start_migration

RENAME = {"op": "rename_field", "field": "company:name", "to": "legal_name"}
ADA = Actor("test", "Ada")


def ended(job):
    run_job(job.pk)
    job.refresh_from_db()
    return job.state


def stores_in(folder):
    """As their files are named, or would be."""
    if settings.DATABASE_URL:
        with psycopg.connect(settings.DATABASE_URL) as server:
            schemas = server.execute("SELECT nspname FROM pg_namespace WHERE nspname LIKE 'ledger%'").fetchall()
        return sorted({"ledger_co": "co.db", "ledger2_co": "co.2.db"}[name] for [name] in schemas)
    return sorted(path.name for path in (folder / "ledgers").glob("*.db"))


def test_the_name_leads_to_the_new_store_and_the_old_one_is_sealed(ledger, alder, migrate):
    old = ledger.store
    job = migrate(RENAME)
    new = Ledger.named("co").store
    assert new.get("Company", code="A").legal_name == "Alder"
    assert (new.entry(alder).predicate, new.predecessor.entry(alder).predicate) == (
        "company:legal_name",
        "company:name",
    )
    assert (new.migration.seq, new.migration.actor, old.sealed.data["successor"]) == (job.seq, ADA, new.origin)
    assert old.verify() and new.verify()
    with pytest.raises(LedgerError) as refusal:
        old.set("company:name", "company/code=A", "Late")
    assert refusal.value.code == ErrorCode.LEDGER_SEALED


def test_a_field_that_takes_a_renamed_ones_name_never_mixes_with_it(ledger, alder, migrate):
    migrate(RENAME)
    schema = ledger.store.schema_json()
    schema["entities"][0]["fields"].append({"name": "name"})
    ledger.store.update_schema(schema)
    ledger.store.set("company:name", "company/code=A", "Aldie")
    migrate({"op": "rename_entity", "entity": "Company", "to": "Firm"})
    said = [(entry.predicate, entry.value) for entry in ledger.store.history("firm/code=A")]
    assert said == [("firm:legal_name", "Alder"), ("firm:name", "Aldie")]
    assert [bool(store.verify()) for store in ledger.stores()] == [True, True, True]


def test_a_write_is_refused_at_once_while_a_migration_runs_and_only_then(ledger, alder):
    same = Job.objects.filter(pk=start_migration(ledger, [RENAME], ADA).pk)
    ledger.store.set("company:name", "company/code=A", "While it waits")
    same.update(state="running", due=timezone.now() + timedelta(minutes=1))
    with pytest.raises(LedgerError, match="is being migrated"):
        ledger.store.set("company:name", "company/code=A", "While it runs")
    Ledger.found("other").store.configure()
    same.update(due=timezone.now())
    ledger.store.set("company:name", "company/code=A", "After its worker died")
    assert len(ledger.store.history("company/code=A")) == 3


def test_a_plan_with_problems_fails_and_changes_nothing(ledger, alder, migrate, data_folder):
    root = ledger.store.head().root
    job = migrate({"op": "change_type", "field": "company:name", "to": "int"}, ending="failed")
    assert f"entry {alder}" in job.error and '"Alder"' in job.error
    assert (ledger.store.head().root, stores_in(data_folder)) == (root, ["co.db"])


def test_cancelled_at_any_report_of_progress_it_leaves_nothing_and_runs_again(ledger, alder, data_folder):
    job, root, stages = start_migration(ledger, [RENAME], ADA), ledger.store.head().root, []

    def cancel_at_a_new_stage(stage, *_):
        if stage not in stages:
            stages.append(stage)
            raise LedgerError(ErrorCode.CANCELLED, "Cancelled.", remedy="")

    while True:
        try:
            job.perform(cancel_at_a_new_stage)
            break
        except LedgerError as error:
            assert (error.code, ledger.store.head().root) == (ErrorCode.CANCELLED, root)
            assert stores_in(data_folder) == ["co.db"]
    assert {"Trying the plan", "Replaying the log", "Comparing the two ledgers"} <= set(stages)
    assert ledger.generation == 2


def test_a_job_that_runs_again_after_the_switch_finds_its_own_result(ledger, alder, migrate):
    job = migrate(RENAME, {"op": "change_type", "field": "company:legal_name", "to": "keyword", "values": {"x": 1.5}})
    seq = job.seq
    Job.objects.filter(pk=job.pk).update(state="failed", seq=None)
    queueing.retry(job, first_administrator())
    assert (ended(job), job.seq, ledger.generation) == ("done", seq, 2)


def test_of_two_plans_for_one_generation_the_second_is_refused(ledger, alder):
    first = start_migration(ledger, [RENAME], ADA)
    second = start_migration(ledger, [{"op": "drop_field", "field": "company:tag"}], ADA)
    assert (ended(first), ended(second), ledger.generation) == ("done", "failed", 2)
    assert "migrated since this plan was made" in second.error


@pytest.mark.parametrize("plan", [[], [{"op": "shout"}], ["drop"], [RENAME | {"field": "company:nam"}]])
def test_a_plan_that_does_not_fit_starts_no_job(ledger, plan):
    with pytest.raises(LedgerError):
        start_migration(ledger, plan, ADA)
    assert not Job.objects.exists()


def test_another_ledger_in_the_successors_place_is_not_overwritten(ledger, migrate):
    SDKStore.from_schema_classes([], ledger.location_of(2)).close()
    assert "already a ledger" in migrate(RENAME, ending="failed").error
    assert ledger.generation == 1


@pytest.mark.parametrize("name", ["co--sealed-1", "co--SEALED-x"])
def test_no_ledger_can_take_the_name_of_a_sealed_one(name):
    with pytest.raises(LedgerError, match="marks a sealed one"):
        Ledger.found(name)


def test_while_it_holds_the_lock_every_section_reads_and_a_form_is_told_why_it_cannot_write(ledger, alder, admin):
    job, seen = start_migration(ledger, [RENAME], ADA), []
    Job.objects.update(state="running", due=timezone.now() + timedelta(minutes=9))

    def visit(stage, *_):
        if stage == "Replaying the log" and not seen:
            sections = admin.get("/ledgers/co/").context["page"].sections
            seen.append({admin.get(section.url, follow=True).status_code for section in sections})
            refusal = admin.post("/ledgers/co/schema/new/", {"name": "Ship", "key": "id", "key_type": "int"})
            seen.append((refusal.status_code, "is being migrated" in refusal.text, 'value="Ship"' in refusal.text))

    job.perform(visit)
    assert seen == [{200}, (503, True, True)]
