"""`workbench serve`, with its own worker on the SQLite broker."""

import socket
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest

from tests.production import killings
from tests.production.deployments import Embedded, running

DORADO = "code,name\nD,Dorado\n"


@pytest.fixture(scope="module")
def embedded(tmp_path_factory):
    with running(Embedded, tmp_path_factory.mktemp("embedded")) as deployment:
        yield deployment


@pytest.mark.parametrize(
    ("outcome", "moment"),
    [
        *killings.IN_THE_MIDDLE,
        (killings.a_run_lands_once, "about to report"),
        (killings.a_package_keeps_its_cut, "about to report"),
    ],
)
def test_a_worker_is_killed(embedded, outcome, moment):
    outcome(embedded, moment)


def test_migrations_in_every_long_place_do_not_hold_up_a_rule_run(embedded):
    admin, (first, second, third) = embedded.admin, (embedded.new_ledger() for _ in range(3))
    with embedded.worker_held("working") as caught:
        long = [admin.start_migration(first)]
        caught()
        with embedded.worker_held("working") as caught_too:
            long.append(admin.start_migration(second))
            caught_too()
            long.append(admin.start_package(third))
            killings.ran_once(embedded, third, admin.start_run(third))
            assert embedded.job(long[-1]) == ("queued", 0)
    for job in long:
        admin.wait_for(job)


def test_a_job_that_always_fails_stops_shows_why_and_is_retried_once_the_cause_is_gone(embedded):
    name, admin = embedded.new_ledger(), embedded.admin
    file = embedded.installation.home / "files/uploads" / (upload := admin.upload(name, DORADO))
    file.unlink()
    page = admin.wait_for(job := admin.start_import(name, upload), "failed")
    assert "It failed 3 times. A file could not be read or written: No such file or directory." in page
    with embedded.open(name) as sdk:
        assert (sdk.imports.all(), sdk.verify().ok) == ([], True)
        file.write_text(DORADO)
        admin.wait_for(admin.post(f"{job}retry/"))
        assert (len(sdk.imports.all()), sdk.get("Company", code="D").name, sdk.verify().ok) == (1, "Dorado", True)


def test_a_running_import_is_cancelled_and_then_retried(embedded):
    name, admin = embedded.new_ledger(), embedded.admin
    with embedded.worker_held("working") as caught:
        job = admin.start_import(name, admin.upload(name, DORADO))
        caught()
        admin.post(job)
        for _ in range(2):  # By its second renewal of the lease, the worker has read the request.
            embedded.wait_for_renewal(job)
    assert "It was cancelled" in admin.wait_for(job, "cancelled")
    with embedded.open(name) as sdk:
        assert sdk.get("Company", code="D") is None
        admin.wait_for(admin.post(f"{job}retry/"))
        assert sdk.get("Company", code="D").name == "Dorado"


def test_the_idle_connections_of_many_browsers_keep_nobody_out(embedded):
    address = urlsplit(embedded.admin.servers[0])
    with ExitStack() as idle:
        for _ in range(200):
            last = idle.enter_context(socket.create_connection((address.hostname, address.port), timeout=60))
        last.sendall(b"GET /health/live HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert last.recv(100).startswith(b"HTTP/1.1 200")
