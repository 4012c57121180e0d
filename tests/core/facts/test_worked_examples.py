"""The examples by which fact ledgers and datom stores are usually explained."""

from uuid import uuid4

import pytest

from ledger_core import Blob, Entity, Field, Identity, SDKStore
from tests.models import refused


class Person(Entity):
    person_id: str = Identity(primary_key=True, default_factory=lambda: uuid4().hex)
    name: str = Field()
    age: int = Field()
    tag: str = Field(cardinality="multi")
    friend: "Person" = Field(cardinality="multi")
    manager: "Person" = Field()
    photo: Blob = Field()


@pytest.fixture
def sdk(location):
    with SDKStore.from_schema_classes([Person], ledger_path=location) as store:
        yield store


@pytest.fixture
def alice(sdk):
    return sdk.ref(Person, person_id="p1")


def test_six_writes_give_one_snapshot(sdk, alice):
    sdk.set(Person.name, alice, "Alice")
    sdk.retract(sdk.set(Person.name, alice, "Alicia"), reason="a slip")
    sdk.add(Person.tag, alice, "vip")
    sdk.retract(sdk.add(Person.tag, alice, "blocked"), reason="a slip")
    person = sdk.get(Person, person_id="p1")
    assert (person.name, person.tag, len(sdk.history(alice))) == ("Alice", {"vip"}, 6)
    assert [sdk.as_of(seq).get(alice).name for seq in (2, 3, 4)] == ["Alice", "Alicia", "Alice"]


def test_a_repeated_value_is_one_tag_and_two_entries(sdk, alice):
    first, second = sdk.add(Person.tag, alice, "vip"), sdk.add(Person.tag, alice, "vip")
    [supply] = sdk.get(alice).provenance(Person.tag)
    assert (supply.value, [claim.id for claim in supply.claims]) == ("vip", [first, second])
    sdk.retract(first, reason="a duplicate")
    assert sdk.get(alice).tag == {"vip"}


def test_a_snapshot_is_read_only(sdk, alice):
    sdk.set(Person.name, alice, "Alice")
    person = sdk.get(alice)
    with pytest.raises(AttributeError, match="read-only"):
        person.name = "Mallory"
    with refused("READ_ONLY"):
        del person.name
    with pytest.raises(AttributeError, match="Did you mean name"):
        _ = person.nme


def test_metadata_is_kept_as_given(sdk, alice):
    meta = {"source": "hr", "trace_id": "t-1", "version": [1, {"a": None}], "confidence": 0.5}
    entry = sdk.entry(sdk.set(Person.name, alice, "Alice", meta=meta | {"valid_from": "2024-01-01"}))
    assert entry.meta == meta | {"valid_from": "2024-01-01T00:00:00.000000Z"}


def test_datoms_tell_a_change_of_age(sdk, alice):
    with sdk.transaction() as first:
        first.set(Person.name, alice, "Alice")
        first.set(Person.age, alice, 30)
    sdk.set(Person.age, alice, 31)
    cut, one, two = sdk.head(), first.receipt.seq, sdk.head().seq
    birthday = [(alice, "person:age", 30, two, False), (alice, "person:age", 31, two, True)]
    start = [(alice, "person:age", 30, one, True), (alice, "person:name", "Alice", one, True)]
    assert cut.datom_history() == cut.datom_history(alice) == start + birthday
    assert cut.datom_history(since=one) == birthday
    assert cut.datom_history(alice, Person.name) == start[1:]
    assert cut.datoms() == cut.datoms(alice) == [start[1], birthday[1]]
    assert cut.datoms(field=Person.age) == birthday[1:]
    assert sdk.as_of(one).get(alice).age == 30
    assert [entry.value for entry in sdk.commit(one)] == ["Alice", 30]
    assert [entry.value for entry in sdk.since(one)] == [31]


def test_the_four_ways_to_look_up(sdk, alice):
    bob, carol = (sdk.ref(Person, person_id=key) for key in ("p2", "p3"))
    with sdk.transaction() as tx:
        tx.set(Person.name, alice, "Alice")
        tx.set(Person.age, alice, 30)
        tx.set(Person.age, bob, 30)
        tx.set(Person.manager, bob, alice)
        tx.add(Person.friend, carol, alice)
    cut = sdk.head()
    sdk.remove(Person.manager, bob)

    def refs(snapshots):
        return [snapshot.ref for snapshot in snapshots]

    assert refs(cut.having(Person.age)) == refs(cut.find(Person, age=30)) == [alice, bob]
    assert refs(cut.find(Person, age=30, name=None)) == refs(cut.find(Person, person_id="p2")) == [bob]
    assert (cut.find_one(Person, name="Alice").ref, cut.find_one(Person, name="Zed")) == (alice, None)
    with refused("NOT_UNIQUE"):
        cut.find_one(Person, age=30)
    assert (refs(cut.referrers(alice)), refs(cut.referrers(alice, Person.manager))) == ([bob, carol], [bob])
    assert refs(sdk.head().referrers(alice)) == [carol]


def test_new_entities_refer_to_each_other_in_one_transaction(sdk):
    with sdk.transaction() as tx:
        one, other = sdk.ref(Person), sdk.ref(Person)
        tx.add(Person.friend, one, other)
        tx.add(Person.friend, other, one)
    assert one != other
    assert (sdk.get(one).friend, sdk.get(other).friend) == ({other}, {one})


@pytest.mark.parametrize("sidecar", [True, False])
def test_large_content_is_named_by_its_hash(location, tmp_path, sidecar):
    root, content = tmp_path / "artifacts" if sidecar else None, bytes(range(256)) * 9_000
    with SDKStore.from_schema_classes([Person], ledger_path=location, artifact_store_root=root) as sdk:
        sdk.set(Person.photo, alice := sdk.ref(Person), sdk.blobs.put(content))
        assert sdk.blobs.get(sdk.get(alice).photo) == content
    assert len(list(tmp_path.glob("artifacts/*/*"))) == sidecar


def test_a_ledger_file_moves_as_a_whole(tmp_path):
    with SDKStore.from_schema_classes([Person], ledger_path=tmp_path / "data/people.db") as sdk:
        sdk.set(Person.photo, alice := sdk.ref(Person), sdk.blobs.put(b"a face"))
    (tmp_path / "data/people.db").rename(tmp_path / "moved.db")
    with SDKStore.from_schema_classes([Person], ledger_path=tmp_path / "moved.db") as moved:
        moved.set(Person.name, alice, "Alice")
        assert (moved.blobs.get(moved.get(alice).photo), moved.verify().ok) == (b"a face", True)
    assert not (tmp_path / "moved.db.key").exists()
