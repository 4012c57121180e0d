"""One form for each thing that an editor does by hand. Each knows its own writes."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django import forms
from django.core.files.uploadedfile import UploadedFile
from django.utils import timezone

from ledger_core import Entry, Event, LedgerError, Query, Ref, limits
from ledger_core.facts.biographies import Biography
from ledger_core.facts.lanes import lanes
from ledger_core.log.records import Record
from ledger_core.schema.model import EntityDef, Predicate
from ledger_core.transactions.transaction import Writes
from ledger_core.values import times
from workbench.documents.files import stored, uploads
from workbench.history.value_inputs import TimeInput, input_for, source_input, time_as_typed
from workbench.ledgers.pages import Page
from workbench.ledgers.templatetags.pages import field_words

ATTACHMENT = "attachment"
"""The type of the event that attaches files to an entity."""
LATER_SHOWN = 20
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
    generation = forms.IntegerField(widget=forms.HiddenInput, required=False)

    def __init__(self, page: Page, subject: Subject) -> None:
        posted = page.request.method == "POST"
        initial = {"seen": page.cut.last_id, "seen_drafts": page.branch.version if page.branch else 0}
        initial["generation"] = page.ledger.generation
        super().__init__(page.request.POST if posted else None, uploads(page) or None, initial=initial)
        self.page, self.subject = page, subject
        self.ask()
        if self.is_drafted and not page.branch:
            self.fields["onto"] = forms.CharField(
                label="Branch",
                max_length=limits.NAME_CHARS,
                widget=forms.TextInput(attrs={"list": "branches", "autocomplete": "off"}),
                help_text="This ledger takes edits only through a branch. Name an open one, or a new one.",
            )

    def full_clean(self) -> None:
        super().full_clean()
        if self.is_bound and self.cleaned_data.get("generation") not in (None, self.page.ledger.generation):
            self.data = {**self.page.request.POST.dict(), "generation": self.page.ledger.generation}
            self.add_error(None, "The ledger has been migrated. The form follows its new names: check it again.")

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

    def outcome(self, after: Page) -> str:
        """What the ledger says once this is written. It may not be what was asked for."""
        return self.done

    def seen_records(self) -> list[Record]:
        """The entity's, as the form showed it. `rivals` looks after newer ones, and a second click finds the same."""
        records, seen = self.page.cut.frame.window.of_entity(str(self.ref)), self.cleaned_data["seen"]
        return [record for record in records if record.id <= seen or record.id > self.page.cut.last_id]

    def ask_again(self, name: str, question: str, **answers: str) -> str:
        """Adds a question that the rest of the form has raised. Until it is answered, the form is not valid."""
        choices = [("", "Choose…"), *answers.items()]
        self.fields[name] = forms.ChoiceField(label=question, choices=choices)
        if (answer := self.data.get(name)) not in answers:
            self.add_error(name, "Choose one, and send the form again.")
        return answer or ""

    def now_seen(self, last_id: int, version: int) -> None:
        self.data = {**self.page.request.POST.dict(), "seen": last_id, "seen_drafts": version}

    def value(self, name: str = "value") -> Any:
        given = self.cleaned_data[name]
        return stored(self.page, given) if isinstance(given, UploadedFile) else given


class Claiming(Edit):
    """It writes claims of its own, with a source and a valid period."""

    def ask_origin(self, since: str = "Valid from", *, until: bool = True) -> None:
        self.fields["source"] = source_input()
        self.fields["valid_from"] = TimeInput(label=since, required=False, help_text="If empty, this moment.")
        if until:
            self.fields["valid_to"] = TimeInput(label="Valid until", required=False, help_text="If empty, it lasts.")

    def clean(self) -> None:
        start, end = self.cleaned_data.get("valid_from"), self.cleaned_data.get("valid_to")
        if end and "valid_from" not in self.errors and end <= (start or timezone.now()):
            self.add_error("valid_to", f"It must be later than {'the start' if start else 'now, or have a start'}.")

    @property
    def start(self) -> int:
        given = self.cleaned_data.get("valid_from")
        return times.written(given) if given else self.page.cut.frame.instant

    def meta(self, evidence: Meta) -> Meta:
        keys = ("source", "valid_from", "valid_to")
        return {key: self.cleaned_data[key] for key in keys if self.cleaned_data.get(key)} | evidence


class Assert(Claiming):
    title, button, done, needs = "Record a value", "Record it", "The value is recorded.", "field"

    def ask(self) -> None:
        predicate, claim = self.subject.predicate, self.subject.claim
        assert predicate is not None
        label = f"{'Another' if predicate.multi and claim else 'New'} {field_words(predicate.name)}"
        self.fields["value"] = input_for(self.page, predicate.field, claim and claim.value, label=label)
        self.ask_origin()

    def clean(self) -> None:
        super().clean()
        given = self.cleaned_data.get("valid_to")
        if not self.errors and (end := self._lapse()) and (given is None or given > end):
            question = f"What it replaces, or the entity itself, is valid only until {time_as_typed(end)}."
            if self.ask_again("lapse", question, too="End this value then too", stay="Let this value go on") == "too":
                self.cleaned_data["valid_to"] = end

    def _lapse(self) -> datetime | None:
        """When the entity, or the value that this one follows, runs out by its own valid period."""
        predicate, start = self.subject.predicate, self.start
        assert predicate is not None
        records = self.seen_records()
        every = lanes(self.subject.entity, records, self.page.all_sources.frame.view)
        names = [self.subject.entity.exists, *([] if predicate.multi else [predicate.name])]
        bars = (bar for name in names for bar in every.get(name, ()) if not bar.retracted)
        lapses = {record.valid_to for record in records}
        ends = [bar.end for bar in bars if bar.start <= start < bar.end and bar.end in lapses]
        return times.to_datetime(min(ends)) if ends else None

    def write(self, tx: Writes, evidence: Meta) -> None:
        assert self.subject.predicate is not None
        _put(tx, self.subject.predicate, self.ref, self.value(), self.meta(evidence))

    def outcome(self, after: Page) -> str:
        predicate, frame = self.subject.predicate, after.cut.frame
        if predicate is None or predicate.field.type == "blob":
            return self.done
        text = frame.schema.encode(predicate, self.cleaned_data["value"])
        if text in frame.state(str(self.ref)).texts(predicate.name, predicate.multi):
            return self.done
        view = "at the view, " if after.choice.view else ""
        return f"{self.done} It is not the current value: look {view}at its valid period, and at later claims."


def _put(tx: Writes, predicate: Predicate, ref: Ref | None, value: object, meta: Meta) -> None:
    (tx.add if predicate.multi else tx.set)(predicate.name, ref, value, meta=meta)


class Create(Claiming):
    title, button, done = "List the entity", "List it", "The entity is listed."

    def ask(self) -> None:
        self.ask_origin()

    def write(self, tx: Writes, evidence: Meta) -> None:
        tx.create(self.ref, meta=self.meta(evidence))

    def outcome(self, after: Page) -> str:
        return _listing_outcome(self, after)


def _listing_outcome(form: Edit, after: Page) -> str:
    if after.cut.frame.state(str(form.ref)).exists:
        return form.done
    view = "at the view, and " if after.choice.view else ""
    return f"The entity is recorded, but is not listed now: look {view}at its valid period."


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


class Attach(Edit):
    """A file changes no value, so it goes straight to the log, whatever the ledger asks of other edits."""

    title, button, done = "Attach a file", "Attach it", "The file is attached."
    is_drafted = False
    rivals = None

    def ask(self) -> None:
        self.fields["note"] = forms.CharField(label="What it shows", required=False, max_length=limits.REASON_CHARS)

    def clean(self) -> None:
        if not self.files:
            raise forms.ValidationError("Choose a file.")

    def write(self, tx: Writes, evidence: Meta) -> None:
        tx.append(Event(ATTACHMENT, [self.ref], {"note": self.cleaned_data["note"], **evidence}))


class New(Claiming):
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
        try:
            self._made = self.page.sdk.ref(entity.name, **{k: part for k, part in given.items() if part is not None})
        except LedgerError as error:
            raise forms.ValidationError(str(error)) from None
        bars = Biography.of(self.page.all_sources.frame, self._made.address).lanes.get(entity.exists, ())
        if starts := [bar.start for bar in bars if not bar.retracted]:
            since = time_as_typed(times.to_datetime(starts[0]))
            message = f"There is already a {entity.name} with this key, listed from {since}. Edit that one instead."
            raise forms.ValidationError(message)

    def outcome(self, after: Page) -> str:
        return _listing_outcome(self, after)

    def write(self, tx: Writes, evidence: Meta) -> None:
        tx.create(self.ref, meta=self.meta(evidence))
        for item in self.subject.entity.fields:
            if (value := self.value(f"field_{item.name}")) is not None:
                _put(tx, self.page.cut.schema.predicate(item.name, self.subject.entity), self.ref, value, self.meta({}))
