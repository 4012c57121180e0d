import io

import pytest
from django.core.files.storage import default_storage
from django.core.files.uploadedfile import SimpleUploadedFile

from ledger_core import Query, verify_package
from ledger_core.audit.audit import Audit
from tests.forgeries import Files
from tests.models import Company, companies
from workbench.jobs.models import Job
from workbench.jobs.running import run_job
from workbench.packages.models import AuditPackage, LedgerCheck

PACKAGES = "/ledgers/co/packages/"


@pytest.fixture
def auditor(ledger, member):
    companies(ledger.store, "A", "B")
    return member("auditor")


def finished(client, response):
    assert response.status_code == 302, response.text
    run_job(response.url.rstrip("/").rpartition("/")[2])
    return client.get(response.url).text


def downloaded(client):
    response = client.get(f"{PACKAGES}{AuditPackage.objects.latest('created').pk}/download/")
    assert response.streaming
    return b"".join(response.streaming_content)


def test_a_package_is_built_at_the_cut_at_which_it_was_asked_for(ledger, auditor, member, tmp_path):
    sdk = ledger.store
    asked, seq = auditor.post(PACKAGES, {"kind": "entities", "entities": "Company A\r\n\r\n"}), sdk.head().seq
    link = f"{PACKAGES}{AuditPackage.objects.get().pk}/download/"
    assert auditor.get(link).status_code == 404
    sdk.set(Company.name, sdk.ref(Company, code="A"), "Later")
    assert f"--key {sdk.verifier_key}" in finished(auditor, asked)
    (tmp_path / "a.zip").write_bytes(downloaded(auditor))
    assert verify_package(tmp_path / "a.zip", key=sdk.verifier_key).ok
    files = Files.of(tmp_path / "a.zip")
    assert (files.manifest["cut"]["seq"], files.manifest["requested_by"]["name"]) == (seq, "auditor")
    assert [row["value"] for row in files.table("facts")] == ["A Ltd"]
    assert [entry.actor.name for entry in sdk.events.read(Query(["$package"]))] == ["auditor"]
    assert member(None).get(link).status_code == 404


def test_an_attempt_that_dies_after_storing_offers_nothing_and_its_retry_leaves_one_file(ledger, auditor, monkeypatch):
    asked, real = auditor.post(PACKAGES), Audit.record
    with monkeypatch.context() as patch:
        patch.setattr(Audit, "record", lambda *args, **options: real(*args, **options) / 0)
        assert "Download" not in finished(auditor, asked)
    job = AuditPackage.objects.get()
    first = Files.of(default_storage.path(job.stored_as))
    companies(ledger.store, "C")
    assert "Download" in finished(auditor, asked)
    assert Files.of(io.BytesIO(downloaded(auditor))) == first
    assert len(default_storage.listdir(f"packages/{job.pk}")[1]) == 1
    assert len(ledger.store.events.read(Query(["$package"]))) == 1


@pytest.mark.parametrize(
    ("form", "words"),
    [
        ({"kind": "entities", "entities": "Company Z"}, "says nothing of"),
        ({"kind": "entities", "entities": "<b>"}, "&lt;b&gt;"),
        ({"kind": "entities"}, "names no entity"),
        ({"kind": "period", "start": "2024-02-01", "end": "2024-01-01"}, "ends before it starts"),
        ({"kind": "period", "end": "0001-01-01"}, "Nothing was recorded"),
        ({"kind": "import"}, "No import is chosen"),
        ({"kind": "run", "run": "9" * 30}, "There is no run"),
        ({"commit": "999"}, "There is no commit 999"),
    ],
)
def test_a_bad_scope_is_refused_on_the_form(auditor, form, words):
    response = auditor.post(PACKAGES, form)
    assert (response.status_code, Job.objects.count()) == (400, 0)
    assert words in response.text


def test_a_link_chooses_the_scope(auditor):
    form = auditor.get(PACKAGES, {"entity": "company/code=A", "at": "2"}).context["form"]
    assert [form[name].value() for name in ("kind", "entities", "commit")] == ["entities", "company/code=A", 2]


def test_an_uploaded_package_is_checked_and_then_deleted(auditor, tmp_path):
    finished(auditor, auditor.post(PACKAGES))
    content = downloaded(auditor)
    kept = auditor.get("/ledgers/co/checkpoint/").content

    def check(content, **more):
        return auditor.post(f"{PACKAGES}check/", {"file": SimpleUploadedFile("a.zip", content), **more})

    assert "holds the key" in finished(auditor, check(content))
    assert "the log is shorter" in finished(auditor, check(content, since=SimpleUploadedFile("kept.txt", kept)))
    assert "not a complete zip" in finished(auditor, check(content[:500]))
    assert "not a verifier key" in check(content, key="mine").text
    assert default_storage.listdir("package-checks")[1] == []
    assert auditor.get(f"{PACKAGES}check/").text.count("does not verify") == 2


def test_the_ledger_is_verified_by_one_job_whose_result_shows(auditor):
    assert "Never verified" in auditor.get(PACKAGES).text
    asked = auditor.post("/ledgers/co/verify/")
    assert auditor.post("/ledgers/co/verify/").url == asked.url
    assert "Every projection agrees" in finished(auditor, asked)
    assert auditor.get(PACKAGES).context["assurance"].check == LedgerCheck.objects.get()


def test_the_checkpoint_and_the_key_download_for_members_only(ledger, auditor, member):
    checkpoint, key = (auditor.get(f"/ledgers/co/{name}/") for name in ("checkpoint", "verifier-key"))
    assert "attachment" in checkpoint["Content-Disposition"]
    assert ledger.store.verify(key=key.text, since=checkpoint.text).ok
    assert key.text.strip() in auditor.get(f"{PACKAGES}keys/").text
    outsider = member(None)
    for path in ("checkpoint", "verifier-key", "packages", "packages/keys", "packages/check"):
        assert outsider.get(f"/ledgers/co/{path}/").status_code == 404
