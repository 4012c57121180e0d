from ledger_core import ReviewPolicy
from tests.models import OWNERSHIP
from tests.workbench.rules.reading import links, said
from workbench.imports.signals import imported
from workbench.jobs.running import run_job
from workbench.rules import views
from workbench.rules.models import DerivationRun

LIST = "/ledgers/co/rules/"
RUNS, VERSIONS = LIST + "ownership/runs/", LIST + "ownership/versions/"


def test_a_run_is_one_job_however_often_it_is_asked_for_while_it_waits(editor, sdk):
    job_page = editor.post(RUNS).url
    assert editor.post(RUNS).url == job_page and "queued" in said(editor.get(RUNS))
    run_job(DerivationRun.objects.get().pk)
    assert "Version 1 gave 2 candidates: 2 waiting for review." in said(editor.get(job_page))
    [run] = sdk.rules.runs()
    assert f"editor Version 1 Commit {run.seq} 2 {run.digest[:12]}" in said(editor.get(RUNS))
    assert editor.get(links(editor.get(LIST), "2")[0]).status_code == 200


def test_a_failed_run_is_listed_with_its_reason_until_one_succeeds(editor, sdk):
    for text, listed in (("propose company:staff(C, 1 / 0) :- company:exists(C).", True), (OWNERSHIP, False)):
        sdk.rules.save("ownership", text)
        editor.post(RUNS)
        run_job(DerivationRun.objects.latest("created").pk)
        assert ("division by zero" in said(editor.get(RUNS))) == listed


def test_runs_are_paged_and_stop_at_the_time_bar(editor, sdk, monkeypatch):
    monkeypatch.setattr(views, "_RUNS_PER_PAGE", 2)
    first, second, third = (sdk.rules.run("ownership") for _ in range(3))
    assert editor.get(RUNS).context["runs"] == [third, second]
    assert editor.get(RUNS, {"before": editor.get(RUNS).context["before"]}).context["runs"] == [first]
    assert editor.get(RUNS, {"at": third.seq}).context["runs"] == [second, first]


def test_only_a_rule_set_that_asks_for_it_runs_after_an_import(ledger, editor, sdk):
    for name in ("by hand", "retired"):
        sdk.rules.save(name, OWNERSHIP)
    for name in ("ownership", "retired"):
        sdk.rules.set_policy(name, ReviewPolicy(run_after_import=True))
    sdk.rules.retire("retired")
    imported.send(None, ledger=ledger, actor=editor.user.actor, in_worker=True)
    run_job(DerivationRun.objects.get().pk)
    assert [(run.rule_set, run.actor) for run in sdk.rules.runs()] == [("ownership", editor.user.actor)]


def test_versions_are_compared_and_retired(editor, sdk):
    sdk.rules.save("ownership", OWNERSHIP.replace("ancestor(C, P) :-", "// <b>\nancestor(C, P) :-"))
    page = editor.get(VERSIONS)
    assert [line.text for line in page.context["lines"] if line.change] == ["// <b>"] and "// &lt;b&gt;" in page.text
    assert "Version 1 would be in force again." in said(page)
    done = said(editor.post(VERSIONS, {"version": 2, "reason": "too broad"}, follow=True))
    assert "Version 1 is in force" in done and "Retired by editor" in done and "too broad" in done
    assert "// &lt;b&gt;" in editor.get(links(page, "Start a new version from this text")[0]).text
    assert editor.get(VERSIONS, {"version": 3}).status_code == 404

    editor.post(VERSIONS, {"version": 1, "reason": "done", "all": ""})
    refused = editor.post(RUNS)
    assert "is retired" in said(refused) and not DerivationRun.objects.exists()
