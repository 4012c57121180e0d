import pytest

from ledger_core.values.media_types import ANY_BYTES, content_type_of


@pytest.mark.parametrize(
    ("name", "kind"),
    [("A.CSV", "text/csv"), ("a.csv.gz", ANY_BYTES), ("register", ANY_BYTES), ("data:text/html,x", ANY_BYTES)],
)
def test_a_content_type_is_guessed_only_from_a_plain_extension(name, kind):
    assert content_type_of(name) == kind
