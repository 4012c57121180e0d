"""What a run says became of its candidates, and the runs that follow an import."""

import pytest

from ledger_core import Actor, ReviewPolicy
from tests.markup import soup, words
from tests.models import companies
from workbench.imports.signals import imported
from workbench.jobs.running import run_job
from workbench.rules.models import DerivationRun
from workbench.rules.starting import start_run

MATCH = 'propose company:tag(C, "matched") :- company:exists(C).'
GOLDEN = 'propose company:staff(C, 1) :- company:tag(C, "matched").'


@pytest.mark.parametrize("in_worker", [True, False])
def test_after_an_import_each_rule_set_runs_after_those_that_it_reads(ledger, editor, in_worker):
    sdk = ledger.store
    a, *_ = companies(sdk, *"ABC")
    for name, text in (("golden", GOLDEN), ("match", MATCH)):
        sdk.rules.save(name, text)
        sdk.rules.set_policy(name, ReviewPolicy(auto_accept_above=0.5, run_after_import=True))
    imported.send(None, ledger=ledger, actor=Actor("1", "ada"), in_worker=in_worker)
    for job in DerivationRun.objects.all():
        run_job(job.pk)
        assert "of golden gave 3 candidates: 3 accepted" in words(soup(editor.get(f"/ledgers/co/jobs/{job.pk}/")))
    assert (sdk.get(a).staff, DerivationRun.objects.count()) == (1, in_worker)


def test_a_run_whose_candidate_was_rejected_does_not_send_anybody_to_an_empty_queue(ledger, editor):
    sdk = ledger.store
    companies(sdk, *"ABC")
    sdk.rules.save("match", MATCH)
    sdk.rules.run("match")
    sdk.review.decide(sdk.review.pending(), "reject", note="no")
    run_job((job := start_run(ledger, "match", editor.user)).pk)
    page = words(soup(editor.get(f"/ledgers/co/jobs/{job.pk}/")))
    assert "3 candidates: 3 rejected." in page and "Review them" not in page
