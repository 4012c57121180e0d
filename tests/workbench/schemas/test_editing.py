import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from ledger_core import SDKStore
from tests.models import Company
from workbench.accounts.models import first_administrator
from workbench.ledgers.models import Ledger

SCHEMA = "/ledgers/co/schema/"
NAME = {"name": "name", "type": "string", "cardinality": "single"}
COMPANY = {"name": "Company", "identity": ["code"]}


def drafted(client):
    return json.loads(client.get(f"{SCHEMA}plan/json/?download=1").text)


def test_a_ledger_is_created_and_its_schema_designed_in_forms(client):
    client.force_login(first_administrator())
    schema = client.post("/ledgers/", {"name": "fleet"}).url + "schema/"
    assert "already a ledger named fleet" in client.post("/ledgers/", {"name": "Fleet"}).text
    assert "no entity types yet" in client.get(schema).text
    client.post(f"{schema}new/", {"name": "Ship", "key": "flag, number", "key_type": "string"})
    client.post(f"{schema}field/?entity=Ship", NAME | {"name": "call_sign"})
    client.post(f"{schema}field/?entity=Ship", {"name": "escort", "type": "ref:Ship", "cardinality": "multi"})
    labelled = {"name": "Ship", "identity": ["flag", "number"], "label": "call_sign"}
    assert "Applied at once" in client.post(f"{schema}entity/?entity=Ship", labelled, follow=True).text

    store = Ledger.named("fleet").store
    ship = store.ref("Ship", flag="NO", number="7")
    store.set("ship:call_sign", ship, "LAXY")
    store.add("ship:escort", ship, ship)
    assert "LAXY" in client.get("/ledgers/fleet/entity/", {"ref": ship.address}).text.partition("<h1")[2][:300]
    versions = client.get(f"{schema}versions/").text
    assert all(said in versions for said in ("Version 5", "<bdi>admin</bdi>", "ship:escort is new", "is now call_sign"))
    assert "escort" not in client.get(schema, {"at": 3}).text


def test_both_downloads_open_the_ledger_unchanged(ledger, member):
    auditor, module, seq = member("auditor"), {}, ledger.store.head().seq
    exec(auditor.get(f"{SCHEMA}schema.py").text, module)
    with (
        SDKStore.from_schema_classes(module["ENTITIES"], ledger.location) as by_classes,
        SDKStore.from_schema_json(auditor.get(f"{SCHEMA}schema.json").content, ledger.location) as by_json,
    ):
        assert by_classes.head().seq == by_json.head().seq == seq
    assert auditor.get(f"{SCHEMA}schema.json?version=1").json() == {"entities": []}
    assert auditor.get(f"{SCHEMA}schema.json?version=3").status_code == 404


@pytest.mark.parametrize(
    ("address", "form", "reason", "step"),
    [
        ("field/?field=name&", NAME | {"name": "legal"}, "is renamed company:legal", ("rename_field", "legal")),
        ("field/?field=name&", NAME | {"type": "keyword"}, "from string to keyword", ("change_type", "keyword")),
        ("field/?field=name&", NAME | {"cardinality": "multi"}, "single to multi", ("change_cardinality", "multi")),
        ("field/?field=name&", {"remove": ""}, "but it has entries", ("drop_field", None)),
        ("key/?key=code&", {"name": "lei", "type": "string"}, "is renamed company:lei", ("rename_field", "lei")),
        ("entity/?", COMPANY | {"name": "Firm"}, "is renamed Firm", ("rename_entity", "Firm")),
        ("entity/?", COMPANY | {"identity": ["name"]}, "from code to name", ("change_identity", ["name"])),
    ],
)
def test_an_edit_that_is_not_additive_says_why_and_leads_to_a_plan(ledger, alder, admin, address, form, reason, step):
    before = ledger.store.head().seq
    response = admin.post(f"{SCHEMA}{address}entity=Company", form)
    assert (response.status_code, reason in response.text, ledger.store.head().seq) == (409, True, before)
    assert [(item["op"], item.get("to")) for item in drafted(admin)] == [step]
    assert ledger.store.plan_migration(drafted(admin)).ok


def test_edits_in_any_order_make_one_plan_that_runs(ledger, alder, admin, migrate):
    admin.post(f"{SCHEMA}entity/?entity=Company", COMPANY | {"name": "Firm"})
    admin.post(f"{SCHEMA}field/?entity=Company&field=name", NAME | {"name": "first_try"})
    admin.post(f"{SCHEMA}field/?entity=Company&field=name", NAME | {"name": "legal", "cardinality": "multi"})
    migrate(*drafted(admin))
    assert ledger.store.get("Firm", code="A").legal == {"Alder"}
    assert drafted(admin) == []


def test_a_field_without_entries_is_removed_at_once(ledger, admin):
    assert admin.post(f"{SCHEMA}field/?entity=Company&field=tag", {"remove": ""}).status_code == 302
    assert "company:tag" not in ledger.store.schema.predicates


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_additive_upload_applies_however_the_file_was_saved(ledger, admin, encoding):
    schema = ledger.store.schema_json()
    schema["entities"][0]["fields"].append({"name": "größe", "description": "<b>in m²</b>"})
    text = json.dumps(schema, indent=1, ensure_ascii=False).replace("\n", "\r\n")
    shown = admin.post(f"{SCHEMA}upload/", {"file": SimpleUploadedFile("s.json", text.encode(encoding))}, follow=True)
    assert "company:größe is new" in shown.text and "&lt;b&gt;in m²" in shown.text


def test_an_upload_that_is_not_additive_gives_a_plan_that_reaches_it(ledger, alder, admin, migrate):
    schema = json.loads(json.dumps(ledger.store.schema_json()).replace("Holding", "Stake"))
    company, stake = schema["entities"]
    company["fields"][0]["name"], company["identity"][0]["name"] = "legal", "lei"
    company["fields"][1]["type"], stake["identity"][0]["type"] = "decimal", "string"
    assert admin.post(f"{SCHEMA}upload/", {"text": json.dumps(schema)}).status_code == 409
    migrate(*drafted(admin))
    assert ledger.store.schema_digest == SDKStore.from_schema_json(schema).schema_digest


@pytest.mark.parametrize(
    ("address", "form", "said"),
    [
        ("new/", {"name": "Two words", "key": "id", "key_type": "int"}, "use no spaces"),
        ("new/", {"name": "company", "key": "id", "key_type": "int"}, "both called company"),
        ("new/", {"name": "A\0", "key": "id", "key_type": "int"}, "Null characters"),
        ("field/?entity=Company", NAME, "declared twice"),
        ("field/?entity=Company&field=name", NAME | {"name": "Tag"}, "lower snake case"),
        ("entity/?entity=Company", {"remove": ""}, "unknown type"),
        ("upload/", {"text": '{"entities": [{"name": "A"}]}'}, "$.entities[0]"),
        ("upload/", {"text": "{"}, "truncated"),
        ("upload/", {"text": "[" * 100_000}, "not valid"),
        ("upload/", {"text": " " * 1_000_001}, "1,000,000"),
        ("upload/", {"text": '{"entities": []}', "version": 3}, "has changed since you opened"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(ledger, admin, address, form, said):
    before = ledger.store.head().seq
    response = admin.post(SCHEMA + address, form)
    assert (response.status_code in (400, 409), said in response.text, ledger.store.head().seq) == (True, True, before)
    assert drafted(admin) == []


def test_the_page_counts_entities_and_claims(ledger, alder, admin):
    ledger.store.set(Company.name, "company/code=A", "Alder Ltd")
    company = admin.get(SCHEMA).context["entities"][0]
    assert (company["count"].number, [claims.number for _, _, claims in company["fields"][:2]]) == (1, [2, 0])
