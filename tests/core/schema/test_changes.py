import copy
from datetime import date

import pytest

from ledger_core import SDKStore
from ledger_core.schema.edits import with_steps
from tests.models import refused

FIRST = {
    "name": "Person",
    "identity": [{"name": "id", "primary_key": True}],
    "fields": [{"name": "name"}, {"name": "age", "type": "int"}, {"name": "spare", "type": "date"}],
}
PET = {"name": "Pet", "identity": [{"name": "id"}]}


def changed(edit, *others):
    person = copy.deepcopy(FIRST)
    edit(person)
    return {"entities": [person, *others]}


@pytest.fixture
def sdk(location):
    with SDKStore.from_schema_json({"entities": [FIRST]}, location) as store:
        store.set("person:name", store.ref("Person", id="p1"), "Alice")
        store.set("person:age", store.ref("Person", id="p1"), 30)
        yield store


@pytest.fixture
def adopt(sdk, location):
    """As another process would, where there can be one."""
    return lambda schema: SDKStore.from_schema_json(schema, location).close() if location else sdk.update_schema(schema)


ADDITIVE = {
    "entity": changed(lambda person: None, PET),
    "field": changed(lambda person: person["fields"].append({"name": "email"})),
    "description": changed(lambda person: person.update(description="Somebody.", tags=["hr"])),
    "version": changed(lambda person: person.update(version=2)),
    "identity default": changed(lambda person: person["identity"].append({"name": "area", "default": "EU"})),
    "identity factory": changed(
        lambda p: p["identity"].append({"name": "u", "type": "uuid", "default_factory": "uuid4"})
    ),
    "unwritten field lost": changed(lambda person: person["fields"].pop()),
}


@pytest.mark.parametrize("kind", ADDITIVE)
def test_an_additive_change_is_recorded_and_addresses_stay_valid(sdk, adopt, kind):
    alice, seq = sdk.ref("Person", id="p1"), sdk.head().seq
    adopt(ADDITIVE[kind])
    adopt(ADDITIVE[kind])
    assert (sdk.head().seq, len(sdk.schema_versions())) == (seq + 1, 2)
    assert sdk.schema == sdk.schema_versions()[-1].schema == SDKStore.from_schema_json(ADDITIVE[kind]).schema
    assert sdk.ref("Person", id="p1") == alice
    assert sdk.get("Person", id="p1").name == sdk.as_of(seq).get(alice).name == "Alice"


BREAKING = {
    "a rename": changed(lambda person: person["fields"][0].update(name="full_name")),
    "is renamed Human": changed(lambda person: person.update(name="Human")),
    "person:name changes from single to multi": changed(lambda p: p["fields"][0].update(cardinality="multi")),
    "type of person:age changes from int to string": changed(lambda person: person["fields"][1].update(type="string")),
    "gains area, without a default": changed(lambda person: person["identity"].append({"name": "area"})),
    "identity person:id changes from string to int": changed(lambda person: person["identity"][0].update(type="int")),
    "person:age is gone, but it has entries": changed(lambda person: person["fields"].pop(1)),
    "Person is gone, but it has entries": {"entities": [PET]},
}


def test_any_other_change_is_refused_and_changes_nothing(sdk, adopt):
    seq = sdk.head().seq
    for message, schema in BREAKING.items():
        with refused("SCHEMA_MISMATCH", message):
            adopt(schema)
    with refused("SCHEMA_MISMATCH") as caught:
        adopt(changed(lambda person: person.update(fields=[{"name": "name", "type": "int"}]), PET))
    assert (len(caught.value.details), sdk.head().seq) == (2, seq)


def test_an_open_store_notices_a_change_at_its_next_write(sdk, adopt):
    adopt(ADDITIVE["field"])
    sdk.set("person:email", sdk.ref("Person", id="p1"), "a@example.org")
    assert sdk.get("Person", id="p1").email == "a@example.org"


def test_a_write_to_a_field_that_was_just_dropped_is_refused(sdk, adopt):
    transaction = sdk.transaction()
    transaction.set("person:spare", sdk.ref("Person", id="p1"), date(2024, 1, 1))
    adopt(ADDITIVE["unwritten field lost"])
    with refused("UNKNOWN_FIELD"):
        transaction.commit()


def test_only_new_entities_get_an_identity_value_that_is_generated_since(sdk, adopt):
    adopt(ADDITIVE["identity factory"])
    assert sdk.get("Person", id="p1").u is None
    assert sdk.ref("Person", id="new") != sdk.ref("Person", id="new")


def test_editing_a_field_again_keeps_the_replacements_of_its_step():
    step = {"op": "change_type", "field": "company:staff", "to": "int"}
    adjusted = step | {"values": {"ca. 30": "30"}}
    assert with_steps([adjusted], [step | {"to": "decimal"}]) == [adjusted | {"to": "decimal"}]
