import csv
from datetime import UTC, date, datetime
from decimal import Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

from ledger_core import Entity, Field, Identity, ImportOptions, SDKStore
from ledger_core.ingest.files import NamedFile
from ledger_core.values.spreadsheets import csv_lines


class Line(Entity):
    order: str = Identity(primary_key=True)
    number: int = Identity(primary_key=True)


class Thing(Entity):
    code: str = Identity(primary_key=True)
    text: str = Field()
    tags: str = Field(cardinality="multi")
    amount: Decimal = Field()
    ratio: float = Field()
    day: date = Field()
    moment: datetime = Field()
    content: bytes = Field()
    line: Line = Field()
    lines: Line = Field(cardinality="multi")
    other: "Thing" = Field()


def download(sdk, entity):
    rows = [snapshot.to_dict() for snapshot in sdk.find(entity)]
    return "".join(csv_lines([list(rows[0]), *(row.values() for row in rows)]))


def imported_again(sdk):
    with SDKStore.from_schema_classes([Line, Thing]) as again:
        again.imports.load(NamedFile("t.csv", [download(sdk, Thing).encode()]), ImportOptions(entity="Thing"))
        return [snapshot.to_dict() for snapshot in again.find(Thing)]


texts = st.text("a7'\"=-|,;/ \t\r\n%é\u200b", min_size=1, max_size=6)


@settings(max_examples=120)
@given(
    texts,
    texts,
    st.sets(texts, max_size=3),
    st.decimals(-2000, 2000, places=3),
    st.floats(allow_nan=False, allow_infinity=False),
    st.dates(),
    st.datetimes(timezones=st.just(UTC)),
    st.binary(min_size=1, max_size=4),
)
def test_a_download_imports_again_without_change(key, text, tags, amount, ratio, day, moment, content):
    with SDKStore.from_schema_classes([Line, Thing]) as sdk:
        thing, line = sdk.ref(Thing, code=key), sdk.ref(Line, order=text, number=1)
        values = {"text": text, "amount": amount, "ratio": ratio, "day": day, "moment": moment, "content": content}
        with sdk.transaction() as tx:
            for name, value in (values | {"line": line, "other": sdk.ref(Thing, code=text)}).items():
                tx.set(name, thing, value)
            for tag in tags:
                tx.add(Thing.tags, thing, tag)
                tx.add(Thing.lines, thing, sdk.ref(Line, order=tag, number=2))
        assert imported_again(sdk) == [sdk.get(thing).to_dict()]


def test_bytes_that_go_to_the_blob_store_come_back():
    with SDKStore.from_schema_classes([Line, Thing]) as sdk:
        sdk.set(Thing.content, sdk.ref(Thing, code="a"), bytes(100_000))
        assert imported_again(sdk)[0]["content"] == bytes(100_000)


def test_import_download_and_import_give_an_empty_diff(blank, load):
    load('\ufeffCode,Land,Note\n007,NA,"one\r\ntwo"\n', snapshot=True)
    before = blank.head()
    assert blank.get("Vendor", code="007").to_dict() == {"code": "007", "land": "NA", "note": "one\r\ntwo"}
    assert load(download(blank, "Vendor"), snapshot=True).unchanged == 1
    assert list(before.diff(blank.head())) == []


def test_text_is_inert_in_a_spreadsheet_and_a_number_stays_a_number():
    [line] = csv_lines([["=1+1", -4, "-4", "@x", "a;=1+1", "", None]])
    assert line == '\'=1+1,-4,\'-4,\'@x,"a;=1+1","",\r\n'
    assert next(csv.reader([line]))[4] == "a;=1+1"
