import random

import pytest

from ledger_core import Event, Query
from tests.models import Company, refused

FIVE = [
    Event("user_created", ["admin"], {"name": "Alice"}),
    Event("user_created", [], {"name": "Bob"}),
    Event("user_deleted", ["admin"], {"name": "Alice"}),
    Event("user_created", ["support"], {"name": "Alice"}),
    Event("user_updated", ["admin"], {"name": "Charlie"}),
]


@pytest.fixture
def five(sdk):
    return [sdk.events.append([event]) for event in FIVE]


def ids(entries):
    return [entry.id for entry in entries]


def test_an_item_intersects_its_conditions(sdk, five):
    query = Query(types=["user_created"], tags=["admin"], data={"name": "Alice"})
    [event] = sdk.events.read(query)
    assert (event.id, event.type, event.tags, event.data) == (five[0], "user_created", ("admin",), {"name": "Alice"})
    [steps] = sdk.events.explain(query).items
    assert [(*step.indexes, step.size) for step in steps] == [("terms", 3), ("terms", 3), ("entries_by_type", 3)]
    assert "tag admin: 3 in terms" in str(sdk.events.explain(query))


def test_items_are_united_in_log_order(sdk, five):
    query = Query(tags=["admin"]) | Query(tags=["support"]) | Query(types=["user_created"])
    assert ids(sdk.events.read(query)) == five
    assert ids(sdk.events.read(query, after=five[1], limit=2)) == five[2:4]
    assert ids(sdk.events.read(query, before=five[3], limit=2, backwards=True)) == [five[2], five[1]]
    assert sdk.events.read(query, limit=0) == []


def test_claims_and_retractions_are_events(sdk):
    acme = sdk.ref(Company, code="A1")
    made, claim = sdk.create(acme), sdk.set(Company.staff, acme, 5, tags=["kyc"])
    retraction, own = sdk.retract(claim, reason="wrong"), sdk.events.append([Event("audited", [acme])])
    assert ids(sdk.events.read(Query(tags=[acme]))) == [made, claim, retraction, own]
    assert ids(sdk.events.read(Query(types=["company:exists"]))) == [made]
    assert ids(sdk.events.read(Query(types=["company:staff"], tags=["kyc", str(acme)]))) == [claim, retraction]
    assert sdk.events.read(Query(types=["$schema"]))[0].data["digest"] == sdk.schema_digest
    for entry in sdk.events.read():
        assert entry in sdk.events.read(Query(types=[entry.type], tags=entry.tags, data=entry.data))
        assert entry in sdk.events.read(Query(data=entry.data))


def test_a_condition_fails_only_on_a_later_match(sdk, five):
    admins, seq = Query(tags=["admin"]), sdk.head().seq
    for after in (None, five[3]):
        with refused("CONDITION_FAILED"):
            sdk.events.append([Event("x")], fail_if=admins, after=after)
    with refused("CONDITION_FAILED") as caught, sdk.transaction(fail_if=admins, after=five[0]) as tx:
        tx.create(sdk.ref(Company, code="A1"))
    assert (caught.value.value, sdk.head().seq) == (five[2], seq)
    assert sdk.events.append([Event("x")], fail_if=admins, after=five[4]) > five[4]


def test_a_condition_on_a_value_keeps_it_unique(sdk):
    def register(code):
        with sdk.transaction(fail_if=Query(types=[Company.name], data={"value": "Acme"})) as tx:
            tx.set(Company.name, sdk.ref(Company, code=code), "Acme")

    register("A1")
    with refused("CONDITION_FAILED"):
        register("A2")


def matches(entry, types, tags, fields):
    has_data = all(key in entry.data and repr(entry.data[key]) == repr(value) for key, value in fields.items())
    return entry.type in (types or [entry.type]) and set(tags) <= set(entry.tags) and has_data


def test_queries_agree_with_a_scan(sdk):
    rng, values = random.Random(3), [1, 1.5, True, "1", None, [1], {"a": 1}, "long " * 100]

    def some(choices):
        return rng.sample(choices, rng.randint(0, 2))

    def data():
        return {key: rng.choice(values) for key in some("xyz")}

    sdk.events.append([Event(rng.choice("abc"), some("pqr"), data()) for _ in range(300)])
    log = list(sdk.events.read())
    for _ in range(40):
        items = [(some("abc"), some("pqr"), data()) for _ in range(2)]
        after, limit, backwards = rng.randrange(200), rng.choice([None, 3]), rng.random() < 0.5
        expected = [entry.id for entry in log if entry.id > after and any(matches(entry, *item) for item in items)]
        found = sdk.events.read(Query(*items[0]) | Query(*items[1]), after=after, limit=limit, backwards=backwards)
        assert ids(found) == sorted(expected, reverse=backwards)[:limit]
