"""An input that fits each type of value."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from django import forms
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.safestring import SafeString

from ledger_core import LedgerError, Ref, limits
from ledger_core.errors import invalid_argument, invalid_value, over_limit, shown
from ledger_core.rules.arguments import from_words
from ledger_core.schema.model import EntityDef, FieldDef, IdentityDef
from ledger_core.values import times
from ledger_core.values.conversions import from_text
from ledger_core.values.folding import folded
from ledger_core.values.json_text import parse_json
from ledger_core.values.spreadsheets import plain_text
from ledger_core.values.text import checked_text
from ledger_core.values.types import VALUE_TYPES
from workbench.ledgers.cuts import with_zone
from workbench.ledgers.pages import Page

UPLOADED_BYTES = 16 * 2**20
"""Of a `bytes` value, which is held in memory."""
_ONE_LINE_CHARS = 100
_HINTS = {
    "int": "A whole number, such as 1234.",
    "float": "A number with a point for decimals, such as 1234.5.",
    "decimal": "A number with a point for decimals, such as 1234.50.",
    "instant": "In your time zone.",
    "keyword": "One word.",
    "json": "JSON.",
}


class Input(forms.Field):
    """Gives None if it was left blank, and otherwise what `read` makes of it."""

    def read(self, given: Any) -> Any:
        raise NotImplementedError

    def clean(self, value: Any) -> Any:
        if isinstance(value, str):
            value = value.strip()
        if not value:
            return super().clean(None)
        try:
            return self.read(value)
        except LedgerError as error:
            raise forms.ValidationError(str(error)) from None


class TimeInput(Input):
    """A bound of a valid period. A bare date is the start of that day in UTC, as everywhere."""

    widget = forms.TextInput(attrs={"placeholder": "YYYY-MM-DD, or with HH:MM", "autocomplete": "off"})

    def read(self, given: str) -> datetime:
        return times.to_datetime(times.written(with_zone(given)))


class _Typed(Input):
    def __init__(self, kind: str, now: object, **options: Any) -> None:
        super().__init__(widget=_widget(kind, plain_text(now)), **options)
        self._kind = kind

    def read(self, given: str) -> Any:
        # A browser sends each line break as CR LF, whatever was typed.
        text = checked_text(given).replace("\r\n", "\n")
        if self._kind == "json":
            value = parse_json(text)
        else:
            value = from_text(self._kind, with_zone(text) if self._kind == "instant" else text)
        VALUE_TYPES[self._kind].encode(value)
        return value


def _widget(kind: str, now: str) -> forms.Widget:
    if kind == "bool":
        return forms.Select(choices=[("", "Choose…"), ("true", "Yes"), ("false", "No")])
    if kind == "date":
        return forms.TextInput(attrs={"type": "date"})
    if kind == "instant":
        return forms.TextInput(attrs={"type": "datetime-local", "step": 1})
    if kind == "json" or len(now) > _ONE_LINE_CHARS or "\n" in now or "\r" in now:
        return forms.Textarea(attrs={"rows": 6, "dir": "auto"})
    # A browser's own number input would round past 2**53.
    mode = {"inputmode": "decimal"} if kind in ("int", "float", "decimal") else {}
    return forms.TextInput(attrs={"dir": "auto", "autocomplete": "off", **mode})


class _Upload(Input):
    """Gives bytes, or for a blob the file itself, to be stored once the whole form is sound."""

    widget = forms.FileInput

    def __init__(self, kind: str, **options: Any) -> None:
        super().__init__(**options)
        self._kind = kind

    def read(self, given: Any) -> Any:
        if self._kind == "blob":
            return given
        if given.size > UPLOADED_BYTES:
            raise over_limit("The file", UPLOADED_BYTES, "bytes", "Keep it in a blob field, or attach it.")
        return given.read()


class _Picker(forms.Widget):
    """A search box whose matches are radio buttons. Its value is the address that was picked, and what was typed."""

    def __init__(self, page: Page, target: EntityDef) -> None:
        super().__init__()
        self._page, self._target = page, target

    def value_from_datadict(self, data: Mapping[str, Any], files: Any, name: str) -> tuple[str, str] | None:
        given = data.get(name, ""), data.get(f"{name}_search", "").strip()
        return given if any(given) else None

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        picked, typed = value or ("", "")
        url = self._page.url("history:search", type=self._target.name, pick=name)
        context = {"name": name, "attrs": attrs, "typed": typed, "url": url}
        with suppress(LedgerError):
            context |= {"label": self._page.labels.of(self._page.cut.schema.parse_ref(picked)), "picked": picked}
        return render_to_string("history/parts/picker.html", context)


class _Reference(Input):
    def __init__(self, page: Page, target: EntityDef, **options: Any) -> None:
        super().__init__(widget=_Picker(page, target), **options)
        self._page, self._target = page, target

    def read(self, given: tuple[str, str]) -> Ref:
        """With no pick, only a whole key or a whole name will do: a part of one might be another's."""
        picked, typed = given
        if picked:
            ref = self._page.cut.schema.parse_ref(picked)
            if ref.entity != self._target.name:
                raise invalid_value(picked, f"a {self._target.name}", "Pick one of the matches.")
            return ref
        found = from_words(checked_text(typed, limits.ADDRESS_BYTES), f"ref:{self._target.name}", self._page.cut.frame)
        if not isinstance(found, Ref) or folded(typed) not in map(folded, (found.key, self._page.labels.of(found))):
            message = f"{shown(typed)} is not the whole key or name of a {self._target.name}."
            raise invalid_argument(message, "Pick one of the matches.")
        return found


def input_for(page: Page, declared: FieldDef | IdentityDef, now: object = None, **options: Any) -> Input:
    """`now` is the value that the new one follows, which tells how much room it may need."""
    options.setdefault("help_text", " ".join(filter(None, [declared.description, _HINTS.get(declared.type)])))
    if isinstance(declared, FieldDef) and declared.target:
        return _Reference(page, page.cut.schema.entity(declared.target), **options)
    if declared.type in ("blob", "bytes") and isinstance(declared, FieldDef):
        return _Upload(declared.type, **options)
    return _Typed(declared.type, now, **options)


def as_typed(value: object) -> str | None:
    """What an input starts with, to be edited. A picker and a file input start empty."""
    if isinstance(value, datetime):
        local = timezone.localtime(value) if 1 < value.year < 9999 else value
        return local.replace(tzinfo=None).isoformat(timespec="seconds")
    return None if isinstance(value, Ref | bytes) else plain_text(value)


def time_as_typed(moment: datetime | None) -> str | None:
    """For a `TimeInput`. The start of a day in UTC was written as a bare date."""
    if moment and moment.astimezone(UTC).time() == datetime.min.time():
        return str(moment.astimezone(UTC).date())
    return (as_typed(moment) or "").replace("T", " ") if moment else None


def source_input(initial: str | None = None) -> forms.CharField:
    return forms.CharField(
        required=False,
        initial=initial,
        max_length=limits.LABEL_CHARS,
        widget=forms.TextInput(attrs={"list": "sources", "autocomplete": "off", "dir": "auto"}),
        help_text="Who or what says so, such as a register or a phone call.",
    )
