"""Changing the schema. What is additive applies at once, and the rest goes into a migration plan."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from django.contrib import messages
from django.http import Http404, HttpResponse

from ledger_core import ErrorCode, LedgerError
from ledger_core.facts.usage import claims_by_field
from ledger_core.schema import edits
from ledger_core.schema.edits import Classify, Edit
from ledger_core.schema.json_form import schema_from_json, schema_to_json
from ledger_core.transactions.schemas import changes_from
from ledger_core.values.json_text import indented_json
from workbench.ledgers.pages import Page, status_of
from workbench.schemas.drafts import draft, keep_draft
from workbench.schemas.forms import EntityForm, FieldForm, KeyForm, NewEntityForm
from workbench.schemas.json_files import posted_text
from workbench.schemas.views.steps import administering

_CHANGES_TOLD = 5


def _classifier(page: Page) -> Classify:
    return partial(changes_from, page.cut.frame)


def _respond(page: Page, template: str, context: Mapping[str, object], edit: Callable[[], Edit | None]) -> HttpResponse:
    """`edit` gives None if the form has faults."""
    context = {**context, "version": (version := page.cut.frame.window.commit.schema)}
    if page.request.method != "POST":
        return page.render(template, context)
    try:
        if page.number("version") not in (None, version):
            message = "The schema has changed since you opened this form. Nothing was applied."
            remedy = "See what changed under Versions. Send the form again if your edit still holds."
            raise LedgerError(ErrorCode.CONDITION_FAILED, message, remedy=remedy)
        return _carry_out(page, made) if (made := edit()) else page.render(template, context, 400)
    except LedgerError as error:
        return page.render(template, {**context, "error": error}, status_of(error))


def _carry_out(page: Page, edit: Edit) -> HttpResponse:
    if changes := _classifier(page)(edit.at_once):
        page.sdk.update_schema(schema_to_json(edit.at_once), based_on=page.cut.schema)
        more = [f"Versions lists {len(changes) - _CHANGES_TOLD} more."] if len(changes) > _CHANGES_TOLD else []
        messages.success(page.request, " ".join(["Applied at once:", *map(str, changes[:_CHANGES_TOLD]), *more]))
    elif not edit.obstacles:
        messages.info(page.request, "The schema says that already.")
    if not edit.obstacles:
        return page.redirect("schemas:schema")
    keep_draft(page, edits.with_steps(draft(page), edit.steps))
    context = {"edit": edit, "uploaded": not page.text("entity"), "unused": _is_about_an_unused_field(page)}
    return page.render("schemas/needs_migration.html", context, 409)


def _is_about_an_unused_field(page: Page) -> bool:
    owner = page.cut.schema.find_entity(page.text("entity"))
    name = owner.predicate(page.text("field")) if owner else ""
    return name in page.cut.schema.predicates and not claims_by_field(page.cut.frame)[name].number


@administering
def new_entity(page: Page) -> HttpResponse:
    form = NewEntityForm(page.request.POST or None)

    def edit() -> Edit | None:
        return edits.add_entity(page.cut.schema, form.entity()) if form.is_valid() else None

    return _respond(page, "schemas/edit.html", {"form": form, "title": "New entity type"}, edit)


@administering
def entity(page: Page) -> HttpResponse:
    schema = page.cut.schema
    old, removing = schema.entity(page.text("entity")), "remove" in page.request.POST
    form = EntityForm(old, None if removing else page.request.POST or None)

    def edit() -> Edit | None:
        if removing:
            return edits.remove_entity(schema, old, _classifier(page))
        return edits.edit_entity(schema, old, **form.cleaned_data) if form.is_valid() else None

    return _respond(page, "schemas/edit.html", {"form": form, "title": old.name, "removable": "entity type"}, edit)


@administering
def field(page: Page) -> HttpResponse:
    """Without a field's name in the address, it adds one."""
    schema, removing = page.cut.schema, "remove" in page.request.POST
    owner = schema.entity(page.text("entity"))
    old = schema.predicate(name, owner).field if (name := page.text("field")) else None
    form = FieldForm(schema, old, None if removing else page.request.POST or None)

    def edit() -> Edit | None:
        if old and removing:
            return edits.remove_field(schema, owner, old, _classifier(page))
        if not form.is_valid():
            return None
        new = form.definition()
        return edits.edit_field(schema, owner, old, new) if old else edits.add_field(schema, owner, new)

    title = owner.predicate(old.name) if old else f"New field of {owner.name}"
    return _respond(page, "schemas/edit.html", {"form": form, "title": title, "removable": old and "field"}, edit)


@administering
def key(page: Page) -> HttpResponse:
    schema = page.cut.schema
    owner = schema.entity(page.text("entity"))
    if (old := owner.identity_named.get(page.text("key"))) is None:
        raise Http404
    form = KeyForm(old, page.request.POST or None)

    def edit() -> Edit | None:
        return edits.edit_key(schema, owner, old, replace(old, **form.cleaned_data)) if form.is_valid() else None

    return _respond(page, "schemas/edit.html", {"form": form, "title": owner.predicate(old.name), "exists": True}, edit)


@administering
def upload(page: Page) -> HttpResponse:
    schema = page.cut.schema

    def edit() -> Edit:
        return edits.replace_schema(schema, schema_from_json(posted_text(page.request)), _classifier(page))

    text = page.request.POST.get("text", indented_json(schema_to_json(schema)))
    return _respond(page, "schemas/upload.html", {"text": text}, edit)
