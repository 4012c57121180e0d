import gc
import os
import uuid

import psycopg
import pytest
from hypothesis import HealthCheck, settings

from ledger_core import SDKStore
from tests.models import Company, Holding
from tests.surroundings import POSTGRES_URL, SHARED

pytest_plugins = ["tests.installations", "tests.browsers"]

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """The slow tests of whole installations go first, so that no worker is left with one at the end."""
    items.sort(key=lambda item: item.path.parent.name not in ("production", "journeys", "upkeep"))


def pytest_collection_finish():
    gc.freeze()  # Spares every later collection the modules and the tests themselves.


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"A test may not skip in CI: {report.longrepr[2]}"
    return report


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("the public data and vectors are not at ../shared")
    return SHARED


@pytest.fixture(scope="session")
def postgres():
    try:
        connection = psycopg.connect(POSTGRES_URL, autocommit=True, connect_timeout=3)
    except psycopg.OperationalError:
        pytest.skip("no PostgreSQL server answers at TEST_POSTGRES_URL")
    with connection:
        yield connection


@pytest.fixture(params=["memory", "sqlite", "postgres"])
def engine(request):
    return request.param


@pytest.fixture
def new_location(engine, request, tmp_path, monkeypatch):
    """Gives a fresh `ledger_path` for the engine under test at each call."""
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "keys"))
    server = request.getfixturevalue("postgres") if engine == "postgres" else None
    names = []

    def make():
        names.append(f"test_{uuid.uuid4().hex}")
        locations = {"sqlite": tmp_path / f"{names[-1]}.db", "postgres": f"{POSTGRES_URL}?schema={names[-1]}"}
        return locations.get(engine)

    yield make
    for name in names if server else ():
        server.execute(f"DROP SCHEMA IF EXISTS {name} CASCADE")


@pytest.fixture
def location(new_location):
    return new_location()


@pytest.fixture
def sdk(location):
    """An empty ledger of companies and holdings, on each engine in turn."""
    with SDKStore.from_schema_classes([Company, Holding], ledger_path=location, actor="ada") as store:
        yield store


@pytest.fixture
def memory():
    """The same, for behaviour that no engine has a part in."""
    with SDKStore.from_schema_classes([Company, Holding], actor="ada") as store:
        yield store
