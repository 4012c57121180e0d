"""One form for each thing that an editor does by hand. Each knows its own writes."""

from dataclasses import dataclass
from typing import Any

from django import forms
from django.core.files.uploadedfile import UploadedFile
from django.utils import timezone

from ledger_core import Entry, Event, LedgerError, Query, Ref, limits
from ledger_core.errors import invalid_argument
from ledger_core.schema.model import EntityDef, Predicate
from ledger_core.transactions.transaction import Writes
from workbench.documents.files import stored
from workbench.history.value_inputs import TimeInput, as_typed, input_for
from workbench.ledgers.pages import Page
from workbench.ledgers.templatetags.pages import field_words

ATTACHMENT = "attachment"
"""The type of the event that attaches files to an entity."""
Meta = dict[str, Any]


@dataclass(frozen=True, slots=True)
class Subject:
    entity: EntityDef
    ref: Ref | None = None
    predicate: Predicate | None = None
    claim: Entry | None = None
    """The one to amend or, for a new value, the one that gives the present one."""


class Edit(forms.Form):
    """`seen` and `seen_drafts` say how far the log and the branch had come when the form was opened."""

    title = ""
    button = ""
    done = ""
    needs = "ref"
    """What the address must name: `ref`, `field` or `claim`."""

    seen = forms.IntegerField(min_value=0, max_value=2**62, widget=forms.HiddenInput)
    seen_drafts = forms.IntegerField(min_value=0, widget=forms.HiddenInput, required=False)

    def __init__(self, page: Page, subject: Subject) -> None:
        posted = page.request.method == "POST"
        initial = {"seen": page.cut.last_id, "seen_drafts": page.branch.version if page.branch else 0}
        super().__init__(page.request.POST if posted else None, page.request.FILES or None, initial=initial)
        self.page, self.subject = page, subject
        self.ask()
        if self.is_drafted and not page.branch:
            self.fields["onto"] = forms.CharField(
                label="Branch",
                max_length=limits.NAME_CHARS,
                widget=forms.TextInput(attrs={"list": "branches", "autocomplete": "off"}),
                help_text="This ledger takes edits only through a branch. Name an open one, or a new one.",
            )

    @property
    def is_drafted(self) -> bool:
        return bool(self.page.branch) or self.page.sdk.settings.require_branches

    @property
    def ref(self) -> Ref | None:
        return self.subject.ref

    @property
    def rivals(self) -> Query | None:
        """The entries that the editor must have seen, or be shown, before this is written."""
        predicate = self.subject.predicate
        return Query([predicate.name, self.subject.entity.exists] if predicate else [], [self.ref])

    def ask(self) -> None:
        raise NotImplementedError

    def write(self, tx: Writes, evidence: Meta) -> None:
        raise NotImplementedError

    def now_seen(self, last_id: int, version: int) -> None:
        self.data = {**self.page.request.POST.dict(), "seen": last_id, "seen_drafts": version}

    def value(self, name: str = "value") -> Any:
        given = self.cleaned_data[name]
        return stored(self.page, given) if isinstance(given, UploadedFile) else given


class _Claiming(Edit):
    """It writes claims of its own, with a source and a valid period."""

    def ask_origin(self, since: str = "Valid from", *, until: bool = True) -> None:
        self.fields["source"] = forms.CharField(
            required=False,
            max_length=limits.LABEL_CHARS,
            widget=forms.TextInput(attrs={"list": "sources", "autocomplete": "off", "dir": "auto"}),
            help_text="Who or what says so, such as a register or a phone call.",
        )
        self.fields["valid_from"] = TimeInput(label=since, required=False, help_text="If empty, this moment.")
        if until:
            self.fields["valid_to"] = TimeInput(label="Valid until", required=False, help_text="If empty, it lasts.")

    def clean(self) -> None:
        start, end = self.cleaned_data.get("valid_from"), self.cleaned_data.get("valid_to")
        if end and "valid_from" not in self.errors and end <= (start or timezone.now()):
            self.add_error("valid_to", f"It must be later than {'the start' if start else 'now, or have a start'}.")

    def meta(self, evidence: Meta) -> Meta:
        keys = ("source", "valid_from", "valid_to")
        return {key: self.cleaned_data[key] for key in keys if self.cleaned_data.get(key)} | evidence


class Assert(_Claiming):
    title, button, done, needs = "Record a value", "Record it", "The value is recorded.", "field"

    def ask(self) -> None:
        predicate, claim = self.subject.predicate, self.subject.claim
        assert predicate is not None
        label = f"{'Another' if predicate.multi and claim else 'New'} {field_words(predicate.name)}"
        self.fields["value"] = input_for(self.page, predicate.field, claim and claim.value, label=label)
        self.ask_origin()

    def write(self, tx: Writes, evidence: Meta) -> None:
        assert self.subject.predicate is not None
        _put(tx, self.subject.predicate, self.ref, self.value(), self.meta(evidence))


def _put(tx: Writes, predicate: Predicate, ref: Ref | None, value: object, meta: Meta) -> None:
    (tx.add if predicate.multi else tx.set)(predicate.name, ref, value, meta=meta)


class Create(_Claiming):
    title, button, done = "List the entity", "List it", "The entity is listed."

    def ask(self) -> None:
        self.ask_origin()

    def write(self, tx: Writes, evidence: Meta) -> None:
        tx.create(self.ref, meta=self.meta(evidence))


class Delete(_Claiming):
    title, button, done = "End the entity", "End it", "The entity is ended. Its history stays."

    def ask(self) -> None:
        self.ask_origin("Ended on", until=False)
        self.fields["own_source"] = forms.BooleanField(label="End only what this source said", required=False)

    def write(self, tx: Writes, evidence: Meta) -> None:
        tx.delete(self.ref, own_source=self.cleaned_data["own_source"], meta=self.meta(evidence))


class End(Delete):
    title, done, needs = "End a value", "The value is ended. Its history stays.", "claim"

    def ask(self) -> None:
        _valued(self.subject)
        super().ask()

    def write(self, tx: Writes, evidence: Meta) -> None:
        predicate, claim = _valued(self.subject)
        which = [claim.value] if predicate.multi else []
        own = self.cleaned_data["own_source"]
        tx.remove(predicate.name, self.ref, *which, own_source=own, meta=self.meta(evidence))


def _valued(subject: Subject) -> tuple[Predicate, Entry]:
    if subject.predicate is None or subject.claim is None or subject.claim.kind not in ("set", "add"):
        raise invalid_argument("That entry gives no value to end or to correct.", "Retract it instead.")
    return subject.predicate, subject.claim


class Retract(Edit):
    title, button, done, needs = "Retract a claim", "Retract it", "The claim is retracted.", "claim"
    question = "Why was it wrong?"

    def ask(self) -> None:
        widget = forms.TextInput(attrs={"dir": "auto"})
        self.fields["reason"] = forms.CharField(label=self.question, max_length=limits.REASON_CHARS, widget=widget)

    @property
    def claim(self) -> int:
        return self.subject.claim.id if self.subject.claim else 0

    def write(self, tx: Writes, evidence: Meta) -> None:
        tx.retract(self.claim, reason=self.cleaned_data["reason"], meta=evidence)


class Reinstate(Retract):
    title, button, done = "Reinstate a claim", "Reinstate it", "The claim is reinstated."
    question = "Why was it right after all?"

    def write(self, tx: Writes, evidence: Meta) -> None:
        tx.reinstate(self.claim, reason=self.cleaned_data["reason"], meta=evidence)


class Correct(Retract):
    title, button, done = "Correct a value", "Correct it", "The value is corrected."

    def ask(self) -> None:
        predicate, claim = _valued(self.subject)
        label, initial = f"Right {field_words(predicate.name)}", as_typed(claim.value)
        self.fields["value"] = input_for(self.page, predicate.field, claim.value, label=label, initial=initial)
        super().ask()

    def clean_value(self) -> Any:
        predicate, claim = _valued(self.subject)
        value = self.cleaned_data["value"]
        if predicate.field.type != "blob" and self.page.cut.schema.encode(predicate, value) == claim.record.text:
            raise forms.ValidationError("That is what the claim already says. Give the right value.")
        return value

    def write(self, tx: Writes, evidence: Meta) -> None:
        tx.correct(self.claim, self.value(), reason=self.cleaned_data["reason"], meta=evidence)


class Attach(Edit):
    """A file changes no value, so it goes straight to the log, whatever the ledger asks of other edits."""

    title, button, done = "Attach a file", "Attach it", "The file is attached."
    is_drafted = False
    rivals = None

    def ask(self) -> None:
        self.fields["note"] = forms.CharField(label="What it shows", required=False, max_length=limits.REASON_CHARS)

    def clean(self) -> None:
        if not self.page.request.FILES:
            raise forms.ValidationError("Choose a file.")

    def write(self, tx: Writes, evidence: Meta) -> None:
        tx.append(Event(ATTACHMENT, [self.ref], {"note": self.cleaned_data["note"], **evidence}))


class New(_Claiming):
    title, button, done = "New entity", "Create it", "The entity is created."
    _made: Ref | None = None

    @property
    def ref(self) -> Ref | None:
        return self._made

    def ask(self) -> None:
        for part in self.subject.entity.identity:
            hint = "Leave it empty to have one made." if part.generated else "Part of its key, which never changes."
            needed, label = not part.generated and part.default is None, field_words(part.name).capitalize()
            self.fields[f"key_{part.name}"] = input_for(self.page, part, label=label, required=needed, help_text=hint)
        for item in self.subject.entity.fields:
            label = field_words(item.name).capitalize()
            self.fields[f"field_{item.name}"] = input_for(self.page, item, label=label, required=False)
        self.ask_origin()

    def clean(self) -> None:
        super().clean()
        entity = self.subject.entity
        given = {part.name: self.cleaned_data.get(f"key_{part.name}") for part in entity.identity}
        if any(f"key_{name}" in self.errors for name in given):
            return
        if padded := [name for name, part in given.items() if isinstance(part, str) and part != part.strip()]:
            self.add_error(f"key_{padded[0]}", "It starts or ends with a space, which would be part of the key.")
            return
        try:
            self._made = self.page.sdk.ref(entity.name, **{k: part for k, part in given.items() if part is not None})
        except LedgerError as error:
            raise forms.ValidationError(str(error)) from None
        if self.page.cut.frame.state(self._made.address).exists:
            raise forms.ValidationError(f"There is already a {entity.name} with this key. Edit that one instead.")

    def write(self, tx: Writes, evidence: Meta) -> None:
        tx.create(self.ref, meta=self.meta(evidence))
        for item in self.subject.entity.fields:
            if (value := self.value(f"field_{item.name}")) is not None:
                _put(tx, self.page.cut.schema.predicate(item.name, self.subject.entity), self.ref, value, self.meta({}))


ACTIONS: dict[str, type[Edit]] = {
    "assert": Assert,
    "end": End,
    "correct": Correct,
    "retract": Retract,
    "reinstate": Reinstate,
    "create": Create,
    "delete": Delete,
    "attach": Attach,
}
