"""Imports, packages and migrations, and the jobs that do them."""

from django.apps import apps

from ledger_core import verify_package
from workbench.accounts.models import first_administrator
from workbench.api.resources.results import KINDS
from workbench.jobs.models import Job
from workbench.ledgers.models import Ledger

A = "company/code=A"
CSV = "\ufeffCode;Name;Staff\r\nA;Søn;12\r\n007;Bond;many\r\n".encode()
RENAME = [{"op": "rename_field", "field": "company:name", "to": "legal_name"}]


def upload(api, content=CSV):
    return api.post("/uploads", content, name="../2024.csv", content_type="text/csv", status=201)["id"]


def test_every_kind_of_job_has_a_name_and_a_result():
    assert set(KINDS) == {model for model in apps.get_models() if issubclass(model, Job) and model is not Job}


def test_a_file_is_inspected_previewed_loaded_and_undone(api):
    options = {"entity": "Company", "keys": ["code"], "source": "registry"}
    asked = options | {"upload": upload(api)}
    inspection = api.post(f"/uploads/{asked['upload']}/inspect", options)
    assert (inspection["delimiter"], [item["field"] for item in inspection["columns"]]) == (
        ";",
        ["code", "name", "staff"],
    )
    [problem] = api.finish("/imports", asked | {"dry_run": True})["problems"]
    assert (problem["row"], problem["column"], problem["value"]) == (3, "Staff", "many")
    assert "row 3" in api.finish("/imports", asked, state="failed")
    api.get("/entity", address=A, status=404)
    report = api.finish("/imports", asked | {"lenient": True})
    assert (report["actor"]["name"], report["problem_count"], api.fields(A)["name"]) == ("ada", 1, "Søn")
    assert api.every("/imports") == [report]
    assert api.send("GET", f"/blobs/{report['blob']}/content").getvalue() == CSV
    undone = api.finish(f"/imports/{report['id']}/undo", {"reason": "wrong file"})
    assert api.get(f"/imports/{report['id']}")["undone"] == undone
    api.get("/entity", address=A, status=404)


def test_an_empty_or_discarded_upload_is_refused_at_once(api):
    api.post("/uploads", b"", name="a.csv", status=400)
    api.ask("DELETE", f"/uploads/{(gone := upload(api))}", status=204)
    api.post("/imports", {"upload": gone, "entity": "Company"}, status=404)


def test_an_upload_of_the_api_can_be_taken_up_on_the_pages(api, member):
    assert member("editor").get(f"/ledgers/co/imports/uploads/{upload(api)}/").status_code == 200


def test_a_repeated_request_finds_its_job_even_after_the_upload_has_gone(api):
    asked, key = {"upload": upload(api, b"code\nA\n"), "entity": "Company"}, {"Idempotency-Key": "k"}
    assert api.finish("/imports", asked, headers=key) == api.finish("/imports", asked, headers=key)
    assert len(api.every("/imports")) == len(api.every("/jobs")) == 1


def test_a_package_keeps_the_cut_at_which_it_was_asked_for_and_verifies(api, holder, chain, tmp_path):
    auditor, seq = holder("auditor", "aud"), api.get("")["head"]["seq"]
    job = auditor.post("/packages", {"scope": {"kind": "entities", "addresses": [A]}}, status=202)
    auditor.get(f"/packages/{job['id']}/content", status=404)
    assert (job["unserved"], auditor.post(f"{job['url']}/cancel", status=202)["state"]) == (True, "cancelled")
    api.set(A, "name", "Later")
    holder("editor").post(f"{job['url']}/retry", status=403)
    package = auditor.finish(f"{job['url']}/retry")
    assert (package["as_of"], package["actor"]["name"], package["scope"]["addresses"]) == (seq, "aud", [A])
    assert auditor.every("/packages") == [auditor.get(f"/packages/{job['id']}")] == [package]
    auditor.post(f"{job['url']}/retry", status=409)
    content = auditor.send("GET", f"/packages/{job['id']}/content").getvalue()
    (tmp_path / "a.zip").write_bytes(content)
    assert verify_package(tmp_path / "a.zip", key=api.get("")["verifier_key"])
    assert [auditor.finish("/package-checks", sent)["ok"] for sent in (content, content[:-100])] == [True, False]
    assert auditor.finish("/verifications")["ok"]
    assert [item["kind"] for item in api.every("/jobs")] == [
        "verification",
        "package_check",
        "package_check",
        "package",
    ]
    assert len(api.every("/jobs", kind="package", state="done")) == 1


def test_a_job_of_another_ledger_is_not_found(api):
    package = api.finish("/packages", {})["id"]
    other = type(api)(first_administrator(), Ledger.found("other"), "administrator")
    for path in (f"/jobs/{package}", f"/packages/{package}", f"/packages/{package}/content"):
        other.get(path, status=404)


def test_an_additive_change_applies_and_any_other_is_explained(api, chain):
    old = api.get("/schema")
    company, holding = old["entities"]
    grown = [company | {"fields": [*company["fields"], {"name": "city"}]}, holding]
    new = api.ask("PUT", "/schema", {"entities": grown, "based_on": old["id"]})
    assert (api.every("/schema/versions")[0], api.fields(A)["city"]) == (
        new | {"changes": ["company:city is new."]},
        None,
    )
    assert "city: str" in api.get("/schema/python")["python"]
    assert api.ask("PUT", "/schema", {"entities": grown, "based_on": old["id"]}, status=409)["value"] == new["id"]
    breaking = {"entities": [company | {"fields": company["fields"][1:]}, holding]}
    assert not api.post("/schema/check", breaking)["additive"]
    error = api.ask("PUT", "/schema", breaking, status=409)
    assert (error["code"], "company:name" in error["details"][0]["message"]) == ("SCHEMA_MISMATCH", True)


def test_after_a_migration_the_same_token_and_addresses_work_and_the_old_ledger_is_read_only(api, chain):
    seq, cursor = api.get("")["head"]["seq"], api.get("/entities", type="Company", limit=1)["next"]
    api.post("/migrations", {"plan": [{"op": "drop_field", "field": "company:none"}]}, status=400)
    to_int = {"op": "change_type", "field": "company:legal_name", "to": "int"}
    tried = api.finish("/migrations", {"plan": [*RENAME, to_int], "dry_run": True})
    assert (tried["ok"], tried["problem_count"], tried["affected"][0]) == (False, 4, 4)
    made = api.finish("/migrations", {"plan": RENAME, "generation": 1})
    assert (made["plan"], made["actor"]["name"], api.every("/migrations")) == (RENAME, "ada", [made])
    assert (api.get("")["generation"], api.fields(A, as_of=seq)["legal_name"]) == (2, "A Ltd")
    api.set(A, "legal_name", "Acme")
    api.post("/migrations", {"plan": RENAME, "generation": 1}, status=409)
    api.get("/entities", type="Company", cursor=cursor, status=400)
    sealed = f"/api/v1/ledgers/{made['predecessor']}"
    assert api.get(f"{sealed}/entity", address=A)["fields"]["name"] == "A Ltd"
    api.post(f"{sealed}/transactions", {"writes": [{"op": "create", "entity": A}]}, status=403)


def test_an_import_can_be_bound_to_its_dry_run(ledger, api):
    upload = api.post("/uploads", "Code\nA\n", name="a.csv", status=201)["id"]
    asked = {"upload": upload, "entity": "Company", "snapshot": True}
    api.finish("/imports", asked | {"dry_run": True})
    [tried] = api.get("/jobs")["items"]
    other = api.post("/uploads", "Code\nB\n", name="b.csv", status=201)["id"]
    api.finish("/imports", asked | {"upload": other})
    assert "would now do something else" in api.finish("/imports", asked | {"previewed": tried["id"]}, state="failed")
