import pytest

from tests.models import OWNERSHIP, Company, companies


@pytest.fixture
def chain(sdk):
    """A is held by B, and B by C. The two candidates give each of them C as its ultimate parent."""
    a, b, c = refs = companies(sdk, "A", "B", "C")
    sdk.set(Company.parent, a, b)
    sdk.set(Company.parent, b, c)
    sdk.rules.save("ownership", OWNERSHIP)
    sdk.rules.run("ownership")
    return refs
