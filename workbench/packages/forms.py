from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time
from typing import Any

from django import forms
from django.utils import timezone

from ledger_core import Cut, LedgerError, Scope, SDKStore
from ledger_core.audit.verdicts import kept_checkpoint, trusted_keys
from ledger_core.errors import invalid_argument
from workbench.ledgers.cuts import CutChoice, with_zone
from workbench.packages.scoping import entities_named

UPLOAD_BYTES = 2**30
_OFFERED = 200
_CHECKPOINT_BYTES = 10_000
_KINDS = {
    "ledger": "The whole ledger",
    "entities": "Chosen entities",
    "period": "A period",
    "import": "An import",
    "run": "A run",
}


@contextmanager
def _as_form_error() -> Iterator[None]:
    try:
        yield
    except LedgerError as error:
        raise forms.ValidationError(str(error)) from None


def _day(moment: datetime) -> str:
    return timezone.localtime(moment).strftime("%Y-%m-%d %H:%M")


class ScopeForm(forms.Form):
    kind = forms.ChoiceField(label="Scope", choices=_KINDS, widget=forms.RadioSelect, initial="ledger", required=False)
    entities = forms.CharField(
        required=False,
        widget=forms.Textarea({"rows": 3}),
        help_text="One on each line: a type and a key, such as Company A1, or an address.",
    )
    start = forms.DateField(label="Recorded from", required=False, widget=forms.DateInput({"type": "date"}))
    end = forms.DateField(label="Recorded until", required=False, widget=forms.DateInput({"type": "date"}))
    imported = forms.IntegerField(label="Import", required=False, widget=forms.Select)
    run = forms.IntegerField(required=False, widget=forms.Select)
    sources = forms.BooleanField(
        label="Include the source files",
        required=False,
        help_text="They may hold rows of other entities. Without this, the package names them by their hashes.",
    )
    commit = forms.IntegerField(label="Up to commit", required=False, min_value=1, help_text="Empty means the newest.")
    valid = forms.CharField(label="Valid at", required=False, help_text="Empty means that moment.")

    cut: Cut
    scope: Scope

    def __init__(self, sdk: SDKStore, until: Cut, *args: Any, **kwargs: Any) -> None:
        """It offers the imports and runs that `until` has."""
        super().__init__(*args, **kwargs)
        self._sdk, end = sdk, until.last_id + 1
        imports, runs = sdk.imports.all(limit=_OFFERED, before=end), sdk.rules.runs(limit=_OFFERED, before=end)
        offered = {
            "imported": {r.id: f"{r.file}, {_day(r.time)}" for r in imports},
            "run": {r.id: f"{r.rule_set} v{r.version}, {_day(r.time)}" for r in runs},
        }
        for name, choices in offered.items():
            if wanted := self.initial.get(name):
                choices.setdefault(wanted, f"Entry {wanted}")
            self.fields[name].widget.choices = list(choices.items()) or [("", "There is none yet")]

    def clean(self) -> dict[str, Any]:
        if not self.errors:
            with _as_form_error():
                chosen = CutChoice(str(self.cleaned_data["commit"] or ""), with_zone(self.cleaned_data["valid"]))
                self.cut = chosen.resolve(self._sdk)
                self.scope = self._sdk.audit.check_scope(self._scope(self.cleaned_data), self.cut)
        return self.cleaned_data

    def _scope(self, given: dict[str, Any]) -> Scope:
        match given["kind"]:
            case "entities":
                return entities_named(self.cut, given["entities"].splitlines())
            case "period":
                return Scope.period(_in_own_zone(given["start"], time.min), _in_own_zone(given["end"], time.max))
            case "import" if given["imported"] is not None:
                return Scope.of_import(given["imported"])
            case "run" if given["run"] is not None:
                return Scope.of_run(given["run"])
            case "import" | "run":
                raise invalid_argument(f"No {given['kind']} is chosen.", "Choose one, or another scope.")
        return Scope.ledger()


def _in_own_zone(day: date | None, at: time) -> datetime | None:
    return None if day is None else datetime.combine(day, at, timezone.get_current_timezone())


class UploadForm(forms.Form):
    file = forms.FileField(label="Package", max_length=200, widget=forms.FileInput({"accept": ".zip"}))
    key = forms.CharField(label="Verifier key", required=False, help_text="Empty means this ledger's own keys.")
    since = forms.FileField(label="Earlier checkpoint", required=False, help_text="One that its log must extend.")

    def clean_file(self) -> Any:
        if self.cleaned_data["file"].size > UPLOAD_BYTES:
            raise forms.ValidationError(f"It is past the limit of {UPLOAD_BYTES >> 30} GB. Use workbench verify.")
        return self.cleaned_data["file"]

    def clean_key(self) -> str:
        with _as_form_error():
            return "".join(map(str, trusted_keys(self.cleaned_data["key"] or None)))

    def clean_since(self) -> str:
        if not (upload := self.cleaned_data["since"]):
            return ""
        raw = upload.read(_CHECKPOINT_BYTES)
        with _as_form_error():
            return str(kept_checkpoint(raw.decode("utf-16" if raw[:2] == b"\xff\xfe" else "utf-8", "replace")))
