from django.core.files.uploadedfile import SimpleUploadedFile

from workbench.imports.models import Import
from workbench.jobs.running import run_job


def test_an_upload_is_loaded_by_a_job(ledger, member):
    editor, file = member("editor"), SimpleUploadedFile("more.csv", b"Code,Name\nC9,Newcomer\n")
    job_page = editor.post("/ledgers/co/imports/", {"file": file, "entity": "Company", "source": "list"}).url
    run_job(Import.objects.get().pk)
    assert "1 added" in editor.get(job_page).text
    assert ledger.store.get("Company", code="C9").name == "Newcomer"
