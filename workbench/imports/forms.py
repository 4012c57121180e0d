from typing import Any

from django import forms

from ledger_core import ImportOptions, LedgerError
from workbench.imports.pairs import pairs


def _lines(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines() if line.strip()]


class UploadForm(forms.Form):
    file = forms.FileField(max_length=200)
    entity = forms.CharField(label="Entity type", help_text="What one row is, such as Company.")
    key = forms.CharField(label="Key column", required=False, help_text="The column that identifies a row.")
    source = forms.CharField(initial="import", help_text="Who says so. Use the same name for each delivery.")
    valid_from = forms.CharField(required=False, help_text='A date, or "filename". Empty means from now.')
    mapping = forms.CharField(
        label="Columns to rename",
        required=False,
        widget=forms.Textarea({"rows": 2}),
        help_text="One COLUMN=FIELD on each line.",
    )
    snapshot = forms.BooleanField(label="This is the source's whole list: what it lacks has ended", required=False)
    lenient = forms.BooleanField(label="Load what can be read, and list what was left out", required=False)

    def clean(self) -> dict[str, Any]:
        given = self.cleaned_data
        if not self.errors:
            try:
                self.options: dict[str, Any] = {
                    name: given[name] for name in ("entity", "source", "snapshot", "lenient")
                } | {
                    "keys": _lines(given["key"]),
                    "valid_from": given["valid_from"] or None,
                    "mapping": pairs(_lines(given["mapping"]), "COLUMN=FIELD"),
                }
                ImportOptions(**self.options).start_of(given["file"].name)
            except LedgerError as error:
                raise forms.ValidationError(str(error)) from None
        return given
