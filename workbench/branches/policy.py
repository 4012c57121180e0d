"""Settings: how a ledger takes edits."""

from django import forms
from django.contrib import messages
from django.http import HttpResponse

from ledger_core.transactions.settings import LONGEST_SNAPSHOT_INTERVAL
from workbench.accounts.access import Permission
from workbench.ledgers.pages import Page, ledger_page


class EditingForm(forms.Form):
    require_branches = forms.BooleanField(
        label="Hand edits must go through a branch",
        required=False,
        help_text="Claims, retractions and document revisions then count only once a reviewer who wrote none of them"
        " has merged them. Imports and review decisions are not affected.",
    )
    snapshot_interval = forms.IntegerField(
        label="Keep a snapshot of a document after this many patches",
        min_value=1,
        max_value=LONGEST_SNAPSHOT_INTERVAL,
        help_text="A lower number reads faster and takes more space. No answer changes.",
    )


@ledger_page(get=Permission.READ, post=Permission.ADMINISTER)
def editing(page: Page) -> HttpResponse:
    settings = page.cut.settings if page.past_cut else page.sdk.settings
    form = EditingForm(page.request.POST if page.request.method == "POST" else None, initial=settings.to_json())
    if form.is_valid():
        page.sdk.configure(**form.cleaned_data)
        messages.success(page.request, "The settings are saved, and the log records the change.")
        return page.redirect("branches:settings")
    return page.render("branches/settings.html", {"form": form, "settings": settings}, 400 if form.errors else 200)
