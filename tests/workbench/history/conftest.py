import pytest

from tests.markup import soup
from tests.models import OWNERSHIP, Company, companies


@pytest.fixture
def store(ledger):
    return ledger.store.acting_as("ada")


@pytest.fixture
def read(member):
    """Opens a page of the ledger as an auditor, by its path under the ledger or by a link's address."""
    client = member("auditor")

    def open_page(path, status=200, **query):
        url = path if path.startswith("/") else f"/ledgers/co/{path}"
        return soup(client.get(url, query or None, follow=True), status)

    open_page.client = client
    return open_page


@pytest.fixture
def fallen(store):
    """A's ultimate parent was accepted as B, and its premise was then retracted. Gives the commit before that."""
    a, b = companies(store, "A", "B")
    premise = store.set(Company.parent, a, b)
    store.rules.save("ownership", OWNERSHIP)
    store.rules.run("ownership")
    [candidate] = store.review.pending()
    store.review.accept(candidate)
    before = store.head().seq
    store.retract(premise, reason="wrong parent")
    return before
