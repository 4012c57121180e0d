"""Settings: the reader's time zone, the verifier key, and named views."""

from functools import cache
from typing import Any
from zoneinfo import available_timezones

from django import forms
from django.contrib import messages
from django.http import HttpResponse

from ledger_core import LedgerError, View, limits
from ledger_core.errors import shown
from ledger_core.facts.journal import has_source
from ledger_core.values import times
from workbench.accounts.access import Permission
from workbench.ledgers.cuts import PINNED_VIEW, with_zone
from workbench.ledgers.pages import Page, ledger_page


@cache
def _zones() -> list[tuple[str, str]]:
    return [("", "The same as my browser"), *((name, name) for name in sorted(available_timezones() - {"localtime"}))]


class ZoneForm(forms.Form):
    time_zone = forms.ChoiceField(label="My time zone", choices=_zones, required=False)


class _Lines(forms.CharField):
    widget = forms.Textarea(attrs={"rows": 3})

    def clean(self, value: Any) -> list[str]:
        return [line.strip() for line in super().clean(value).splitlines() if line.strip()]


class ViewForm(forms.Form):
    name = forms.CharField(max_length=limits.NAME_CHARS, help_text="Saving under an existing name redefines that view.")
    sources = _Lines(label="Only these sources", required=False, help_text="One on each line. Leave it empty for all.")
    choose = forms.ChoiceField(
        label="When sources disagree, take",
        choices=[
            ("recency", "the most recent claim"),
            ("source_priority", "the most trusted source"),
            ("confidence", "the value with the highest confidence"),
        ],
    )
    priority = _Lines(label="Order of trust", required=False, help_text="One source on each line, the best first.")
    combine = forms.ChoiceField(
        label="Confidence of sources that agree",
        choices=[("highest", "the highest"), ("mean", "the mean"), ("noisy_or", "combined as independent evidence")],
    )
    min_confidence = forms.FloatField(label="Lowest confidence", required=False, min_value=0, max_value=1)
    recorded_until = forms.CharField(
        label="Only claims recorded by", required=False, help_text="A date or a time. Later retractions still apply."
    )

    def clean_name(self) -> str:
        name: str = self.cleaned_data["name"]
        if name.startswith(PINNED_VIEW):
            raise forms.ValidationError(f"Start it with something other than {PINNED_VIEW}, which permalinks use.")
        return name

    def clean_recorded_until(self) -> str | None:
        try:
            text = with_zone(self.cleaned_data["recorded_until"])
            return times.to_text(times.read_at(text)) if text else None
        except LedgerError as error:
            raise forms.ValidationError(str(error)) from None

    def clean(self) -> None:
        data = self.cleaned_data
        by_trust = data.get("choose") == "source_priority"
        if by_trust and not (data.get("priority") or data.get("sources")):
            self.add_error("priority", "List the sources, the most trusted first.")
        elif data.get("priority") and not by_trust:
            self.add_error(
                "priority", "This order is used only with “the most trusted source”. Choose that, or empty it."
            )

    def view(self) -> View:
        data = {key: item for key, item in self.cleaned_data.items() if key != "name"}
        return View.from_json(data | {"sources": data["sources"] or None})


@ledger_page(get=Permission.READ, post=Permission.READ)
def general(page: Page) -> HttpResponse:
    form = ZoneForm(page.request.POST or None, initial={"time_zone": page.user.time_zone})
    if form.is_valid():
        page.user.time_zone = form.cleaned_data["time_zone"]
        page.user.save(update_fields=["time_zone"])
        messages.success(page.request, "Your time zone is saved.")
        return page.redirect("ledgers:settings")
    key = next((item.key for item in page.sdk.audit.logged_keys(page.past_cut)), None)
    return page.render("ledgers/settings.html", {"form": form, "key": key}, 400 if form.errors else 200)


@ledger_page(get=Permission.READ, post=Permission.ADMINISTER)
def named_views(page: Page) -> HttpResponse:
    posted, views = page.request.POST, page.sdk.views
    if "delete" in posted:
        views.delete(posted["delete"])
        messages.success(page.request, "The view is deleted. Permalinks that use it still work.")
        return page.redirect("ledgers:views")
    form = ViewForm(posted or None, initial=_spelled(name, views.get(name)) if (name := page.text("edit")) else None)
    if form.is_valid() and _has_known_sources(page, form):
        try:
            views.save(form.cleaned_data["name"], form.view())
        except LedgerError as error:
            form.add_error(None, str(error))
        else:
            messages.success(page.request, "The view is saved. Choose it in the time bar.")
            return page.redirect("ledgers:views")
    rows = [
        (name, views.get(entry), name if page.named_views.get(name) == entry else f"{PINNED_VIEW}{entry}")
        for name, entry in views.definitions(page.past_cut).items()
    ]
    return page.render("ledgers/views.html", {"form": form, "views": rows}, 400 if form.errors else 200)


def _has_known_sources(page: Page, form: ViewForm) -> bool:
    """A misspelt source would hide every claim, and say nothing. One that is still to come takes a tick."""
    named = dict.fromkeys([*form.cleaned_data["sources"], *form.cleaned_data["priority"]])
    unknown = [name for name in named if not has_source(page.cut.frame, name)]
    if not unknown or "unknown_sources" in page.request.POST:
        return True
    form.fields["unknown_sources"] = forms.BooleanField(label="Save it all the same", required=False)
    form.add_error(None, f"No claim has the source {', '.join(map(shown, unknown))}. Check the spelling and the case.")
    return False


def _spelled(name: str, view: View) -> dict[str, Any]:
    return view.to_json() | {
        "name": name,
        "sources": "\n".join(view.sources or ()),
        "priority": "\n".join(view.priority),
    }
