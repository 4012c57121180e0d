import pytest

from ledger_core import SigningKey
from tests.stories import tell


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    """Shared by a module's tests, which must write nothing to it."""
    key = SigningKey.generate()
    told = tell(tmp_path_factory.mktemp("story"), signing_key=key)
    told.key = key
    with told.sdk:
        yield told
