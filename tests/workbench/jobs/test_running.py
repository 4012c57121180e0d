from datetime import timedelta

import pytest
from django.utils import timezone

from tests.models import OWNERSHIP
from workbench.jobs import queueing, scheduler
from workbench.jobs.models import Job
from workbench.jobs.running import MOST_ATTEMPTS, run_job
from workbench.rules.models import DerivationRun


@pytest.fixture
def job(ledger, member):
    ledger.store.rules.save("ownership", OWNERSHIP)
    return queueing.submit(DerivationRun(title="Run", rule_set="ownership", version=1), ledger, member("editor").user)


def lose_worker(job, attempts):
    Job.objects.filter(pk=job.pk).update(state="running", attempts=attempts, due=timezone.now() - timedelta(seconds=1))
    scheduler.sweep()
    job.refresh_from_db()


def test_a_job_that_runs_again_has_one_effect_and_names_who_asked(job, ledger):
    run_job(job.pk)
    run_job(job.pk)
    lose_worker(job, attempts=1)
    assert job.state == "queued"
    run_job(job.pk)
    job.refresh_from_db()
    [run] = ledger.store.rules.runs()
    assert (job.state, job.attempts, run.actor) == ("done", 2, job.requested_by.actor)


def test_a_job_that_keeps_losing_its_worker_stops(job):
    lose_worker(job, MOST_ATTEMPTS)
    assert (job.state, "stopped in the middle" in job.error) == ("failed", True)


def test_a_cancelled_job_does_not_run(job, ledger):
    queueing.cancel(job)
    run_job(job.pk)
    assert ledger.store.rules.runs() == []
