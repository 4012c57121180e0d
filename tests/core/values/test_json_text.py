import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledger_core import ImportOptions, SDKStore
from ledger_core.values.json import canonical_json
from ledger_core.values.json_text import parse_json, read_json_file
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


@pytest.mark.parametrize("text", ["0.1", "0.100", "0.10000000000000001", "1e-1"])
def test_a_double_is_read_however_a_program_spelled_it(text):
    assert parse_json(text) == 0.1


MISREAD = [('{"a":1,"a":2}', 'the key "a" more than once'), ('{"a":12345678901234567.89}', "would be rounded")]


def imported(tmp_path, name, content, kind):
    (tmp_path / name).write_text(content)
    sdk = SDKStore.from_schema_classes([])
    sdk.imports.load(tmp_path / name, ImportOptions(entity="Item", keys=["code"], types={"spec": kind}))
    return sdk


@pytest.mark.parametrize(("text", "fault"), MISREAD)
@pytest.mark.parametrize("name", ["items.csv", "items.json"])
def test_imports_and_migrations_keep_such_json_as_text_and_refuse_it_as_json(tmp_path, name, text, fault):
    quoted = text.replace('"', '""')
    content = f'code,spec\nA,"{quoted}"\n' if name.endswith(".csv") else f'[{{"code": "A", "spec": {text}}}]'
    with refused("IMPORT_FAILED", fault):
        imported(tmp_path, name, content, "json")
    sdk = imported(tmp_path, name, content, "string")
    assert sdk.get("Item", code="A").spec == text
    with refused("MIGRATION_FAILED", fault):
        sdk.migrate([{"op": "change_type", "field": "item:spec", "to": "json"}])


def test_a_bare_number_in_a_json_file_is_neither_rounded_nor_made_text(tmp_path):
    with refused("IMPORT_FAILED", "would be rounded"):
        imported(tmp_path, "items.json", '[{"code": "A", "spec": 12345678901234567.89}]', "json")


def test_a_file_with_two_lists_under_one_key_loses_neither(tmp_path):
    content = '{"items": [{"code": "A", "spec": 1}], "items": [{"code": "B", "spec": 2}]}'
    with refused("IMPORT_FAILED", 'the key "items" twice'):
        imported(tmp_path, "items.json", content, "json")


def test_a_schema_with_a_repeated_key_is_refused():
    entity = '{"name": "Item", "identity": [{"name": "code"}], "fields": [{"name": "spec"}], "fields": []}'
    with refused("INVALID_VALUE", 'the key "fields" more than once'):
        SDKStore.from_schema_json(f'{{"entities": [{entity}]}}')
