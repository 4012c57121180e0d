"""What a file is, how it is read, and why an import is undone."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.core.files.uploadedfile import UploadedFile

from ledger_core import ImportOptions, LedgerError, limits
from ledger_core.ingest.files import too_large
from ledger_core.ingest.naming import entity_name
from ledger_core.ingest.reading.delimited import DELIMITERS
from ledger_core.ingest.reading.limits import FILE_BYTES
from workbench.imports.pairs import separator

_DETECT = ("", "Detect")
_ENCODINGS = {
    "utf-8": "UTF-8",
    "utf-16-le": "UTF-16",
    "cp1252": "Western",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "cp1257": "Baltic",
    "cp1258": "Vietnamese",
    "cp874": "Thai",
    "cp932": "Japanese",
    "gbk": "Simplified Chinese",
    "cp949": "Korean",
    "cp950": "Traditional Chinese",
    "cp850": "Western, MS-DOS",
    "mac-roman": "Western, Macintosh",
}


class _FeedForm(forms.Form):
    entity = forms.CharField(
        label="Entity type",
        max_length=limits.NAME_CHARS,
        help_text="What one row is, such as Company.",
        widget=forms.TextInput({"list": "entity-types"}),
    )
    source = forms.CharField(
        initial="import",
        max_length=limits.LABEL_CHARS,
        help_text="Who says so. Use the same name for each delivery.",
        widget=forms.TextInput({"list": "sources"}),
    )

    def clean_entity(self) -> str:
        if not (name := entity_name(self.cleaned_data["entity"]))[:1].isalpha():
            raise forms.ValidationError("Start it with a letter.")
        return name


class UploadForm(_FeedForm):
    field_order = ["file"]
    file = forms.FileField(max_length=200, help_text="CSV, TSV, XLSX, JSON or JSON Lines.")

    def clean_file(self) -> UploadedFile:
        file: UploadedFile = self.cleaned_data["file"]
        if (file.size or 0) > FILE_BYTES:
            raise forms.ValidationError(str(too_large(file.name or "").details[0]))
        return file


class ReadingForm(_FeedForm):
    sheet = forms.ChoiceField(required=False)
    header_row = forms.IntegerField(required=False, min_value=1, widget=forms.NumberInput({"placeholder": "Detect"}))
    encoding = forms.ChoiceField(
        required=False, choices=[_DETECT, *((name, f"{title} ({name})") for name, title in _ENCODINGS.items())]
    )
    delimiter = forms.ChoiceField(
        required=False,
        choices=[_DETECT, *((mark.strip() or name, name.capitalize()) for mark, name in DELIMITERS.items())],
    )

    def __init__(self, data: Any, sheets: Sequence[str], initial: dict[str, Any]) -> None:
        super().__init__(data, initial=initial | ({"delimiter": "tab"} if initial.get("delimiter") == "\t" else {}))
        if sheets:
            del self.fields["encoding"], self.fields["delimiter"]
            self.fields["sheet"] = forms.ChoiceField(choices=[(name, name) for name in sheets])
        else:
            del self.fields["sheet"]
        for field in self.fields.values():
            field.help_text = ""

    def clean(self) -> dict[str, Any]:
        given = {name: item for name, item in self.cleaned_data.items() if item}
        if "delimiter" in given:
            given["delimiter"] = separator(given["delimiter"])
        if not self.errors:
            try:
                ImportOptions(**given)
            except LedgerError as error:
                raise forms.ValidationError(str(error)) from None
        return given


class UndoForm(forms.Form):
    reason = forms.CharField(label="Why is it undone?", max_length=limits.REASON_CHARS)
