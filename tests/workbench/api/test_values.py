"""Keys and values come back as they went in, also to a reader whose only number is a double."""

import json
from base64 import b64encode

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from workbench.api.numbers import tagged, untagged

BIG = 9007199254740993
TYPES = "string int float decimal bool date instant uuid keyword bytes json ref:Thing".split()
THING = "thing/id=1"


def as_javascript(response):
    return json.loads(response.content, parse_int=float)


@pytest.fixture
def things(api):
    fields = [{"name": f"a_{kind.partition(':')[0]}", "type": kind} for kind in TYPES]
    thing = {"name": "Thing", "identity": [{"name": "id", "type": "int"}], "fields": fields}
    api.ask("PUT", "/schema", {"entities": [*api.get("/schema")["entities"], thing]})


def write_raw(api, kind, text, status=200):
    write = f'{{"op": "set", "entity": "{THING}", "field": "a_{kind}", "value": {text}}}'
    return api.post("/transactions", f'{{"writes": [{write}]}}', status=status)


def test_each_type_has_one_form_which_can_be_sent_back(api, things):
    large = b64encode(bytes(70_000)).decode()
    for kind, text, shown in [
        ("string", '"007"', "007"),
        ("int", "-4", -4),
        ("int", str(BIG), str(BIG)),
        ("float", "0.1", 0.1),
        ("float", "100000000000000000000", 1e20),
        ("decimal", "0.1234567890123456789012345", "0.1234567890123456789012345"),
        ("decimal", '"0.170"', "0.17"),
        ("bool", "false", False),
        ("date", '"2024-06-30"', "2024-06-30"),
        ("instant", '"2024-06-30T13:00:00+01:00"', "2024-06-30T12:00:00.000000Z"),
        ("uuid", '"123E4567-E89B-12D3-A456-426614174000"', "123e4567-e89b-12d3-a456-426614174000"),
        ("keyword", '"a-b"', "a-b"),
        ("bytes", f'"{large}"', large),
        ("json", str(BIG), {"$int": str(BIG)}),
        ("json", f'{{"b": [{BIG}, "{BIG}", true, 1]}}', {"b": [{"$int": str(BIG)}, str(BIG), True, 1]}),
        ("ref", '{"type": "Thing", "identity": {"id": 2}}', "thing/id=2"),
    ]:
        [claim] = write_raw(api, kind, text)["entry_ids"]
        assert api.fields(THING)[f"a_{kind}"] == api.get(f"/entries/{claim}")["value"] == shown
        same = [{"data": {"value": shown}}]
        assert api.post("/events/query", {"match": same}, order="newest", limit=1)["items"][0]["id"] == claim
        api.write({"op": "create", "entity": THING}, fail_if=same, after=claim - 1, status=409)
        seq = api.get("")["head"]["seq"]
        api.set(THING, f"a_{kind}", shown)
        assert api.get("/diff", **{"from": seq})["items"] == []


def test_a_value_of_another_type_or_one_that_would_be_rounded_is_refused(api, things):
    for kind, texts in {
        "string": ["1", "true", "null", '"a\\u0000"', '"\\ud800"'],
        "int": ["true", "1.5", '"1.5"', "[1]", str(2**63)],
        "float": ['"1"', "true", "1e999", "1e-999", str(BIG), "0.1234567890123456789012345"],
        "bool": ["1", '"true"'],
        "instant": ['"2024-06-30T12:00:00"', "5"],
        "json": ["null", "[1e999]", '{"a": 0.1234567890123456789012345}', '{"$int": 5}'],
        "ref": ['"company/code=A"', "2", '"2"', '{"type": "\\u0000", "identity": {}}'],
    }.items():
        for text in texts:
            assert write_raw(api, kind, text, status=400)["message"].startswith("writes[0]"), (kind, text)
    assert api.get("/entities", type="Thing")["items"] == []


def test_a_large_number_is_exact_for_javascript_as_key_and_as_value(api, things):
    seq, exact = api.get("")["head"]["seq"], {"$int": str(BIG)}
    api.write(
        {"op": "set", "entity": {"type": "Thing", "identity": {"id": BIG}}, "field": "a_int", "value": BIG},
        {"op": "append", "type": "counted", "data": {"n": BIG}},
        {"op": "set_document", "id": "urn:n", "envelope": {"value": BIG}},
        meta={"batch": BIG},
    )

    def read(path, body=None, **query):
        return as_javascript(api.send("POST" if body else "GET", path, body, **query))

    [thing] = read("/entities", type="Thing")["items"]
    assert (thing["address"], thing["identity"], thing["fields"]["a_int"]) == (
        f"thing/id={BIG}",
        {"id": str(BIG)},
        str(BIG),
    )
    assert read("/diff", **{"from": seq})["items"][0]["fields"][0]["new"] == str(BIG)
    assert read("/query", {"text": "n(N) :- thing:a_int(_, N).", "goal": "n"})["items"] == [[str(BIG)]]
    [event] = read("/events/query", {"match": [{"data": {"n": exact}}]})["items"]
    assert (event["data"], event["meta"]) == ({"n": exact}, {"batch": exact})
    assert read("/document", id="urn:n")["envelope"] == {"value": exact}


LOOKALIKES = st.recursive(
    st.none() | st.booleans() | st.integers(-(2**70), 2**70) | st.sampled_from(["1", str(BIG), BIG, 2**53 - 1, 0.5]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["$int", "$$int", "a"]), inner),
)


@settings(max_examples=200)
@given(LOOKALIKES)
def test_any_json_survives_a_reader_of_doubles(value):
    read = json.loads(json.dumps(tagged(value)), parse_int=lambda text: int(float(text)))
    assert json.dumps(untagged(read)) == json.dumps(value)


def test_each_awkward_key_names_its_own_entity(api):
    keys = ["a/b", "a%2Fb", "a+b c", "a?b#c", "..", "a=b&c", " a"]
    for key in keys:
        api.set({"type": "Company", "identity": {"code": key}}, "name", f"of {key}")
    listed = api.every("/entities", type="Company")
    assert sorted(item["identity"]["code"] for item in listed) == sorted(keys)
    for item in listed:
        key = item["identity"]["code"]
        assert api.fields(item["address"])["name"] == f"of {key}"
        assert api.get("/entity", type="Company", identity=f"code={key}")["address"] == item["address"]


def test_a_key_composed_and_decomposed_is_one_entity(api):
    api.set("company/code=caf\xe9", "name", "One")
    api.set({"type": "Company", "identity": {"code": "cafe\u0301"}}, "staff", 2)
    [only] = api.every("/entities", type="Company")
    assert (only["fields"]["name"], api.fields("company/code=cafe\u0301")["staff"]) == ("One", 2)


def test_long_text_is_stored_as_a_value_and_refused_as_a_key_with_the_limit(api):
    text = "x" * 10_000
    api.set("company/code=A", "name", text)
    assert api.fields("company/code=A")["name"] == text
    assert "2,000 bytes" in api.set({"type": "Company", "identity": {"code": text}}, "name", "A", status=400)["message"]


def test_a_generated_key_must_come_from_the_client(api):
    note = {"name": "Note", "identity": [{"name": "id", "type": "uuid", "default_factory": "uuid4"}]}
    api.ask("PUT", "/schema", {"entities": [note]})
    assert "lacks id" in api.write({"op": "create", "entity": {"type": "Note", "identity": {}}}, status=400)["message"]
