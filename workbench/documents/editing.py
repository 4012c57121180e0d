"""The editor. It takes the whole envelope, and the ledger stores what differs as a patch."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from django.contrib import messages
from django.http import HttpResponse

from ledger_core import ErrorCode, LedgerError
from ledger_core.documents.differences import differences
from ledger_core.documents.links import BLOB_METADATA_PREFIX
from ledger_core.documents.revisions import checked_id, empty_reference
from ledger_core.documents.schemas import REGISTRY, SCHEMA_PREFIX
from ledger_core.documents.writing import DocumentWrite
from ledger_core.errors import invalid_argument
from ledger_core.values.json_text import indented_json, parse_json, read_json_file
from workbench.accounts.access import Permission
from workbench.branches.drafting import hand_edit, on_named_branch
from workbench.documents.addresses import Subject
from workbench.documents.comparing import compared
from workbench.ledgers.pages import Page, ledger_page, status_of

EDITED_BYTES = 2_000_000
"""Django takes 2.5 MB of form text. A larger document is edited as a file."""


@dataclass(frozen=True, slots=True)
class Edit:
    id: str
    text: str
    parent: str = ""
    """The revision that the text began from. It is empty for a new document, whose id is still to be chosen."""


@ledger_page(get=Permission.WRITE, post=Permission.WRITE)
def edit(page: Page) -> HttpResponse:
    if page.request.method != "POST":
        return _editor(page, _begun(page))
    form = page.request.POST
    typed = Edit(form.get("id", "").strip(), form.get("text", ""), form.get("parent", ""))
    try:
        if (upload := page.request.FILES.get("file")) is not None:
            typed = replace(typed, text=read_json_file(upload))
        return _submit(page, typed, parse_json(typed.text))
    except LedgerError as error:
        return _editor(page, typed, {"error": error}, status_of(error))


def _begun(page: Page) -> Edit:
    """From the envelope as it is, or as the revision in the entry `to` left it."""
    if not (given := page.text("id")):
        return Edit(page.text("prefix"), indented_json(_blank(page.text("prefix"))))
    name, reads, entry_id = checked_id(given), page.cut.documents, page.number("to")
    envelope = reads.at(reads.revision(name, entry_id)) if entry_id else reads.get(name)
    return Edit(name, indented_json(_blank(name) if envelope is None else envelope), reads.head(name))


def _blank(name: str) -> dict[str, Any]:
    if name.startswith(SCHEMA_PREFIX):
        return {"value": {"type": "object", "properties": {}, "required": []}}
    if name.startswith(BLOB_METADATA_PREFIX):
        return {"value": {"blob": name.removeprefix(BLOB_METADATA_PREFIX), "filename": "", "description": ""}}
    return {"value": {}}


def _submit(page: Page, typed: Edit, envelope: Any) -> HttpResponse:
    name = DocumentWrite.of("update", typed.id, envelope, None).document
    if saving := "preview" not in page.request.POST:
        page = on_named_branch(page)
    reads = page.cut.documents
    current, head = reads.get(name), reads.head(name)
    changes = list(differences(current or {}, envelope))
    if current is not None and not changes and saving:
        messages.info(page.request, "The document already reads like that. Nothing was written.")
        return page.redirect("documents:document", id=name)
    if not typed.parent and head != empty_reference(name):
        raise invalid_argument(f"The id {name} is taken.", "Choose another, or open that document and edit it.")
    if typed.parent not in ("", head):
        context = {"overtaken": reads.last(name), "comparison": compared(changes)}
        return _editor(page, replace(typed, parent=head), context, 409)
    if not saving:
        trial = page.sdk.transaction()
        trial.documents.update(name, envelope)
        page.cut.preview(trial)
        return _editor(page, typed, {"comparison": compared(changes)})
    with hand_edit(page, _note(page)) as transaction:
        transaction.documents.update(name, envelope, parent=head)
    messages.success(page.request, "The draft is on the branch." if page.choice.branch else "The revision is saved.")
    return page.redirect("documents:revisions" if current is not None else "documents:document", id=name)


def _note(page: Page) -> dict[str, str] | None:
    note = page.request.POST.get("note", "").strip()
    return {"note": note} if note else None


def _editor(page: Page, shown: Edit, more: Mapping[str, object] | None = None, status: int = 200) -> HttpResponse:
    too_large = len(shown.text.encode(errors="replace")) + shown.text.count("\n") > EDITED_BYTES
    context = {"edit": shown, "too_large": too_large, "is_registry": shown.id == REGISTRY, **(more or {})}
    return page.render("documents/editor.html", context, status)


@ledger_page(post=Permission.WRITE)
def delete(page: Page) -> HttpResponse:
    name, parent = Subject.of(page).id, page.request.POST.get("parent")
    if not parent:
        message = "The form does not say which revision is to be deleted."
        raise LedgerError(ErrorCode.CONDITION_FAILED, message, remedy="Open the document again.")
    page = on_named_branch(page)
    with hand_edit(page, _note(page)) as transaction:
        transaction.documents.delete(name, parent=parent)
    messages.success(page.request, "The deletion is on the branch." if page.choice.branch else "It is deleted.")
    return page.redirect("documents:document", id=name)
