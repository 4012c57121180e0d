"""The pages on which an editor writes by hand."""

from dataclasses import replace

from django.contrib import messages
from django.http import Http404, HttpResponse, QueryDict

from ledger_core import Entry, ImportReport, LedgerError
from ledger_core.errors import invalid_argument
from ledger_core.facts.biographies import Biography
from workbench.accounts.access import Permission
from workbench.history import saving
from workbench.history.correcting_form import Correct
from workbench.history.edit_forms import Assert, Attach, Create, Edit, New, Reinstate, Retract, Subject
from workbench.history.ending_forms import Delete, End
from workbench.history.supplies import field_rows
from workbench.history.timelines import requested_ref
from workbench.ledgers.pages import Page, go_to, ledger_page, status_of
from workbench.schemas.forwarding import in_todays_names

OFFERED_SOURCES = 20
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


@ledger_page(get=Permission.WRITE, post=Permission.WRITE)
def new_entity(page: Page) -> HttpResponse:
    _follow_migration(page)
    return _handle(page, New(page, Subject(page.cut.schema.entity(page.text("type")))), "new")


@ledger_page(get=Permission.WRITE, post=Permission.WRITE)
def edit(page: Page, action: str) -> HttpResponse:
    if action not in ACTIONS:
        raise Http404
    _follow_migration(page)
    kind = ACTIONS[action]
    subject = _claimed(page) if kind.needs == "claim" else _named(page, kind.needs)
    # Ending a single field ends whatever it holds now, which may be newer than the link that led here.
    if kind is End and subject.predicate and not subject.predicate.multi:
        subject = replace(subject, claim=next(iter(_current(page, subject)), subject.claim))
    return _handle(page, kind(page, subject), action)


def _follow_migration(page: Page) -> None:
    """Puts a form that was opened before a migration into today's names. `Edit` then shows it again."""
    request, opened_in = page.request, page.number("generation")
    if opened_in in (None, page.ledger.generation):
        return
    query = in_todays_names(page.ledger, request.GET)
    entity = page.cut.schema.find_entity(query.get("type") or query.get("ref", "").partition("/")[0])
    names = page.ledger.renames(opened_in or 1).first_fields(entity) if entity else {}
    if "field" in query:
        query["field"] = names.get(page.text("field"), query.get("field", ""))
    inputs = {
        f"{kind}_{old}{end}": f"{kind}_{new}{end}"
        for old, new in names.items()
        for kind in ("key", "field")
        for end in ("", "_search")
    }
    posted = QueryDict(mutable=True)
    for name, texts in request.POST.lists():
        posted.setlist(inputs.get(name, name), texts)
    request.GET, request.POST, request.META["QUERY_STRING"] = query, posted, query.urlencode()  # type: ignore[assignment]


def _current(page: Page, subject: Subject) -> list[Entry]:
    """The claims that give the subject's field its values."""
    if subject.predicate is None:
        return []
    [row] = field_rows(page, page.cut.frame.state(str(subject.ref)), [subject.predicate])
    return [claim for claims in row.values for claim in claims]


def _claimed(page: Page) -> Subject:
    claim, schema = page.sdk.entry(page.number("claim") or 0), page.cut.schema
    if claim.ref is None or claim.retracts:
        raise invalid_argument(f"Entry {claim.id} is not a claim.", "Choose one in its entity's timeline.")
    return Subject(schema.entity(claim.ref.entity), claim.ref, schema.predicates.get(claim.type), claim)


def _named(page: Page, needs: str) -> Subject:
    ref, frame = requested_ref(page), page.cut.frame
    subject = Subject(frame.schema.entity(ref.entity), ref)
    if needs != "field":
        return subject
    subject = replace(subject, predicate=frame.schema.predicate(page.text("field"), subject.entity))
    return replace(subject, claim=next(iter(_current(page, subject)), None))


def _handle(page: Page, form: Edit, action: str) -> HttpResponse:
    if page.is_past:
        return go_to(page.request, page.here(at=None, valid=None))
    theirs: list[tuple[Entry, Entry | None]] = []
    error = None
    if form.is_valid():
        try:
            return _saved(page, form, saving.save(form))
        except saving.Overtaken as overtaken:
            theirs = overtaken.changes
        except LedgerError as refusal:
            error = refusal
    subject = form.subject
    current = _current(page, subject) if subject.predicate and not subject.predicate.multi else []
    instead = current[0] if current and subject.claim not in current else None
    page.will_show([subject.claim, instead, *(entry for pair in theirs for entry in pair)])
    sources = Biography.of(page.cut.frame, subject.ref.address).sources if subject.ref else None
    context = {
        "form": form,
        "action": action,
        "subject": subject,
        "theirs": theirs,
        "instead": instead,
        "error": error,
        "sources": [name for name, _ in sources.most_common(OFFERED_SOURCES) if name] if sources else [],
        "amendable": subject.predicate
        and subject.claim
        and subject.claim.kind in ("set", "add")
        and 0 < subject.claim.id <= page.cut.last_id,
    }
    status = 409 if theirs else status_of(error) if error else 400 if form.errors else 200
    return page.render("history/edit.html", context, status)


def _saved(page: Page, form: Edit, branch: str) -> HttpResponse:
    after = page.at(replace(page.choice, branch=branch))
    drafted = f"It is a draft on the branch {branch}, until that is merged."
    messages.success(page.request, drafted if branch else form.outcome(after))
    if later := _later_delivery(page, form):
        message = (
            f"{later.source} has since delivered {later.file}. What that only repeated does not outrank this edit."
        )
        messages.warning(page.request, message)
    return after.redirect("history:entity", ref=str(form.ref))


def _later_delivery(page: Page, form: Edit) -> ImportReport | None:
    """The newest, if an edit is dated before it and speaks for its source. Loaded afterwards, it would have won."""
    since, given = form.cleaned_data.get("valid_from"), form.cleaned_data.get("source")
    sources = [given] if given else getattr(form, "viewed_sources", [])
    if not (since and sources):
        return None
    own = (
        item for item in page.sdk.imports.all() if item.source in sources and item.entity == form.subject.entity.name
    )
    later = (item for item in own if item.valid_from > since and not item.undone)
    return max(later, key=lambda item: item.valid_from, default=None)
