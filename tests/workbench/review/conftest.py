import pytest

from tests.models import Company, companies

ROOTS = 'propose company:tag(C, "held") confidence 0.8 :- company:parent(C, P), not company:parent(P, _).'


@pytest.fixture
def queued(ledger):
    """A to E are held by TOP, and each has a candidate. Gives the candidates in order."""
    sdk = ledger.store
    top, *held = companies(sdk, "TOP", *"ABCDE")
    for ref in held:
        sdk.set(Company.parent, ref, top)
    sdk.rules.save("roots", ROOTS)
    sdk.rules.run("roots")
    return list(sdk.review.pending())
