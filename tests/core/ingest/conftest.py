import pytest

from ledger_core import ImportOptions, SDKStore


@pytest.fixture(params=["memory", "postgres"])
def engine(request):
    """A ledger in memory is a SQLite one."""
    return request.param


@pytest.fixture
def blank(location):
    with SDKStore.from_schema_classes([], ledger_path=location) as store:
        yield store


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


@pytest.fixture
def load(blank, write):
    """Loads text or bytes into `blank` as vendors, by default keyed by Code."""

    def load(content, name="v.csv", **options):
        return blank.imports.load(
            write(name, content), ImportOptions(**{"entity": "Vendor", "keys": ["Code"]} | options)
        )[0]

    return load


@pytest.fixture
def vendors(blank):
    """What `blank` holds, without unset fields."""

    def vendors(**cut):
        found = (vendor.to_dict() for vendor in (blank.as_of(**cut) if cut else blank).find("Vendor"))
        return [{name: item for name, item in row.items() if item not in (None, frozenset())} for row in found]

    return vendors
