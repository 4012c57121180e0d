import json

import pytest

from ledger_core.documents import validation
from tests.core.documents.test_documents import POLICY, add
from tests.models import refused


@pytest.fixture
def bound(memory):
    years = {"type": "object", "additionalProperties": {"$ref": "urn:schema:amount"}}
    memory.documents.set("urn:schema:amount", {"value": {"type": "integer"}})
    memory.documents.set(
        "urn:schema:policy", {"value": {"$defs": {"y": years}, "properties": {"limits": {"$ref": "#/$defs/y"}}}}
    )
    memory.documents.bind("urn:policy:*", "urn:schema:policy")
    return memory.documents


def test_a_bound_schema_validates_and_decides_what_parents_are(bound):
    bound.set(POLICY, {"value": {}})
    bound.patch(POLICY, [add("/value/limits/2024", 5)])
    with refused("INVALID_DOCUMENT", "/value/limits/2025: 'many' is not of type 'integer'"):
        bound.write_value(POLICY, "/limits/2025", "many")
    with refused("INVALID_DOCUMENT", "binds it"):
        bound.delete("urn:schema:policy")
    bound.set("urn:other:1", {"value": {"limits": "anything"}})
    bound.set("urn:schema-registry", {"value": {}})
    assert bound.get(POLICY) == {"value": {"limits": {"2024": 5}}}


def test_schemas_are_checked_and_never_fetched(bound):
    for schema in ({"type": "whole"}, {"pattern": "("}):
        with refused("INVALID_DOCUMENT", "/value/(type|pattern)"):
            bound.set("urn:schema:bad", {"value": schema})
    with refused("INVALID_DOCUMENT", "not the id of"):
        bound.bind("urn:x:*", "urn:schema:none")
    for target, message in (("urn:elsewhere:x", "no schema of this ledger"), ("#", "without end")):
        bound.set("urn:schema:policy", {"value": {"$ref": target}})
        with refused("INVALID_DOCUMENT", message):
            bound.set(POLICY, {"value": {}})


OBJECT = {"type": "object"}


@pytest.mark.parametrize(
    ("schema", "parent"),
    [
        ({"anyOf": [OBJECT, {"type": "null"}]}, {"0": 1}),
        ({"type": ["object", "null"]}, {"0": 1}),
        ({"additionalProperties": True}, {"0": 1}),
        ({"$ref": "#/$defs/a%20b"}, {"0": 1}),
        ({"oneOf": [OBJECT, {"type": "array"}]}, [1]),
        (True, [1]),
    ],
)
def test_a_schema_decides_a_parent_only_where_it_allows_one_shape(bound, schema, parent):
    bound.set("urn:schema:policy", {"value": {"$defs": {"a b": OBJECT}, "properties": {"x": schema}}})
    bound.set(POLICY, {"value": {}})
    bound.patch(POLICY, [add("/value/x/0", 1)])
    assert (bound.read_value(POLICY, "/x"), bound.schemas(POLICY)) == (parent, ["urn:schema:policy"])


def test_a_schema_is_read_in_the_draft_that_it_names(bound):
    draft_4 = {"$schema": "http://json-schema.org/draft-04/schema#", "minimum": 1, "exclusiveMinimum": True}
    bound.set("urn:schema:policy", {"value": draft_4})
    with refused("INVALID_DOCUMENT", "less than or equal to the minimum of 1"):
        bound.set(POLICY, {"value": 1})


def test_a_pattern_is_checked_and_cannot_hold_the_writer_lock_for_ever(bound, monkeypatch):
    monkeypatch.setattr(validation, "SECONDS", 0.2)
    words = {"$schema": "https://json-schema.org/draft/2020-12/schema", "pattern": "^(a|aa)+$"}
    bound.set("urn:schema:amount", {"value": words})
    bound.set(POLICY, {"value": {"limits": {"x": "aaa"}}})
    with refused("INVALID_DOCUMENT", "/value/limits/x: 'bbb.*…b*' does not match"):
        bound.write_value(POLICY, "/limits/x", "b" * 1000)
    with refused("INVALID_DOCUMENT", "Make it simpler"):
        bound.write_value(POLICY, "/limits/x", "a" * 200 + "!")


@pytest.mark.parametrize(
    "target", ["#/title", "#/required", "#/required/x", "#/default", "#/const", "#/~", "#a", "//["]
)
def test_a_reference_to_something_that_is_no_schema_is_explained(bound, target):
    bound.set(POLICY, {"value": {}})
    schema = {"title": "t", "required": [], "default": {"type": "whole"}, "const": {}, "$ref": target}
    bound.set("urn:schema:policy", {"value": schema | {"const": {"properties": 1}}})
    with refused("INVALID_DOCUMENT", "not a schema|no schema"):
        bound.patch(POLICY, [add("/value/x/0", 1)])


DRAFT_7 = "http://json-schema.org/draft-07/schema#"


@pytest.mark.parametrize(
    ("schema", "good", "bad"),
    [
        ({"multipleOf": 0.01}, 19.99, 19.995),
        ({"pattern": r"^\d{4}$"}, "1234", "1234\n"),
        ({"pattern": r"^\d{4}$"}, "1234", "١٢٣٤"),
        ({"pattern": r"^\p{L}+$"}, "Größe", "G1"),
        ({"pattern": r"^a\-\_b$"}, "a-_b", "ab"),
        ({"patternProperties": {r"^\d$": {}}, "additionalProperties": False}, {"1": 0}, {"1\n": 0}),
        ({"patternProperties": {r"^\d$": {}}, "unevaluatedProperties": False}, {"1": 0}, {"1\n": 0}),
        ({"items": {"$schema": DRAFT_7, "multipleOf": 0.01}}, [19.99], [0.001]),
        ({"uniqueItems": True}, [{"n": n} for n in range(10_000)] + [1, True], [{"a": 1, "b": 2}, {"b": 2.0, "a": 1}]),
    ],
)
def test_keywords_mean_what_the_standard_says(bound, schema, good, bad):
    bound.set("urn:schema:policy", {"value": schema})
    bound.set(POLICY, {"value": good})
    with refused("INVALID_DOCUMENT", "urn:schema:policy"):
        bound.set(POLICY, {"value": bad})
    assert bound.read_value(POLICY) == good


def test_an_unknown_draft_is_refused(bound):
    with refused("INVALID_DOCUMENT", r'/value/\$schema: "urn:draft:9" is no known draft'):
        bound.set("urn:schema:policy", {"value": {"$schema": "urn:draft:9"}})
    bound.set("urn:schema:policy", {"value": {"items": {"$schema": "urn:draft:9"}}})
    with refused("INVALID_DOCUMENT", "is no known draft"):
        bound.set(POLICY, {"value": [1]})


WORDS, LONG_KEY = "^([a-z]+_?)+$", "customer_reference_number_for_billing_2"
NESTED = {"type": "array", "items": {"$ref": "#"}}


@pytest.mark.parametrize(
    ("schema", "value"),
    [
        ({"patternProperties": {WORDS: {}}}, {LONG_KEY: 1}),
        ({"items": {"$schema": DRAFT_7, "pattern": WORDS}}, [LONG_KEY]),
        ({"oneOf": [NESTED, NESTED | {"minItems": 2}]}, json.loads("[" * 25 + "]" * 25)),
    ],
)
def test_all_validation_has_one_time_limit_and_runs_outside_the_lock(memory, bound, monkeypatch, schema, value):
    bound.set("urn:schema:policy", {"value": schema})
    locked, ask = [], validation._ask
    monkeypatch.setattr(validation, "SECONDS", 0.2)
    monkeypatch.setattr(
        validation, "_ask", lambda request: locked.append(memory._ledger.database.writing) or ask(request)
    )
    with refused("INVALID_DOCUMENT", "took over 0.2 seconds"):
        bound.set(POLICY, {"value": value})
    assert locked == [False]


def test_a_drafted_update_is_validated_outside_the_lock_when_it_is_merged(memory, bound, monkeypatch):
    bound.set(POLICY, {"value": {"limits": {"x": 1}}})
    branch = memory.branches.create("edits")
    with branch.transaction() as tx:
        tx.documents.update(POLICY, {"value": {"limits": {"x": 2}}})
    bound.set("urn:schema:amount", {"value": {"type": "integer", "minimum": 0}})
    locked, ask = [], validation._ask
    monkeypatch.setattr(
        validation, "_ask", lambda request: locked.append(memory._ledger.database.writing) or ask(request)
    )
    branch.merge()
    assert bound.get(POLICY) == {"value": {"limits": {"x": 2}}}
    assert locked == [False]
