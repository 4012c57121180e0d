"""Writing a hand edit to the log or to a branch, unless somebody else got there first."""

from hashlib import sha256

from ledger_core import Cut, Entry, ErrorCode, LedgerError, Query
from ledger_core.branches.branch import Branch
from ledger_core.facts import journal
from ledger_core.log.records import Record
from workbench.branches.drafting import on_named_branch
from workbench.documents.files import attached
from workbench.history.edit_forms import Edit

SHOWN_CHANGES = 10


class Overtaken(Exception):
    """Nothing was written. The form now counts these changes as seen, so sending it again goes through."""

    def __init__(self, changes: list[tuple[Entry, Entry | None]]) -> None:
        """Each comes with the claim that it retracts."""
        self.changes = changes


def save(form: Edit) -> str:
    """Gives the name of the branch that took it, if one did."""
    evidence, page = attached(form.page), form.page
    if form.is_drafted and (branch := on_named_branch(page).branch):
        _refuse_if_overtaken(form, branch)
        with branch.transaction() as drafts:
            form.write(drafts, evidence)
        return branch.name
    seen = None if form.rivals is None else form.cleaned_data["seen"]
    try:
        with page.sdk.transaction(fail_if=form.rivals, after=seen, idempotency_key=_key(form)) as tx:
            form.write(tx, evidence)
    except LedgerError as error:
        if error.code == ErrorCode.CONDITION_FAILED:
            _refuse_if_overtaken(form, None)
        raise
    return ""


def _key(form: Edit) -> str:
    """The same form sent twice, as by a double click, is written once."""
    request = form.page.request
    typed = sorted(item for item in request.POST.lists() if item[0] != "csrfmiddlewaretoken")
    files = [(file.name, file.size) for _, chosen in request.FILES.lists() for file in chosen]
    sent = (form.page.user.pk, request.get_full_path(), str(form.ref), typed, files)
    return "form:" + sha256(ascii(sent).encode()).hexdigest()


def _refuse_if_overtaken(form: Edit, branch: Branch[Cut] | None) -> None:
    sdk, rivals = form.page.sdk, form.rivals or Query()
    head, version = sdk.head(), branch.version if branch else 0
    news = sdk.events.read(
        rivals, after=form.cleaned_data["seen"], before=head.last_id + 1, limit=SHOWN_CHANGES, backwards=True
    )
    found = list(news)
    for draft in branch.drafts() if branch else ():
        unseen = draft.number > (form.cleaned_data["seen_drafts"] or 0)
        if unseen and (entry := draft.entry(head.frame)) and _matches(rivals, entry.record):
            found.insert(0, entry)
    if found := found[:SHOWN_CHANGES]:
        form.now_seen(head.last_id, version)
        raise Overtaken(journal.with_targets(head.frame, found))


def _matches(query: Query, record: Record) -> bool:
    return any(record.entity in item.tags and (not item.types or record.type in item.types) for item in query.items)
