"""What must hold when a worker gets kill -9, on either broker."""

import zipfile

from tests.models import OWNERSHIP, Company

ROWS = 300


def _finishes_at_a_later_attempt(deployment, job):
    deployment.admin.wait_for(job)
    state, attempts = deployment.job(job)
    assert (state, attempts > 1) == ("done", True)


def an_import_lands_once(deployment, moment):
    name, text = deployment.new_ledger(), "code,name\n" + "".join(f"N{n},Newcomer {n}\n" for n in range(ROWS))
    with deployment.worker_killed(moment):
        job = deployment.admin.start_import(name, text)
    _finishes_at_a_later_attempt(deployment, job)
    with deployment.open(name) as sdk:
        [report] = sdk.imports.all()
        names = [entry.value for entry in sdk.since(0) if entry.type == "company:name"]
        assert (report.added, report.actor.name) == (ROWS, "admin")
        assert sorted(names[3:]) == sorted(f"Newcomer {n}" for n in range(ROWS))
        assert sdk.verify().ok


def a_run_lands_once(deployment, moment):
    name = deployment.new_ledger()
    with deployment.worker_killed(moment):
        job = deployment.admin.start_run(name, OWNERSHIP)
    _finishes_at_a_later_attempt(deployment, job)
    with deployment.open(name) as sdk:
        assert ([run.count for run in sdk.rules.runs()], len(list(sdk.review.pending()))) == ([2], 2)
        assert sdk.verify().ok


def a_package_keeps_its_cut(deployment, moment):
    name, admin, package = deployment.new_ledger(), deployment.admin, deployment.folder / "package.zip"
    with deployment.open(name) as sdk:
        with deployment.worker_killed(moment) as caught:
            job = admin.start_package(name)
            caught()
            sdk.set(Company.name, sdk.ref(Company, code="LATE"), "Latecomer")
            assert admin.download(job).status_code == 404
        _finishes_at_a_later_attempt(deployment, job)
        assert (len(sdk.history(sdk.ref(Company, code="LATE"))), sdk.verify().ok) == (1, True)
        package.write_bytes(admin.download(job).content)
        assert deployment.installation.run("verify", package, "--key", sdk.verifier_key).stdout.endswith("Verified.\n")
    with zipfile.ZipFile(package) as archive:
        content = b"".join(map(archive.read, archive.namelist()))
    assert (b"A Ltd" in content, b"Latecomer" in content) == (True, False)
