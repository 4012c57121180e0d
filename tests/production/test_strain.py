"""A real server whose readers are slow, whose writers queue, and whose database or broker misbehaves."""

import os
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from itertools import islice
from urllib.parse import urlsplit

import psycopg
import pytest
import requests

from ledger_core import SDKStore
from tests.installations import Installation, eventually
from tests.servers import free_port, private_postgres, private_redis, program

WRITE = {"writes": [{"op": "create", "entity": "company/code=X"}]}


def signed_in(server):
    session = requests.Session()
    session.get(server.link)
    session.headers["X-CSRFToken"] = session.cookies["csrftoken"]
    return session


def with_a_ledger(site):
    (site.folder / "list.csv").write_text("Code,Name\nA,Größe\n", encoding="utf-8")
    site.run("ingest", "co", "list.csv", "--entity", "Company", "--key", "Code")
    return site


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """Its data folder has a name that no URL spells plainly, and Celery is told of a broker that is not there."""
    folder = tmp_path_factory.mktemp("strain") / "a%20b?c;d"
    site = with_a_ledger(Installation(folder, CELERY_BROKER_URL=f"redis://127.0.0.1:{free_port()}"))
    with site.serving() as server:
        yield site, server, signed_in(server)


def test_jobs_run_whatever_the_folder_is_called(served):
    site, server, session = served
    job = session.post(f"{server.url}/api/v1/ledgers/co/support-checks").json()
    eventually(lambda: session.get(server.url + job["url"]).json()["state"] == "done")
    assert sorted(path.name for path in site.folder.parent.iterdir()) == ["a%20b?c;d"]


def test_output_is_utf_8_under_an_ascii_locale(served):
    ascii_only = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    assert "Größe" in Installation(served[0].folder, **ascii_only).run("show", "co", "Company").stdout


def test_paused_downloads_hold_no_thread(served):
    _, server, session = served
    blob = session.post(f"{server.url}/api/v1/ledgers/co/blobs", os.urandom(25_000_000)).json()["hash"]
    cookie = f"sessionid={session.cookies['sessionid']}"
    asked = f"GET /ledgers/co/files/{blob}/download/ HTTP/1.1\r\nHost: 127.0.0.1\r\nCookie: {cookie}\r\n\r\n"
    with ExitStack() as stack:
        for _ in range(14):
            reader = stack.enter_context(socket.create_connection(("127.0.0.1", urlsplit(server.url).port), 60))
            reader.sendall(asked.encode())
            assert reader.recv(12) == b"HTTP/1.1 200"
        assert requests.get(f"{server.url}/health/ready", timeout=60).status_code == 200


def test_readers_are_answered_while_many_writers_wait(served):
    site, server, session = served
    api = f"{server.url}/api/v1/ledgers/co"
    with SDKStore.open(site.home / "ledgers/co.db") as holder, ThreadPoolExecutor(16) as pool:
        with holder._ledger.database.transaction(5):
            writes = [pool.submit(session.post, f"{api}/transactions", json=WRITE) for _ in range(16)]
            assert {write.result().json()["code"] for write in islice(as_completed(writes), 12)} == {"LEDGER_BUSY"}
            assert session.get(f"{api}/entities?type=Company").status_code == 200
        assert sorted(write.result().status_code for write in writes) == [200] * 4 + [503] * 12


@pytest.fixture(scope="module")
def database():
    with private_postgres() as server:
        yield server


def test_a_frozen_or_demoted_database_gives_503_and_then_service_resumes(database, tmp_path):
    two_hosts = database.url.replace("@", f"@127.0.0.1:{free_port()},")
    site = with_a_ledger(Installation(tmp_path, DATABASE_URL=two_hosts))
    with site.serving() as server, psycopg.connect(database.url, autocommit=True) as admin:
        session, api = signed_in(server), f"{server.url}/api/v1/ledgers/co"
        for _ in range(24):  # Every thread then has a connection.
            session.get(api)
        with database.frozen(), ThreadPoolExecutor() as pool:
            addresses = (f"{server.url}/health/ready", api, f"{server.url}/ledgers/co/")
            assert list(pool.map(lambda url: session.get(url, timeout=60).status_code, addresses)) == [503] * 3

        def take_writes(setting):
            admin.execute(f"ALTER SYSTEM SET default_transaction_read_only = {setting}")
            admin.execute("SELECT pg_reload_conf()")

        admin.execute("SET default_transaction_read_only = off")
        eventually(lambda: session.post(f"{api}/transactions", json=WRITE).ok)
        take_writes("on")
        for path, body in (("transactions", WRITE), ("support-checks", None)):
            eventually(lambda: session.post(f"{api}/{path}", json=body).json().get("code") == "SERVER_UNREACHABLE")  # noqa: B023
        take_writes("off")
        eventually(lambda: session.post(f"{api}/transactions", json=WRITE).ok)


def test_a_database_that_is_not_utf_8_is_refused_at_the_start(database, tmp_path):
    with psycopg.connect(database.url, autocommit=True) as admin:
        admin.execute("CREATE DATABASE plain ENCODING 'SQL_ASCII' TEMPLATE template0")
    site = Installation(tmp_path, DATABASE_URL=database.url.removesuffix("postgres") + "plain")
    assert "stores SQL_ASCII, and UTF8 is needed" in site.run("serve", "--port", 0, status=2).stderr
    site.run("backup", tmp_path / "backup")


def test_redis_over_tls_must_show_a_trusted_certificate_of_its_own_name(tmp_path):
    key, certificate, port = tmp_path / "key.pem", tmp_path / "certificate.pem", free_port()
    about = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([program("openssl"), "req", "-x509", "-newkey", "ed25519", "-nodes", *about], check=True)
    tls = ["--tls-port", str(port), "--tls-cert-file", certificate, "--tls-key-file", key, "--tls-auth-clients", "no"]
    connect = "from workbench.jobs.broker import app; app.connection().default_channel.client.ping()"

    def outcome(url):
        site = Installation(tmp_path, REDIS_URL=url)
        command = [*site.command, "shell", "--no-imports", "-c", connect]
        return subprocess.run(command, stderr=subprocess.PIPE, check=False, **site.options).stderr

    with private_redis(tmp_path, tls, ""):
        assert outcome(f"rediss://127.0.0.1:{port}/0?ssl_ca_certs={certificate}") == ""
        assert "self-signed certificate" in outcome(f"rediss://127.0.0.1:{port}/0")
        assert "Hostname mismatch" in outcome(f"rediss://localhost:{port}/0?ssl_ca_certs={certificate}")
