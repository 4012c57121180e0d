"""Documents and files where the rest of the workbench meets them."""

import zipfile
from hashlib import sha256

from django.core.files.uploadedfile import SimpleUploadedFile

from ledger_core import ImportOptions, verify_package
from tests.models import OWNERSHIP, Company, companies
from tests.workbench.documents.test_reading import POLICY, href, words


def evidence(name):
    return {"attachments": SimpleUploadedFile(f"{name}.pdf", name.encode())}


def test_evidence_on_a_claim_a_retraction_a_decision_and_a_commit_is_shown_kept_and_packaged(
    ledger, member, workbench, tmp_path
):
    sdk, boss = ledger.store, member("administrator")
    acme, parent = companies(sdk, "A", "B")
    with sdk.transaction(
        meta={"attachments": [{"$blob": sdk.blobs.put(b"commit").hash, "filename": "commit.pdf"}]}
    ) as tx:
        tx.set(Company.parent, acme, parent)
    sdk.rules.save("ownership", OWNERSHIP)
    sdk.rules.run("ownership")
    candidate = f"/ledgers/co/candidates/{sdk.review.pending()[0].id}/"
    boss.post(candidate, {"action": "accept"} | evidence("decision"))
    asserting = {"seen": sdk.head().last_id, "value": 5} | evidence("claim")
    boss.post(f"/ledgers/co/edit/assert/?ref={acme}&field=staff", asserting)
    retracting = {"seen": sdk.head().last_id, "reason": "wrong"} | evidence("retraction")
    boss.post(f"/ledgers/co/edit/retract/?claim={sdk.history(acme, 'staff')[0].id}", retracting)
    boss.post("/ledgers/co/files/", {"file": SimpleUploadedFile("upload.pdf", b"upload")})

    assert workbench("gc", "co", "--grace-days", "0").err.startswith("Removed 0 files")
    entity = boss.get("/ledgers/co/entity/", {"ref": acme.address})
    for name, page in {
        "claim": entity,
        "retraction": entity,
        "commit": entity,
        "decision": boss.get(candidate),
    }.items():
        assert boss.get(href(page, f"{name}.pdf")).getvalue() == name.encode()
    sdk.export_package(tmp_path / "audit.zip")
    with zipfile.ZipFile(tmp_path / "audit.zip") as package:
        packed = {path.rpartition("/")[2] for path in package.namelist()}
    names = ("claim", "retraction", "decision", "commit", "upload")
    assert [name for name in names if sha256(name.encode()).hexdigest() not in packed] == []
    assert verify_package(tmp_path / "audit.zip").ok


def test_an_imported_file_is_listed_by_its_name(ledger, member, tmp_path):
    (tmp_path / "march.csv").write_text("code,name\nC,Cee\n")
    ledger.store.imports.load(tmp_path / "march.csv", ImportOptions(entity="Company"))
    assert "march.csv" in words(member("auditor").get("/ledgers/co/files/"))


def test_documents_appear_in_changes_in_either_direction_and_on_a_branch(ledger, member):
    sdk, auditor = ledger.store, member("auditor")
    one, two = (sdk.documents.write_value(POLICY, "/limit", limit).seq for limit in (1, 2))
    with sdk.branches.create("b").transaction() as tx:
        tx.documents.write_value(POLICY, "/limit", 3)
    for query, shown, followed in [
        ({"from_at": one}, "1 2", "1 2"),
        ({"from_at": two, "at": one}, "2 1", "1 2"),
        ({"branch": "b"}, "2 3", "2 3"),
        ({"from_branch": "b"}, "3 2", "2 3"),
    ]:
        page = auditor.get("/ledgers/co/changes/", {"tab": "documents"} | query)
        assert f"limit changed {shown}" in words(page), query
        sdk.documents.set("urn:meanwhile", {})
        assert f"limit changed {followed}" in words(auditor.get(href(page, POLICY))), query
