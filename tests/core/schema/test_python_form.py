from datetime import UTC, date, datetime
from decimal import Decimal
from uuid import UUID, uuid4

from hypothesis import given, settings
from hypothesis import strategies as st

from ledger_core.schema.declarations import schema_from_classes
from ledger_core.schema.json_form import schema_digest, schema_from_json
from ledger_core.schema.python_form import schema_to_python
from ledger_core.values.text import snake_case
from ledger_core.values.types import VALUE_TYPES, Keyword

ENTITY_NAMES = "Company Field Entity class None type str date Decimal Optional list Meta ENTITIES ﬁrm 会社 A²".split()
MEMBER_NAMES = "name class from date datetime str int type dict mro ﬁle größe x² match".split()
DEFAULTS = {
    "string": 'it\'s "quoted"\n\\',
    "int": -7,
    "decimal": Decimal("1.50"),
    "bool": False,
    "date": date(2024, 2, 29),
    "instant": datetime(2024, 1, 2, 3, 4, 5, 678901, UTC),
    "uuid": UUID(int=5),
    "keyword": Keyword("eu/west"),
    "bytes": b"\x00'\xff",
}
TEXT = st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=8) | st.just('"""\nimport os\\')


@st.composite
def schemas(draw):
    names = draw(st.lists(st.sampled_from(ENTITY_NAMES), max_size=3, unique_by=snake_case))
    types = st.sampled_from([*VALUE_TYPES, *(f"ref:{name}" for name in names)])

    def described(name):
        return {"name": name, "description": draw(TEXT), "tags": draw(st.lists(TEXT, max_size=2))}

    def identity(name):
        kind = draw(st.sampled_from(list(DEFAULTS)))
        default = {"default": VALUE_TYPES[kind].encode(DEFAULTS[kind])}
        filled = draw(st.sampled_from([{}, default, {"default_factory": "uuid4"}, {"default_factory": "custom"}]))
        return described(name) | {"type": kind, "primary_key": draw(st.booleans())} | filled

    def field(name):
        return described(name) | {"type": draw(types), "cardinality": draw(st.sampled_from(["single", "multi"]))}

    def entity(name):
        members = draw(st.lists(st.sampled_from(MEMBER_NAMES), min_size=1, max_size=5, unique=True))
        keys, fields = members[:2], members[2:]
        label = draw(st.sampled_from([None, *fields]))
        parts = {"identity": list(map(identity, keys)), "fields": list(map(field, fields))}
        return described(name) | parts | {"label": label, "version": draw(st.just("1") | TEXT)}

    return schema_from_json({"entities": list(map(entity, names))})


def factories(schema):
    return [part.factory is uuid4 for entity in schema.entities for part in entity.identity]


@settings(max_examples=100)
@given(schemas())
def test_the_classes_load_back_as_the_same_schema(schema):
    module = {}
    exec(schema_to_python(schema), module)
    loaded = schema_from_classes(module["ENTITIES"])
    assert (loaded, factories(loaded)) == (schema, factories(schema))
    assert schema_digest(loaded) == schema_digest(schema)


def test_ordinary_names_give_ordinary_classes(memory):
    text = schema_to_python(memory.schema)
    assert "class Holding(Entity):" in text
    assert '    owner: Company = Field(cardinality="single")' in text
    assert text.endswith("ENTITIES = [Company, Holding]\n")
