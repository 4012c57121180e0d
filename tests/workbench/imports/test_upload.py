import io
from datetime import timedelta

from django.core.files.storage import default_storage
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone
from openpyxl import Workbook

from tests.markup import href, soup
from workbench.imports.models import Import, Preview, Undo, Upload
from workbench.imports.signals import imported
from workbench.jobs import queueing
from workbench.jobs.running import run_job
from workbench.jobs.signals import swept

LIST = "/ledgers/co/imports/"


def upload(client, content, name="more.csv"):
    file = SimpleUploadedFile(name, content if isinstance(content, bytes) else content.encode())
    return client.post(LIST, {"file": file, "entity": "Company", "source": "list"}).url


def preview(client, columns_page, **changes):
    """Sends the form as it is shown, runs the job, and gives its page."""
    form = client.get(columns_page).context["form"]
    shown = {field.name: field.value() for field in form if field.value()}
    job_page = client.post(columns_page, shown | changes | {"preview": ""}).url
    run_job(Preview.objects.latest("created").pk)
    return client.get(job_page).text


def confirm(client, **ticks):
    return client.post(f"{LIST}previews/{Preview.objects.latest('created').pk}/confirm/", ticks)


def load(client, content, **changes):
    preview(client, upload(client, content), **changes)
    job_page = confirm(client).url
    run_job(Import.objects.latest("created").pk)
    return client.get(job_page).text


def test_an_upload_is_previewed_and_then_loaded_once_by_a_job(ledger, editor):
    heard, before = [], ledger.store.head().seq

    def listen(actor, in_worker, **_):
        heard.append((actor, in_worker))

    imported.connect(listen)
    shown = preview(editor, upload(editor, "No,Name,Fee\nC9,<b>New</b>,1.5\n"))
    assert ("&lt;b&gt;New" in shown, ledger.store.head().seq) == (True, before)
    assert confirm(editor).url == confirm(editor).url
    stored = Upload.objects.get().content.name
    run_job(Import.objects.get().pk)
    assert ledger.store.get("Company", code="C9").fee == 1.5
    assert (heard, default_storage.exists(stored)) == ([(editor.user.actor, True)], False)


def test_ending_many_and_leaving_out_must_each_be_confirmed(ledger, editor):
    load(editor, "Code,Staff\na,1\nb,2\n")
    shown = preview(editor, upload(editor, "Code,Staff\na,=many\n"), snapshot="on")
    assert "It ends 1 of the source's 2 entities (50%)" in shown
    listed = editor.get(f"{LIST}previews/{Preview.objects.latest('created').pk}/problems/").getvalue().decode()
    assert "more.csv,2,Staff,'=many," in listed
    assert [confirm(editor, **{box: "on"}).status_code for box in ("end", "lenient")] == [400, 400]
    confirm(editor, end="on", lenient="on")
    run_job(Import.objects.latest("created").pk)
    assert [(company.code, company.staff) for company in ledger.store.find("Company")] == [("a", 1)]


def test_two_readings_are_settled_on_the_page_and_choices_are_kept(editor):
    columns = upload(editor, "Code,Since\na,03/04/2024\n")
    assert "could be 3 April 2024 or 4 March 2024" in editor.get(columns).text
    assert "with the column&#x27;s Format" in preview(editor, columns, field1="joined")
    assert confirm(editor).status_code == 400
    shown = preview(editor, columns, style1="dmy")
    assert ("2024-04-03" in shown, "joined" in shown) == (True, True)


def test_the_page_asks_which_sheet(editor):
    book = Workbook()
    for name in ("Old", "New"):
        sheet = book.create_sheet(name)
        sheet.append(["Code"])
        sheet.append([f"{name}-1"])
    book.save(content := io.BytesIO())
    columns = upload(editor, content.getvalue(), "book.xlsx")
    assert "Several sheets hold data" in editor.get(columns).text
    editor.post(columns, {"read": "", "entity": "Company", "source": "list", "sheet": "New"})
    assert "New-1" in preview(editor, columns)


def test_a_cancelled_import_writes_nothing_and_keeps_its_upload(ledger, editor):
    before, columns = ledger.store.head().seq, upload(editor, "Code\na\n")
    preview(editor, columns)
    confirm(editor)
    queueing.cancel(job := Import.objects.get())
    run_job(job.pk)
    assert (ledger.store.head().seq, editor.get(columns).status_code) == (before, 200)


def test_an_import_gives_its_file_back_and_is_undone_by_an_editor_only(ledger, editor, member):
    load(editor, "Code,Name\na,One\n")
    page, auditor = f"{LIST}{ledger.store.imports.all()[0].id}/", member("auditor")
    assert auditor.get(page + "file/").getvalue() == b"Code,Name\na,One\n"
    assert member(None).get(page + "file/").status_code == 404
    assert (auditor.post(page, {"reason": "x"}).status_code, editor.post(page).status_code) == (403, 400)
    assert editor.post(page, {"reason": "wrong month"}).url == editor.post(page, {"reason": "wrong month"}).url
    run_job(Undo.objects.get().pk)
    assert (ledger.store.get("Company", code="a"), "wrong month" in auditor.get(page).text) == (None, True)


def test_an_abandoned_upload_is_removed_after_a_week(editor):
    old, new = upload(editor, "Code\na\n", "old.csv"), upload(editor, "Code\na\n")
    stored = Upload.objects.get(name="old.csv").content.name
    Upload.objects.filter(name="old.csv").update(created=timezone.now() - timedelta(days=8))
    swept.send(None)
    assert (editor.get(old).status_code, editor.get(new).status_code, default_storage.exists(stored)) == (
        404,
        200,
        False,
    )


def test_a_past_cut_shows_the_imports_as_they_were(ledger, editor):
    load(editor, "Code,Name\na,One\n")
    [report] = ledger.store.imports.all()
    ledger.store.imports.undo(report.id, reason="wrong month")
    page = f"{LIST}{report.id}/"
    before, then = ({"at": seq} for seq in (report.seq - 1, report.seq))
    assert (editor.get(LIST, before).context["reports"], editor.get(page, before).status_code) == ([], 404)
    assert [listed.undone for listed in editor.get(LIST, then).context["reports"]] == [None]
    assert ["wrong month" in editor.get(page, cut).text for cut in (then, {})] == [False, True]
    assert "Undo this import" not in editor.get(page, then).text


def test_a_confirmation_holds_only_for_what_was_previewed(ledger, editor):
    preview(editor, upload(editor, "Code\na\n"), snapshot="on")
    early = Preview.objects.get()
    load(editor, "Code\na\nb\nc\nd\ne\n", snapshot="on")
    job_page = editor.post(f"{LIST}previews/{early.pk}/confirm/").url
    run_job(Import.objects.latest("created").pk)
    assert "would now do something else" in editor.get(job_page).text
    assert str(early.upload_id) in href(soup(editor.get(job_page)), "Back to the columns, to preview it again")
    assert (len(ledger.store.find("Company")), Import.objects.latest("created").state) == (5, "failed")


def test_the_next_upload_starts_from_the_last_source_and_a_small_file_is_no_whole_list(ledger, editor):
    load(editor, "Code\na\nb\nc\nd\ne\n", snapshot="on")
    assert editor.get(LIST).context["form"].initial == {"entity": "Company", "source": "list"}
    whole, correction = (upload(editor, content) for content in ("Code\na\nb\nc\nd\n", "Code\na\n"))
    assert [bool(editor.get(page).context["form"]["snapshot"].value()) for page in (whole, correction)] == [True, False]
    assert "whatever the file lacks stays as it is" in preview(editor, correction)


def test_an_undone_first_import_can_be_loaded_afresh(ledger, editor):
    def load_things(**changes):
        file = SimpleUploadedFile("things.csv", b"Name,No,Size\nAlder,7,3\n")
        preview(editor, editor.post(LIST, {"file": file, "entity": "Thing", "source": "list"}).url, **changes)
        confirm(editor)
        run_job(Import.objects.latest("created").pk)

    load_things(use0="key", use1="field", type2="string")
    ledger.store.imports.undo(ledger.store.imports.all()[0].id, reason="wrong key")
    load_things(use0="field", use1="key", type1="string", type2="int")
    assert ledger.store.get("Thing", no="7").size == 3
    seqs = range(1, ledger.store.head().seq + 1)
    for path in [*(f"commits/{seq}/" for seq in seqs), *(f"changes/?from_at={seq}" for seq in seqs), "retractions/"]:
        for link in soup(editor.get(f"/ledgers/co/{path}")).select("main a[href^='/ledgers/']"):
            assert editor.get(link["href"], follow=True).status_code == 200, (path, link["href"])


def test_no_page_speaks_of_the_commands_options(ledger, editor):
    shown = preview(editor, upload(editor, "Name,Staff\na,1\n"))
    assert "by giving it the Field code" in shown and "COLUMN" not in shown and "--map" not in shown
