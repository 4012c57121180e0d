"""What must hold when a worker gets kill -9, on either broker."""

import zipfile

from ledger_core import verify_package
from tests.installations import eventually

NAMES = [f"Newcomer {number}" for number in range(300)]
NEWCOMERS = "code,name\n" + "".join(f"N{number},{name}\n" for number, name in enumerate(NAMES))


def _finishes_at_a_later_attempt(deployment, job):
    deployment.admin.wait_for(job)
    assert deployment.job(job, "attempts") > (1,)


def newcomers_are_there_once(deployment, name, job):
    _finishes_at_a_later_attempt(deployment, job)
    with deployment.open(name) as sdk:
        [report] = sdk.imports.all()
        names = [entry.value for entry in sdk.since(0) if entry.type == "company:name"]
        assert (report.added, report.actor.name, sorted(names[3:])) == (len(NAMES), "admin", sorted(NAMES))
        assert sdk.verify().ok


def an_import_lands_once(deployment, moment):
    name, admin = deployment.new_ledger(), deployment.admin
    with deployment.worker_killed(moment):
        job = admin.start_import(name, admin.upload(name, NEWCOMERS))
    newcomers_are_there_once(deployment, name, job)


def ran_once(deployment, name, job):
    deployment.admin.wait_for(job)
    with deployment.open(name) as sdk:
        assert ([run.count for run in sdk.rules.runs()], len(list(sdk.review.pending()))) == ([2], 2)
        assert sdk.verify().ok


def a_run_lands_once(deployment, moment):
    name = deployment.new_ledger()
    with deployment.worker_killed(moment):
        job = deployment.admin.start_run(name)
    _finishes_at_a_later_attempt(deployment, job)
    ran_once(deployment, name, job)


def a_package_keeps_its_cut(deployment, moment):
    name, admin, package = deployment.new_ledger(), deployment.admin, deployment.folder / "package.zip"
    with deployment.worker_killed(moment) as caught:
        job = admin.start_package(name)
        caught()
        assert (admin.write(name, "latecomer").status_code, admin.download(job).status_code) == (200, 404)
    _finishes_at_a_later_attempt(deployment, job)
    package.write_bytes(admin.download(job).content)
    with deployment.open(name) as sdk:
        late, exports = ([e for e in sdk.since(0) if e.type == kind] for kind in ("company:tag", "$package"))
        assert (len(late), len(exports), sdk.verify().ok) == (1, 1, True)
        assert verify_package(package, key=sdk.verifier_key).ok
    with zipfile.ZipFile(package) as archive:
        content = b"".join(map(archive.read, archive.namelist()))
    assert (b"A Ltd" in content, b"latecomer" in content) == (True, False)
    eventually(lambda: len(deployment.stored(f"packages/{job.split('/')[4]}")) == 1)


def a_migration_switches_once(deployment, moment):
    """A write between the two attempts goes to whichever store is live then, and must be in the new one."""
    name, admin = deployment.new_ledger(), deployment.admin
    with deployment.worker_killed(moment) as caught:
        job = admin.start_migration(name)
        caught()
        assert admin.get(f"/ledgers/{name}/entities/").status_code == 200
    eventually(lambda: admin.write(name, "meanwhile").ok, 180)
    _finishes_at_a_later_attempt(deployment, job)
    assert [admin.api(name, "")["generation"] for _ in admin.servers] == [2] * len(admin.servers)
    with deployment.open(name) as old, deployment.open(name, 2) as new:
        said = [(entry.type, entry.value) for entry in new.since(0) if entry.type.endswith(("name", ":tag"))]
        assert said == [*(("company:legal_name", f"{code} Ltd") for code in "ABC"), ("company:tag", "meanwhile")]
        assert (old.sealed.data["successor"], new.migration.actor.name) == (new.origin, "admin")
        assert (old.verify().ok, new.verify().ok) == (True, True)


IN_THE_MIDDLE = [
    (an_import_lands_once, "about to commit"),
    (a_run_lands_once, "about to commit"),
    (a_package_keeps_its_cut, "has stored a file"),
    (a_migration_switches_once, "about to commit"),
]
