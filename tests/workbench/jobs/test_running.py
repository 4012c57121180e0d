import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.utils import timezone

from ledger_core.errors import invalid_argument
from tests.installations import eventually
from tests.models import OWNERSHIP
from workbench.accounts.models import Membership
from workbench.jobs import places, presence, queueing, scheduler
from workbench.jobs.models import Job, Presence
from workbench.jobs.running import MOST_ATTEMPTS, run_job
from workbench.rules.models import DerivationRun
from workbench.schemas.starting import start_migration


@pytest.fixture
def editor(member):
    return member("editor")


@pytest.fixture
def submit(ledger, editor):
    ledger.store.rules.save("ownership", OWNERSHIP)
    return lambda title="Run": queueing.submit(
        DerivationRun(title=title, rule_set="ownership", version=1), ledger, editor.user
    )


@pytest.fixture
def job(submit):
    return submit()


def lose_worker(job, attempts):
    Job.objects.filter(pk=job.pk).update(state="running", attempts=attempts, due=timezone.now() - timedelta(seconds=1))
    scheduler.sweep()
    job.refresh_from_db()


def outcome(job):
    return Job.objects.values_list("state", "attempts").get(pk=job.pk)


def always_raising(monkeypatch, error):
    def perform(*_):
        raise error

    monkeypatch.setattr(DerivationRun, "perform", perform)


def test_a_job_that_runs_again_has_one_effect_and_names_who_asked(job, ledger):
    run_job(job.pk)
    run_job(job.pk)
    lose_worker(job, attempts=1)
    assert job.state == "queued"
    run_job(job.pk)
    [run] = ledger.store.rules.runs()
    assert (outcome(job), run.actor) == (("done", 2), job.requested_by.actor)


def test_a_worker_that_lost_its_lease_cannot_report(job, monkeypatch):
    def perform(self, progress):
        if self.attempts == 1:
            lose_worker(job, attempts=1)
            run_job(job.pk)
            raise invalid_argument("Too late.", "None.")

    monkeypatch.setattr(DerivationRun, "perform", perform)
    run_job(job.pk)
    assert outcome(job) == ("done", 2)


def test_a_job_that_keeps_losing_its_worker_stops(job):
    lose_worker(job, MOST_ATTEMPTS)
    assert (job.state, "stopped in the middle" in job.error) == ("failed", True)


def test_a_job_that_always_fails_stops_shows_why_and_can_be_retried(job, editor, monkeypatch, ledger):
    with monkeypatch.context() as patch:
        always_raising(patch, ZeroDivisionError("postgresql://a:hunter2@db"))
        for _ in range(MOST_ATTEMPTS + 2):
            run_job(job.pk)
    assert outcome(job) == ("failed", MOST_ATTEMPTS)
    for page in (editor.get("/ledgers/co/jobs/").text, editor.get(f"/ledgers/co/jobs/{job.pk}/").text):
        assert ("ZeroDivisionError" in page, "Retry" in page, "hunter2" in page) == (True, True, False)
    editor.post(f"/ledgers/co/jobs/{job.pk}/retry/")
    run_job(job.pk)
    editor.post(f"/ledgers/co/jobs/{job.pk}/retry/")
    assert (outcome(job), len(ledger.store.rules.runs())) == (("done", 1), 1)


def test_a_job_outwaits_a_migration_of_its_ledger_but_not_for_ever(submit, ledger):
    migration = start_migration(ledger, [{"op": "drop_field", "field": "company:tag"}], ledger.store.actor)
    Job.objects.update(state="running", due=timezone.now() + timedelta(hours=1))
    fresh, old = submit(), submit()
    Job.objects.filter(pk=old.pk).update(created=timezone.now() - timedelta(minutes=61))
    for job in [fresh, old] * (MOST_ATTEMPTS + 1):
        places.Places(["short"], each=1).offer(job.pk, "short", 0)
    assert (outcome(fresh), outcome(old)) == (("queued", 0), ("failed", MOST_ATTEMPTS))
    Job.objects.filter(pk=migration.pk).update(state="queued")
    run_job(migration.pk)
    run_job(fresh.pk)
    assert (outcome(fresh), ledger.generation, len(ledger.store.rules.runs())) == (("done", 1), 2, 1)


def test_a_refusal_is_not_tried_again(job, editor, monkeypatch):
    always_raising(monkeypatch, invalid_argument("<Row 3> is wrong.", "Mend it."))
    run_job(job.pk)
    assert outcome(job) == ("failed", 1)
    assert "&lt;Row 3&gt; is wrong. Mend it." in editor.get(f"/ledgers/co/jobs/{job.pk}/").text


def test_a_job_is_refused_once_its_asker_has_lost_the_role_and_a_retry_names_who_retried(job, member, ledger):
    Membership.objects.update(role="auditor")
    run_job(job.pk)
    assert (outcome(job), ledger.store.rules.runs()) == (("failed", 1), [])
    (admin := member("administrator")).post(f"/ledgers/co/jobs/{job.pk}/retry/")
    run_job(job.pk)
    assert [run.actor for run in ledger.store.rules.runs()] == [admin.user.actor]


@pytest.mark.parametrize(("who", "state"), [("asker", "cancelled"), ("administrator", "cancelled"), ("editor", "done")])
def test_only_its_asker_or_an_administrator_cancels_a_job(job, editor, member, ledger, who, state):
    (editor if who == "asker" else member(who, "other")).post(f"/ledgers/co/jobs/{job.pk}/")
    run_job(job.pk)
    assert (outcome(job)[0], len(ledger.store.rules.runs())) == (state, state == "done")


def test_a_cancellation_outlives_the_worker(job):
    Job.objects.update(state="running")
    queueing.cancel(job)
    lose_worker(job, attempts=1)
    assert job.state == "cancelled"


def test_a_worker_with_no_place_for_long_jobs_passes_them_on_and_still_runs_short_ones(monkeypatch):
    started, passed_on, release = [], [], threading.Event()

    def run(job_id):
        started.append(job_id)
        assert job_id != "migration" or release.wait(60)

    monkeypatch.setattr(places, "run_job", run)
    monkeypatch.setattr(places, "wake_worker", lambda *message: passed_on.append(message))
    worker = places.Places(["short", "long"], each=1)
    worker.closing = True
    with ThreadPoolExecutor(1) as pool:
        pool.submit(worker.offer, "migration", "long", 0)
        eventually(lambda: started)
        for message in (("import", "long", 0), ("import", "long", 3), ("run", "short", 0)):
            worker.offer(*message)
        release.set()
    assert (started, passed_on) == (["migration", "run"], [("import", "long", 1)])


def test_a_free_place_takes_what_waits_in_its_own_queue_without_a_message(submit):
    first, second, long = submit(), submit(), submit()
    Job.objects.filter(pk=long.pk).update(waits_in="long")
    places.Places(["short"], each=1).offer(first.pk, "short", 0)
    assert [outcome(job)[0] for job in (first, second, long)] == ["done", "done", "queued"]


def test_the_pages_and_the_command_tell_when_no_worker_is_alive(job, editor, workbench):
    def warnings():
        pages = editor.get("/ledgers/co/jobs/").text, editor.get(f"/ledgers/co/jobs/{job.pk}/").text
        return ["No worker is alive" in page for page in pages]

    presence.announce(presence.DUTIES)
    assert (warnings(), workbench("health").out) == (
        [False, False],
        "short: 1 alive\nlong: 1 alive\nscheduler: 1 alive\n",
    )
    Presence.objects.filter(duty="short").update(until=timezone.now())
    assert (warnings(), "short: 0 alive" in workbench("health", status=1).out) == ([True, True], True)


def test_the_list_pages_through_every_job_once(submit, editor):
    jobs = [submit() for _ in range(52)]
    Job.objects.update(created=timezone.now())
    first = editor.get("/ledgers/co/jobs/").context
    second = editor.get(f"/ledgers/co/jobs/?before={first['older']}").context
    assert sorted(job.pk for job, _ in [*first["rows"], *second["rows"]]) == sorted(job.pk for job in jobs)
    assert (second["older"], editor.get("/ledgers/co/jobs/?before=x").status_code) == (None, 404)
    assert editor.get("/ledgers/co/jobs/?state=failed").context["rows"] == []
