import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledger_core.documents.parsing import parse_json, read_json_file
from ledger_core.values.json import canonical_json
from tests.models import refused


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ('{\n "a": 1,\n}', "Line 3, column 1"),
        ('{"a": {"b": 1, "b": 2}}', 'the key "b" more than once'),
        ("0.12345678901234567890", "would be rounded"),
        ("9007199254740993.0", "would be rounded"),
        ("1e400", "would be rounded"),
        ("1e-400", "would be rounded"),
        ("1e99999999999999999999", "would be rounded"),
        ("[NaN]", "NaN is not"),
        ("", "Line 1, column 1"),
    ],
)
def test_what_would_be_misread_is_refused(text, fault):
    with refused("INVALID_VALUE", fault):
        parse_json(text)


@pytest.mark.parametrize("text", ["[" * 100_000, "9" * 5_000], ids=["deep", "long"])
def test_limits_are_refusals_too(text):
    with refused("LIMIT_EXCEEDED"):
        parse_json(text)


@given(st.floats(allow_nan=False, allow_infinity=False) | st.integers())
def test_any_stored_number_survives_being_shown_and_read_again(number):
    stored = canonical_json(number)
    assert canonical_json(parse_json(json.dumps(json.loads(stored)))) == stored


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_file_reads_the_same_however_it_was_saved(encoding):
    saved = io.BytesIO('{\r\n"café": 0.170}\r\n'.encode(encoding))
    assert parse_json(read_json_file(saved)) == {"café": 0.17}


def test_a_file_in_a_legacy_encoding_is_refused_with_the_place():
    with refused("INVALID_VALUE", "Byte 5 of the file is not UTF-8"):
        read_json_file(io.BytesIO('"café"'.encode("cp1252")))
