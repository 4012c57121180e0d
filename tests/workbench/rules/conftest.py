import pytest

from tests.models import OWNERSHIP, Company, companies


@pytest.fixture
def sdk(ledger):
    """A is held by B and B by C, and the rule set `ownership` is saved."""
    sdk = ledger.store
    a, b, c = companies(sdk, "A", "B", "C")
    sdk.set(Company.parent, a, b)
    sdk.set(Company.parent, b, c)
    sdk.rules.save("ownership", OWNERSHIP)
    return sdk


@pytest.fixture
def editor(member, sdk):
    return member("editor")
