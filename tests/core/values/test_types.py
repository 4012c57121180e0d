import copy
import pickle
import random
import string
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal
from uuid import UUID

import pytest

from ledger_core import Blob, Entity, Event, Field, Identity, Keyword, SDKStore, limits, verify_package
from tests.models import refused

NOON = datetime(2024, 6, 30, 12, tzinfo=UTC)


class Thing(Entity):
    key: str = Identity()
    string: str = Field()
    number: int = Field()
    real: float = Field()
    decimal: Decimal = Field()
    flag: bool = Field()
    day: date = Field()
    instant: datetime = Field()
    uuid: UUID = Field()
    keyword: Keyword = Field()
    raw: bytes = Field()
    json: dict = Field()
    ref: "Thing" = Field()
    blob: Blob = Field()
    many: dict = Field(cardinality="multi")


class Pair(Entity):
    left: str = Identity()
    right: int = Identity()


@pytest.fixture
def sdk(location):
    with SDKStore.from_schema_classes([Thing, Pair], ledger_path=location) as store:
        yield store


@pytest.fixture
def thing(sdk):
    return sdk.ref(Thing, key="t")


def test_every_type_reads_back_is_found_and_verifies(sdk, thing, tmp_path):
    examples = {
        "string": ["", "None", " é\r\n😀\u2028", "x" * 70 + "a", "x" * 70 + "b", "%s ? @entries \\N"],
        "number": [0, -(2**63), 9007199254740993],
        "real": [0.1, 1e300, 5e-324, 2.0**60, -3.0],
        "decimal": [Decimal("0.1234567890123456789012345678901234567891"), Decimal("-1E+30")],
        "flag": [True, False],
        "day": [date.min, date.max],
        "instant": [NOON + timedelta(microseconds=1), datetime.min.replace(tzinfo=UTC)],
        "uuid": [UUID(int=7)],
        "keyword": ["status/open"],
        "raw": [b"", bytes(range(256))],
        "json": [1, "1", True, {"a": [1.5e-9, None, {"b": 9007199254740993}], "😀": 2.0**53}],
        "ref": [thing],
        "blob": [sdk.blobs.put(b"")],
    }
    for name, values in examples.items():
        for value in values:
            before = sdk.head()
            sdk.set(name, thing, value)
            read = sdk.get(thing)[name]
            assert read == value and isinstance(read, type(value)), name
            assert len(sdk.find(Thing, **{name: value})) == len(before.diff(sdk.head())) == 1
    assert not sdk.find(Thing, string="x" * 70 + "a")
    assert sdk.verify().ok and verify_package(sdk.export_package(tmp_path / "all.zip").path).ok


def test_equal_values_are_no_change(sdk, thing):
    alike = [
        ("decimal", Decimal("0.17"), Decimal("0.17000")),
        ("decimal", Decimal("-0.0"), 0),
        ("json", {"a": 1, "b": 2}, {"b": 2.0, "a": 1}),
        ("instant", NOON, NOON.astimezone(timezone(timedelta(hours=1)))),
        ("real", -0.0, 0),
    ]
    for name, first, second in alike:
        sdk.set(name, thing, first)
        before = sdk.head()
        sdk.set(name, thing, second)
        assert before.diff(sdk.head()) == []
    sdk.set("json", thing, [1, 2])
    before = sdk.head()
    sdk.set("json", thing, [2, 1])
    assert len(before.diff(sdk.head())) == 1


def test_json_values_are_read_only_and_can_be_many(sdk, thing):
    for value in ({"a": [1]}, {"a": [1]}, {"a": [True]}, "1", 1):
        sdk.add(Thing.many, thing, value)
    assert sorted(map(repr, sdk.get(thing).many)) == ["'1'", "1", "{'a': [1]}", "{'a': [True]}"]
    with refused("INVALID_VALUE", "could not tell it from 1"):
        sdk.add(Thing.many, thing, True)
    sdk.set(Thing.json, thing, {"a": [1]})
    with refused("READ_ONLY"):
        sdk.get(thing).json["a"].append(2)
    mine = copy.deepcopy(sdk.get(thing).json)
    mine["a"].append(2)
    assert mine == {"a": [1, 2]}


def nested(depth):
    value = []
    for _ in range(depth):
        value = [value]
    return value


BAD_VALUES = [
    ("string", 1, "is not text"),
    ("string", None, "is not text"),
    ("string", "a\x00b", "NUL character at position 2"),
    ("string", "\ud800", r"lone surrogate \(U\+D800\)"),
    ("number", True, "not an int"),
    ("number", "1", "not an int"),
    ("number", 2**63, "64-bit"),
    ("real", float("nan"), "NaN"),
    ("real", float("-inf"), "Infinity"),
    ("decimal", Decimal("NaN"), "NaN"),
    ("decimal", Decimal("Infinity"), "Infinity"),
    ("decimal", 0.17, "not a decimal"),
    ("flag", 1, "not a bool"),
    ("day", NOON, "not a date"),
    ("instant", datetime(2024, 1, 1), "offset"),
    ("keyword", "two words", "not a keyword"),
    ("json", {"a": {1, 2}}, "not JSON"),
    ("json", {1: 2}, "JSON key"),
    ("json", {"\x00": 1}, "NUL"),
    ("ref", "t", "not a reference to a Thing"),
]


def test_bad_values_are_refused_by_name(sdk, thing):
    for name, value, message in BAD_VALUES:
        with refused("INVALID_VALUE", f"thing:{name}: .*{message}") as caught:
            sdk.set(name, thing, value)
        assert caught.value.expected and caught.value.remedy
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
    assert sdk.head().seq == 1


@pytest.mark.parametrize("engine", ["memory"])
def test_limits_are_refused_and_stated(sdk, thing):
    loop = []
    loop.append(loop)
    attempts = [
        lambda: sdk.set(Thing.string, thing, "x" * (limits.VALUE_CHARS + 1)),
        lambda: sdk.set(Thing.decimal, thing, Decimal("1E+999999999")),
        lambda: sdk.set(Thing.json, thing, nested(100_000)),
        lambda: sdk.set(Thing.json, thing, loop),
        lambda: sdk.set(Thing.json, thing, [[["x" * 1000] * 1000] * 1000] * 1000),
        lambda: sdk.create(thing, meta={"note": "x" * limits.META_CHARS}),
        lambda: sdk.create(thing, tags=map(str, range(10**12))),
        lambda: sdk.events.append(Event("e", data="x" * (limits.JSON_CHARS + 1))),
        lambda: sdk.ref(Thing, key="😀" * 600),
    ]
    for attempt in attempts:
        with refused("LIMIT_EXCEEDED", r"limit of [\d,]+"):
            attempt()


def test_long_random_text_is_stored_as_a_value_and_refused_as_a_key(sdk):
    text = "".join(random.Random(1).choices(string.printable + "é中😀", k=10_000))
    longest = sdk.ref(Thing, key="".join(random.Random(2).choices(string.ascii_letters, k=1_990)))
    sdk.set(Thing.string, longest, text, tags=[longest.address[::-1]])
    assert sdk.find(Thing, string=text)[0].key == longest.key
    with refused("LIMIT_EXCEEDED", "2,000 bytes"):
        sdk.ref(Thing, key=text)


def test_each_key_is_its_own_entity(sdk):
    keys = ["a/b", "a%2Fb", "a%252Fb", "a+b c", "a?b#c", "..", "a/right=1", "9007199254740993", "A", "a", "a "]
    with sdk.transaction() as tx:
        for key in keys:
            tx.create(sdk.ref(Pair, left=key, right=9007199254740993))
    found = sdk.find(Pair)
    assert sorted((pair.left, pair.right) for pair in found) == sorted((key, 9007199254740993) for key in keys)
    assert [sdk.ref(str(pair.ref)) for pair in found] == [pair.ref for pair in found]


def test_composed_and_decomposed_keys_are_one_entity(sdk):
    sdk.set(Thing.string, sdk.ref(Thing, key="cafe\u0301"), "one")
    assert sdk.get(Thing, key="caf\u00e9").string == sdk.get("thing/key=cafe\u0301").string == "one"
