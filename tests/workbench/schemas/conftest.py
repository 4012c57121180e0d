import pytest

from ledger_core import Actor
from tests.models import Company
from workbench.jobs.running import run_job
from workbench.schemas.starting import start_migration


@pytest.fixture
def alder(ledger):
    """The id of the claim that names the company A."""
    return ledger.store.set(Company.name, ledger.store.ref(Company, code="A"), "Alder")


@pytest.fixture
def migrate(ledger):
    def run(*plan, ending="done"):
        job = start_migration(ledger, plan, Actor("test", "Ada"))
        run_job(job.pk)
        job.refresh_from_db()
        assert job.state == ending, job.error
        return job

    return run
