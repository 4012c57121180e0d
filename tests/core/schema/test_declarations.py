import json
from datetime import date
from decimal import Decimal
from typing import ClassVar
from uuid import UUID, uuid4

import pytest

from ledger_core import Entity, Field, Identity, SDKStore
from tests.models import Company, refused


class Country(Entity):
    code: str = Identity(primary_key=True)


class PurchaseOrder(Entity):
    """A docstring."""

    class Meta:
        version = 2
        description = "What a customer asked for."
        tags = ["sales"]
        label = "total"

    id: UUID = Identity(primary_key=True, default_factory=uuid4)
    year: int = Identity(default=2024)
    total: Decimal | None = Field(description="With tax.")
    due: "date | None" = Field()
    ships_to: "frozenset[Country]" = Field(cardinality="multi")
    state: str = Field(type="keyword")


AS_JSON = {
    "entities": [
        {
            "name": "PurchaseOrder",
            "version": 2,
            "identity": [
                {"name": "year", "type": "int", "default": 2024},
                {"name": "id", "type": "uuid", "primary_key": True, "default_factory": "uuid4"},
            ],
            "fields": [
                {"name": "state", "type": "keyword"},
                {"name": "ships_to", "type": "ref:Country", "cardinality": "multi"},
                {"name": "due", "type": "date"},
                {"name": "total", "type": "decimal"},
            ],
        },
        {"name": "Country", "version": 1, "identity": [{"name": "code", "primary_key": True}]},
    ]
}


def test_classes_and_json_give_one_digest_whatever_the_order_and_wording():
    by_class = SDKStore.from_schema_classes([Country, PurchaseOrder])
    assert by_class.schema_digest == SDKStore.from_schema_json(AS_JSON).schema_digest
    assert by_class.schema == SDKStore.from_schema_json(by_class.schema_json()).schema
    order = by_class.schema.entity("PurchaseOrder")
    assert (order.description, order.tags, order.label_field.description) == (
        PurchaseOrder.Meta.description,
        ("sales",),
        "With tax.",
    )
    assert str(PurchaseOrder.total) == "purchase_order:total"


@pytest.mark.parametrize(
    ("old", "new"),
    [('"due"', '"due_on"'), ('"multi"', '"single"'), ('"decimal"', '"int"'), ('"version": 2', '"version": 3')],
)
def test_structure_alters_the_digest(old, new):
    changed = json.dumps(AS_JSON).replace(old, new)
    assert SDKStore.from_schema_json(changed).schema_digest != SDKStore.from_schema_json(AS_JSON).schema_digest


def test_defaults_and_factories_fill_an_identity():
    sdk = SDKStore.from_schema_json(AS_JSON)
    order = sdk.ref("PurchaseOrder")
    assert (type(order.id), order.year) == (UUID, 2024)
    assert (
        order == sdk.ref("purchase_order", id=order.id, year=2024) != sdk.ref("PurchaseOrder", id=order.id, year=2025)
    )
    with refused("INVALID_ARGUMENT", "identity .* is incomplete"):
        sdk.ref("Country")


def test_fields_are_inherited_under_the_heirs_name():
    class Named(Entity):
        id: int = Identity()
        name: str = Field()

    class Ship(Named):
        pass

    sdk = SDKStore.from_schema_classes([Ship])
    sdk.set(Ship.name, sdk.ref(Ship, id=1), "Argo")
    assert sdk.get(Ship, id=1).name == "Argo"


def entity(*fields, **others):
    return {"name": "A", "identity": [{"name": "id"}], "fields": list(fields)} | others


@pytest.mark.parametrize(
    ("declared", "message"),
    [
        (entity(identity=[]), "no identity"),
        (entity(name="A b"), "cannot name an entity type"),
        (entity(identity=[{"name": "id", "type": "json"}]), "cannot have the type"),
        (entity(identity=[{"name": "id", "type": "int", "default": "x"}]), "The default of a:id"),
        (entity({"name": "id"}), "declared twice"),
        (entity({"name": "exists"}), "cannot name a field"),
        (entity({"name": "b", "type": "strng"}), "Did you mean string"),
        (entity({"name": "b", "type": "ref:B"}), "unknown type"),
        (entity({"name": "b", "type": "int:A"}), "unknown type"),
        (entity(felds=[]), r"felds.*entities\[0\]"),
    ],
)
def test_a_bad_schema_is_refused_with_its_place(declared, message):
    with refused("INVALID_SCHEMA", message):
        SDKStore.from_schema_json({"entities": [declared]})


def test_equal_schemas_give_equal_json(memory):
    again = SDKStore.from_schema_json(json.dumps(memory.schema_json())).schema_json()
    assert again == memory.schema_json()
    assert {"name": "name", "type": "string", "cardinality": "single"} in again["entities"][0]["fields"]


def test_a_member_with_a_plain_default_is_not_silently_left_out():
    with refused("INVALID_SCHEMA", r"Firm.name needs = Field\(\)") as caught:

        class Firm(Entity):
            code: str = Identity(primary_key=True)
            kinds: ClassVar[int] = 3
            name: str = "unknown"

    assert len(caught.value.details) == 1


def test_a_field_in_the_place_of_a_ref_is_shown_by_its_name(memory):
    with refused("INVALID_VALUE", "^company:name is not a reference"):
        memory.set(memory.ref(Company, code="A"), Company.name, "Acme")
