import json
from hashlib import sha256

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from ledger_core import LedgerError
from tests.workbench.documents.test_reading import href, words
from workbench.accounts.models import Membership
from workbench.ledgers.models import Ledger

FILES = "/ledgers/co/files/"


def upload(client, name, content, kind="application/octet-stream", **more):
    return client.post(FILES, {"file": SimpleUploadedFile(name, content, kind), **more}, follow=True)


def test_an_upload_is_described_stored_once_and_downloaded_whole(ledger, member):
    editor, content = member("editor"), bytes(range(256)) * 12_000
    digest = sha256(content).hexdigest()
    upload(editor, "Vertrag ü.pdf", content, description="Signed")
    page = upload(editor, "copy.pdf", content)
    assert f"Description Signed Type application/pdf Size 3,072,000 bytes SHA-256 {digest}" in words(page)
    [revision] = ledger.store.documents.history(f"urn:blob-meta:{digest}")
    assert revision.value == {"value": {"blob": digest, "filename": "Vertrag ü.pdf", "description": "Signed"}}
    response = member("auditor").get(href(editor.get(FILES), "Download"))
    assert (response.getvalue(), response["Content-Length"], response["Content-Type"]) == (
        content,
        "3072000",
        "application/pdf",
    )
    assert response["Content-Disposition"] == "attachment; filename*=utf-8''Vertrag%20%C3%BC.pdf"


@pytest.mark.parametrize("kind", ["text/html", "image/svg+xml", "text/javascript", "text/css", "application/xhtml+xml"])
def test_a_download_never_runs_as_part_of_our_origin(ledger, member, kind):
    blob = ledger.store.blobs.put(b"<script>alert(1)</script>", kind)
    response = member("auditor").get(f"{FILES}{blob}/download/", {"name": '../a"\r\nX: y\u202e.html'})
    assert (response["Content-Type"], response["X-Content-Type-Options"]) == ("application/octet-stream", "nosniff")
    assert response["Content-Disposition"] == 'attachment; filename="a\\"X: y.html"'
    assert response["Content-Security-Policy"].startswith("sandbox;")


def test_a_download_needs_membership_of_the_ledger_that_holds_it(ledger, member):
    blob, outsider = ledger.store.blobs.put(b"secret"), member(None)
    Membership.objects.create(user=outsider.user, ledger=Ledger.found("theirs"), role="administrator")
    for path in (
        f"co/files/{blob}/",
        f"co/files/{blob}/download/",
        f"theirs/files/{blob}/",
        f"theirs/files/{blob}/download/",
    ):
        assert outsider.get(f"/ledgers/{path}").status_code == 404, path


@pytest.mark.ledger_in_files
def test_a_damaged_file_is_never_delivered_whole(ledger, member, data_folder):
    auditor = member("auditor")
    small, large = (ledger.store.blobs.put(bytes(size)) for size in (10, 3_000_000))
    for blob in (small, large):
        with next(data_folder.rglob(blob.hash)).open("r+b") as file:
            file.write(b"!")
    assert "does not match its hash" in words(auditor.get(f"{FILES}{small}/download/"))
    with pytest.raises(LedgerError, match="does not match its hash"):
        auditor.get(f"{FILES}{large}/download/").getvalue()


def test_an_empty_or_missing_upload_is_refused(ledger, member):
    editor = member("editor")
    assert '"scan.pdf" is empty' in words(upload(editor, "scan.pdf", b""))
    assert "No file was chosen" in words(editor.post(FILES))
    assert ledger.store.blobs.all() == []


def test_a_document_offers_the_files_that_it_names(ledger, member):
    blob, auditor = ledger.store.blobs.put(b"scan"), member("auditor")
    ledger.store.documents.set("urn:a", {"value": {"$blob": blob.hash, "filename": "a.png", "alt": "A stamp"}})
    page = auditor.get("/ledgers/co/document/?id=urn:a")
    assert ("A stamp" in words(page), auditor.get(href(page, "a.png")).getvalue()) == (True, b"scan")


def test_gc_removes_only_old_files_that_nothing_names_and_has_a_dry_run(ledger, member, workbench):
    upload(member("editor"), "kept.txt", b"kept")
    orphan = ledger.store.blobs.put(b"orphan", "text/plain")
    assert workbench("gc", "co").err == "Removed 0 files, 0 bytes.\n"
    dry = workbench("gc", "co", "--grace-days", "0", "--dry-run", "--format", "jsonl")
    assert (json.loads(dry.out)["hash"], orphan in ledger.store.blobs) == (orphan.hash, True)
    assert dry.err == "Would remove 1 file, 6 bytes. Nothing was removed.\n"
    assert orphan.hash in workbench("gc", "co", "--grace-days", "0").out
    assert [info.filename for info in ledger.store.blobs.all()] == ["kept.txt"]
    for days in ("-1", "nan", "1e9"):
        assert "Give a number from 0" in workbench("gc", "co", f"--grace-days={days}", status=2).err


def test_known_bytes_are_said_to_be_known_and_keep_their_description(editor):
    upload(editor, "first.pdf", b"scan", description="Signed")
    page = words(upload(editor, "second.pdf", b"scan", description="Other"))
    assert "already known, as first.pdf" in page and "Description Signed" in page


def test_a_file_goes_with_its_branch(ledger, editor):
    for name in ("kept", "dropped"):
        ledger.store.branches.create(name)
        editor.post(f"{FILES}?branch={name}", {"file": SimpleUploadedFile(f"{name}.txt", name.encode())})
    assert "kept.txt" in editor.get(f"{FILES}?branch=kept").text and "kept.txt" not in editor.get(FILES).text
    ledger.store.branches.get("kept").merge()
    ledger.store.branches.get("dropped").close(reason="no")
    assert [f"{name}.txt" in editor.get(FILES).text for name in ("kept", "dropped")] == [True, False]
