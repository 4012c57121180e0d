import shutil

from django.http import HttpResponse

from workbench.accounts.access import Permission
from workbench.imports.forms import UploadForm
from workbench.imports.models import Import
from workbench.jobs.queueing import submit
from workbench.ledgers.pages import Page, ledger_page

_LISTED = 100


@ledger_page(get=Permission.READ, post=Permission.WRITE)
def imports(page: Page) -> HttpResponse:
    request = page.request
    form = UploadForm(request.POST, request.FILES) if request.method == "POST" else UploadForm()
    if form.is_valid():
        upload = form.cleaned_data["file"]
        job = Import(title=f"Import {upload.name}", file_name=upload.name, options=form.options)
        job.upload.parent.mkdir(parents=True)
        with job.upload.open("wb") as copy:
            shutil.copyfileobj(upload, copy)
        return page.redirect("jobs:job", submit(job, page.ledger, page.user).pk)
    context = {"form": form, "reports": page.sdk.imports.all(limit=_LISTED)}
    return page.render("imports/list.html", context, status=400 if form.errors else 200)
