"""PostgreSQL frozen, cut off or demoted, and a writer that freezes while it holds the lock."""

import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import count

import psycopg
import pytest

from ledger_core import SDKStore
from ledger_core.host import postgres_links
from ledger_core.storage import postgres_leases
from tests.models import Company, companies, refused
from tests.servers import Link, free_port, private_postgres

_numbers = count()
HOLDER = """
import sys
from ledger_core import LedgerError, SDKStore
from ledger_core.log.records import Record
from ledger_core.storage import postgres_leases
from ledger_core.transactions.ledger import Terms

def hold(batch):
    batch.add(Record("event", "held", value="{}"))
    print("holding", flush=True)
    sys.stdin.readline()

postgres_leases.LEASE_SECONDS = 0.3
store = SDKStore.open(sys.argv[1])
try:
    store._ledger.write(Terms(store.actor), hold)
    print("committed")
except LedgerError as error:
    print(error.code)
"""


@pytest.fixture(scope="module")
def server():
    with private_postgres() as running:
        yield running


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(postgres_links, "QUIET_SECONDS", 0.3)
    monkeypatch.setattr(postgres_leases, "LEASE_SECONDS", 2.0)


@pytest.fixture
def url(server):
    """The application's name gives each test a pool of its own."""
    number = next(_numbers)
    return f"{server.url}?connect_timeout=2&application_name=test{number}&schema=s{number}"


def ledger_at(url, **options):
    return SDKStore.from_schema_classes([Company], url, **options)


def test_a_frozen_server_is_an_outage_that_passes(server, url):
    with ledger_at(url) as sdk:
        with server.frozen(), refused("SERVER_UNREACHABLE"):
            sdk.head()
        assert sdk.get(companies(sdk, "A")[0]).name == "A Ltd"


def test_a_slow_statement_is_waited_for(url):
    with ledger_at(url) as sdk:
        assert sdk._ledger.database.value("SELECT 1 FROM pg_sleep(1.5)") == 1


def test_a_cut_link_fails_its_own_side_and_frees_the_lock_on_the_other(server, url):
    with closing(Link(server.port)) as link, ledger_at(url) as near:
        far = SDKStore.open(url.replace(f":{server.port}/", f":{link.port}/"))
        with refused("SERVER_UNREACHABLE"), far._ledger.database.transaction(1):
            link.is_cut = True
            assert near.get(companies(near, "A")[0]).name == "A Ltd"
            far.head()


@pytest.mark.parametrize(("freezes", "ending"), [(True, "SERVER_UNREACHABLE"), (False, "committed")])
def test_only_a_holder_that_shows_no_life_is_evicted(url, freezes, ending):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with ledger_at(url) as sdk, ThreadPoolExecutor() as pool:
        holder = subprocess.Popen([sys.executable, "-c", HOLDER, url], **pipes)
        try:
            assert holder.stdout.readline() == "holding\n"
            if freezes:
                holder.send_signal(signal.SIGSTOP)
            time.sleep(postgres_leases.LEASE_SECONDS)
            waiting = pool.submit(companies, sdk, "A")
            waiting.result() if freezes else time.sleep(2)
        finally:
            holder.send_signal(signal.SIGCONT)
            said = holder.communicate("\n")[0]
        assert (said.strip(), sdk.get(waiting.result()[0]).name) == (ending, "A Ltd")
        assert sdk.head().seq == (2 if freezes else 3)


def test_a_primary_that_turns_read_only_is_an_outage_that_passes(server, url):
    with ledger_at(url) as sdk, psycopg.connect(server.url, autocommit=True) as admin:
        sdk._ledger.database.rows("SET default_transaction_read_only = on")
        with refused("SERVER_UNREACHABLE", "takes no writes just now"):
            companies(sdk, "A")
        companies(sdk, "B")
        assert admin.execute(f"SELECT address FROM {url.rpartition('=')[2]}.entities").fetchall() == [
            ("company/code=B",)
        ]


def test_a_url_may_name_several_hosts(server, url):
    with ledger_at(url.replace("@", f"@127.0.0.1:{free_port()},")) as sdk:
        assert sdk.get(companies(sdk, "A")[0]).name == "A Ltd"
