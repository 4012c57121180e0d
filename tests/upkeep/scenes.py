"""What the tests do inside an installation. Each process of a scene is a fork, with connections of its own."""

import io
import json
import multiprocessing
import os
import signal
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.db import connection
from django.test import Client
from django.utils import timezone

from ledger_core import Actor, LedgerError, SDKStore, verify_package
from ledger_core.storage.database import Database
from tests.fixtures.make_installations_1 import PASSWORD
from tests.installations import eventually
from tests.models import OWNERSHIP, Company, Holding, accept_all, companies
from workbench import home
from workbench.accounts import roles
from workbench.accounts.models import ApiToken, Membership, Role, User
from workbench.imports.models import Upload
from workbench.jobs.models import Job
from workbench.jobs.running import run_job
from workbench.ledgers.models import Ledger
from workbench.schemas.starting import start_migration

ADA = Actor("test", "Ada")
RENAME = [{"op": "rename_field", "field": "company:name", "to": "legal_name"}]
FORKS = multiprocessing.get_context("fork")


def play(scene, *arguments):
    home.prepare()
    print(json.dumps(globals()[scene](*arguments), default=str))


def forked(target, *arguments):
    connection.close()
    process = FORKS.Process(target=target, args=arguments, daemon=True)
    process.start()
    return process


def found():
    ledger = Ledger.found("co")
    schema = SDKStore.from_schema_classes([Company, Holding]).schema_json()
    schema["entities"][0]["fields"].append({"name": "scan", "type": "blob"})
    ledger.store.update_schema(schema)
    one, other = companies(ledger.store, "A", "B")
    ledger.store.set(Company.parent, one, other)
    ledger.store.rules.save("ownership", OWNERSHIP)
    accept_all(ledger.store, "ownership")
    write(ledger, 0)
    return ledger


def write(ledger, number):
    store = ledger.store
    with store.transaction() as tx:
        tx.set("company:staff", "company/code=A", number)
        tx.set("company:scan", "company/code=A", store.blobs.put(b"scan %d" % number))


def written(store):
    numbers = [entry.value for entry in store.history("company/code=A", "company:staff")]
    scans = [store.blobs.get(entry.value) for entry in store.history("company/code=A", "company:scan")]
    assert scans == [b"scan %d" % number for number in numbers]
    return numbers


@contextmanager
def writing(ledger):
    """Another process writes all the while. Gives the list of each write's generation, or its error's code."""

    def keep_writing():
        for number in count(1):
            try:
                write(ledger, number)
                outcomes.append(ledger.generation)
            except LedgerError as error:
                outcomes.append(error.code.value)
            if ended.wait(0.01):
                return

    connection.close()
    with FORKS.Manager() as manager:
        outcomes, ended, result = manager.list(), FORKS.Event(), []
        writer = forked(keep_writing)
        eventually(lambda: len(outcomes))
        try:
            yield outcomes, result
        finally:
            ended.set()
            writer.join()
        assert writer.exitcode == 0
        result += outcomes


def migrate_during_writes():
    ledger = found()
    with writing(ledger) as (outcomes, result):

        def once_a_write_is_refused(*arguments, migrate=SDKStore.migrate, **options):
            eventually(lambda: "LEDGER_BUSY" in list(outcomes))
            return migrate(*arguments, **options)

        SDKStore.migrate = once_a_write_is_refused
        run_job(start_migration(ledger, RENAME, ADA).pk)
        eventually(lambda: 2 in list(outcomes))
    return {"outcomes": result, "written": written(ledger.store), "job": Job.objects.get().state}


def _run_and_die_at(job_id, point):
    """The points lie before and after each commit of either store, and at each new stage of the work."""
    passed, stages, transaction, migrate = count(1), set(), Database.transaction, SDKStore.migrate

    def perhaps_die():
        if next(passed) == point:
            os.kill(os.getpid(), signal.SIGKILL)

    @contextmanager
    def mortal_transaction(self, *arguments, **options):
        outermost = not self.writing
        with transaction(self, *arguments, **options):
            yield
            if outermost:
                perhaps_die()
        if outermost:
            perhaps_die()

    def at_each_stage(stage, *_):
        if stage not in stages:
            stages.add(stage)
            perhaps_die()

    Database.transaction = mortal_transaction
    SDKStore.migrate = lambda *arguments, **options: migrate(*arguments, **options | {"progress": at_each_stage})
    run_job(job_id)


def migrate_and_be_killed_everywhere():
    """After each death the ledger must take a write, which the next attempt must carry over."""
    ledger, deaths = found(), []
    job = start_migration(ledger, RENAME, ADA)
    for point in count(1):
        before = ledger.store.head().root
        (attempt := forked(_run_and_die_at, job.pk, point)).join()
        if attempt.exitcode != -signal.SIGKILL:
            break
        deaths.append([ledger.generation, ledger.store.head().root == before])
        Job.objects.update(due=timezone.now())
        write(ledger, point)
        Job.objects.update(state="queued", attempts=0)
    job.refresh_from_db()
    verdicts = [store.verify().failures for store in ledger.stores()]
    return {"deaths": deaths, "job": [job.state, job.error], "written": written(ledger.store), "failures": verdicts}


def populate():
    ledger, user = found(), User.objects.create_user("zoë", password="a long password")
    roles.assign(ledger, user, Role.REVIEWER, ADA)
    ApiToken.objects.create(owner=user, ledger=ledger, role="auditor", name="feed", digest="d", ending="abcd")
    default_storage.save("packages/1/package.zip", ContentFile(b"zipped"))
    run_job(start_migration(ledger, RENAME, ADA).pk)
    assert ledger.predecessor.store.checkpoint()
    return ledger


def back_up_during_writes(folder):
    ledger, said = populate(), io.StringIO()
    with writing(ledger) as (outcomes, _):
        before = len(outcomes)
        call_command("backup", folder, stdout=io.StringIO(), stderr=said)
        during = len(outcomes)
        eventually(lambda: len(outcomes) > during + 1)
    return {"before": before, "warning": said.getvalue()} | describe()


def describe():
    ledger, user = Ledger.named("co"), User.objects.get()
    store = ledger.store
    return {
        "roots": [store.as_of(seq).root.hex() for seq in range(1, store.head().seq + 1)],
        "written": written(store),
        "rest": {
            "sealed": ledger.predecessor.store.head().root.hex(),
            "user": [user.actor.id, user.username, user.date_joined, user.check_password("a long password")],
            "roles": list(Membership.objects.values_list("ledger__name", "role")),
            "tokens": list(ApiToken.objects.values_list()),
            "jobs": list(Job.objects.values_list("id", "kind", "state", "created")),
            "file": default_storage.open("packages/1/package.zip").read(),
            "key": str(home.signing_key().verifier(store.origin)) == store.verifier_key,
            "secret": Path(home.settings.HOME, "secret.key").read_text(),
        },
    }


def describe_and_go_on():
    """New rows and new commits must find their numbers free."""
    described = describe()
    write(ledger := Ledger.named("co"), -1)
    assert verify_package(ledger.store.export_package("audit.zip").path, key=ledger.store.verifier_key)
    roles.assign(Ledger.found("new"), User.objects.create_user("newcomer"), Role.EDITOR, ADA)
    return described


def undo_the_django_migrations_of(app):
    call_command("migrate", app, "zero", verbosity=0)


def use_the_first_release(token, invitation):
    """Reads what a frozen installation holds, and then writes by a token, a merge and an undo."""
    ledger, client = Ledger.named("co"), Client(SERVER_NAME="localhost")
    store, alder = ledger.store, "company/code=A"

    def tables():
        cuts = {day: store.as_of(valid_at=day) for day in ("2024-02-15", "2024-03-15")} | {"today": store.head()}
        return {day: [[row.legal_name, row.staff] for row in cut.find("Company")] for day, cut in cuts.items()}

    before = tables()
    with Upload.objects.get().opened() as upload:
        kept = {
            "sealed name": ledger.predecessor.store.get(alder).name,
            "accepted": store.get(alder).group.address,
            "scan": store.blobs.get(store.get(alder).scan).decode(),
            "document": store.documents.read_value("urn:policy:7"),
            "views": list(store.views.definitions()),
            "roles": sorted(Membership.objects.values_list("user__username", "role")),
            "upload": upload.content.read().decode(),
        }
    write = {"writes": [{"op": "set", "entity": "company/code=B", "field": "staff", "value": 66}]}
    answers = {
        "write by token": client.post(
            "/api/v1/ledgers/co/transactions", write, "application/json", headers={"Authorization": f"Bearer {token}"}
        ),
        "invitation": client.get(f"/accounts/invitation/{invitation}/"),
        "sign-in": client.post("/accounts/sign-in/", {"username": "zoë", "password": PASSWORD}),
        "entity page": client.get("/ledgers/co/entity/", {"ref": alder}),
    }
    store.branches.get("open").merge()
    store.imports.undo(store.imports.all()[-1].id, reason="January was a draft")
    statuses = {name: answer.status_code for name, answer in answers.items()}
    return {"before": before, "kept": kept, "answers": statuses, "after": tables()}
