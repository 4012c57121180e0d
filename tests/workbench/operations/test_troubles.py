"""What the workbench says when its disk is full, its bucket is away, or its database has lost a commit."""

import sqlite3
from contextlib import closing
from datetime import timedelta

from botocore.exceptions import ClientError
from django.contrib.sessions.models import Session
from django.core.files.storage import default_storage
from django.db import connection
from django.utils import timezone

from ledger_core import ErrorCode, LedgerError
from tests.markup import Form, soup
from tests.models import companies
from tests.workbench.api.conftest import Api
from workbench.environment import Environment
from workbench.jobs.signals import swept
from workbench.ledgers.pages import status_of


def test_on_a_full_disk_reads_work_and_writes_say_why_they_do_not(transactional_db, ledger, admin):
    api = Api(admin.user, ledger, "administrator")
    with connection.cursor() as cursor:
        cursor.execute("CREATE TABLE ballast (bytes BLOB)")
        for event in ("UPDATE ON accounts_apitoken", "INSERT ON jobs_job"):
            growing = "BEGIN INSERT INTO ballast VALUES (zeroblob(5000000)); END"
            cursor.execute(f"CREATE TRIGGER grow_{event[0]} BEFORE {event} {growing}")
        cursor.execute("PRAGMA max_page_count = 1")
    try:
        assert api.get("/entities", type="Company")["items"] == []
        assert api.post("/support-checks", status=503)["code"] == "STORAGE_FULL"
    finally:
        undoing = "PRAGMA max_page_count = 1000000; DROP TRIGGER grow_U; DROP TRIGGER grow_I; DROP TABLE ballast"
        connection.connection.executescript(undoing)


def test_a_bucket_that_answers_503_is_an_outage(ledger, admin, monkeypatch):
    def slow_down(*_, **__):
        raise ClientError({"Error": {"Code": "SlowDown"}, "ResponseMetadata": {"HTTPStatusCode": 503}}, "PutObject")

    monkeypatch.setattr(default_storage, "save", slow_down)
    api = Api(admin.user, ledger, "editor")
    assert api.post("/uploads", "Code\nA\n", name="a.csv", status=503)["code"] == "SERVER_UNREACHABLE"


def test_administrators_are_told_that_the_log_went_back(ledger, admin, editor):
    with closing(sqlite3.connect(":memory:")) as copy, closing(sqlite3.connect(ledger.path)) as live:
        live.backup(copy)
        companies(ledger.store, "LOST")
        copy.backup(live)
    form = Form(admin, "/ledgers/co/", "#lost-commit")
    assert "The log went back. Commit 3," in form.page.text and "went back" not in editor.get("/ledgers/co/").text
    form.send()
    assert not soup(admin.get("/ledgers/co/")).select("#lost-commit")


def test_expired_sessions_are_purged(admin, editor):
    Session.objects.filter(pk=editor.session.session_key).update(expire_date=timezone.now() - timedelta(seconds=1))
    assert not any(answer is True for _, answer in [swept.send(None), swept.send(None)][-1])
    assert Session.objects.get().pk == admin.session.session_key


def test_a_failed_store_is_the_servers_fault_on_pages_too():
    assert status_of(LedgerError(ErrorCode.STORAGE_FAILED, "No.", remedy="Look.")) == 500


def test_an_ipv6_address_keeps_its_brackets():
    given = Environment.read({"WORKBENCH_URL": "http://[fd00::7]:8000"})
    assert (given.origin, given.hosts) == ("http://[fd00::7]:8000", ("[fd00::7]",))


def test_the_apis_limits_answer_as_limits(ledger, admin):
    api = Api(admin.user, ledger, "administrator")
    too_many = [{"op": "create", "entity": "company/code=A"}] * 10_001
    answers = (api.write(*too_many, status=400), api.get("/entities", type="Company", limit=1001, status=400))
    assert [answer["code"] for answer in answers] == ["LIMIT_EXCEEDED"] * 2
