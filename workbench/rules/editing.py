"""The editor: checking a text as it is typed, previewing it, and saving it."""

from dataclasses import dataclass
from hashlib import sha256
from typing import Any

from django.contrib import messages
from django.http import HttpResponse

from ledger_core import ErrorCode, LedgerError
from ledger_core.rules.clauses import RuleFault
from ledger_core.rules.functions import FUNCTIONS
from ledger_core.rules.program import ledger_columns
from workbench.accounts.access import Permission
from workbench.ledgers.cuts import CutChoice
from workbench.ledgers.pages import Page, ledger_page, status_of
from workbench.rules.differences import differences
from workbench.rules.opening import Opened, open_rule_set
from workbench.rules.questions import PAGE_LIMITS, type_words
from workbench.rules.starting import start_run

_LISTED = 50
_SAMPLED = 5
_FAULTS_LISTED = 20
_LINE_CHARS = 160


@dataclass(frozen=True)
class Draft:
    name: str
    text: str
    after: int
    """The newest version when the editor was opened."""

    @property
    def digest(self) -> str:
        """The preview carries it, so that saving can tell whether this very text was previewed."""
        return sha256(self.text.encode(errors="replace")).hexdigest()


def _posted(page: Page, name: str = "") -> Draft:
    form = page.request.POST
    text = form.get("text", "").replace("\r\n", "\n")
    return Draft(name or form.get("name", "").strip(), text, page.number("after") or 0)


@ledger_page(get=Permission.READ, post=Permission.WRITE)
def editor(page: Page, rule_set: str = "") -> HttpResponse:
    """For a new rule set too. A preview reads the cut in the time bar, and saving is always about the present."""
    posted, previewing = page.request.method == "POST", "preview" in page.request.POST
    if posted:
        page = page.at(CutChoice.from_query(page.request.GET) if previewing else CutChoice())
    opened = open_rule_set(page, rule_set) if rule_set else None
    if posted:
        draft = _posted(page, rule_set)
        return _show(page, draft, opened, _previewed(page, draft, opened)) if previewing else _save(page, draft, opened)
    if opened is None:
        return _show(page, Draft("", "", 0), None, {})
    version = page.number("version")
    start = opened.saved if version is None else page.sdk.rules.get(rule_set, version)
    draft = Draft(rule_set, start.text, len(opened.rules.versions(rule_set)))
    return _show(page, draft, opened, _checked(page, draft) | {"start": start})


def _save(page: Page, draft: Draft, opened: Opened | None) -> HttpResponse:
    form, saved = page.request.POST, opened.saved if opened else None
    if saved is not None and saved.text != draft.text and form.get("previewed") != draft.digest:
        found = _previewed(page, draft, opened)
        return _show(page, draft, opened, found | {"confirming": True}, 200 if found.get("tried") else 400)
    try:
        stored = page.sdk.rules.save(draft.name, draft.text, after=draft.after)
    except LedgerError as error:
        return _refused(page, draft, opened, error)
    if "run" in form:
        return page.redirect("jobs:job", start_run(page.ledger, stored.name, page.user).pk)
    unchanged = saved is not None and stored.version == saved.version
    messages.success(page.request, "Nothing has changed." if unchanged else f"Saved as version {stored.version}.")
    return page.redirect("rules:editor", stored.name)


def _refused(page: Page, draft: Draft, opened: Opened | None, error: LedgerError) -> HttpResponse:
    """The text stays in the editor."""
    found: dict[str, Any] = _checked(page, draft) if error.code == ErrorCode.INVALID_RULES else {"error": error}
    if error.code == ErrorCode.CONDITION_FAILED and opened is None:
        found = {"taken": draft.name}
    elif error.code == ErrorCode.CONDITION_FAILED:
        newest = page.sdk.rules.versions(draft.name)[-1]
        found |= {"newer": newest, "lines": differences(newest.text, draft.text)}
        draft = Draft(draft.name, draft.text, newest.version)
    return _show(page, draft, opened, found, status_of(error))


@ledger_page(post=Permission.WRITE)
def check(page: Page) -> HttpResponse:
    return page.render("rules/faults.html", _checked(page, _posted(page)))


def _checked(page: Page, draft: Draft) -> dict[str, Any]:
    try:
        faults = page.sdk.rules.check(draft.name, draft.text)
    except LedgerError as error:
        return {"unreadable": error}
    lines = draft.text.split("\n")
    listed = [(fault, _excerpt(lines, fault) if fault.place.rule_set == draft.name else None) for fault in faults]
    return {"checked": bool(draft.text.strip()), "faults": listed[:_FAULTS_LISTED], "fault_count": len(faults)}


def _excerpt(lines: list[str], fault: RuleFault) -> tuple[str, str]:
    """The fault's line, split at its column."""
    line, column = "".join(lines[fault.line - 1 : fault.line]), fault.column - 1
    return line[max(0, column - _LINE_CHARS) : column], line[column : column + _LINE_CHARS]


def _previewed(page: Page, draft: Draft, opened: Opened | None) -> dict[str, Any]:
    found = _checked(page, draft)
    if found.get("unreadable") or found["faults"] or not (opened or found["checked"]):
        return found
    rules = opened.rules if opened else page.sdk.rules
    try:
        preview = rules.preview(draft.name, draft.text, cut=page.cut, limits=PAGE_LIMITS, sample=_SAMPLED)
    except LedgerError as error:
        return found | {"tried": True, "failure": error, "cut_short": error.code == ErrorCode.LIMIT_EXCEEDED}
    kinds = {"added": preview.added, "dropped": preview.dropped, "reweighed": preview.reweighed}
    if not any(kinds.values()):
        kinds = {"kept": preview.candidates}
    changes = [(kind, item) for kind, items in kinds.items() for item in items[:_LISTED]]
    page.labels.load(value for _, item in changes for value in (item.ref, item.value))
    page.labels.load(value for sample in preview.samples for row in sample.rows for value in row)
    hidden = sum(map(len, kinds.values())) - len(changes)
    return found | {"tried": True, "preview": preview, "changes": changes, "hidden": hidden}


def _show(page: Page, draft: Draft, opened: Opened | None, found: dict[str, Any], status: int = 200) -> HttpResponse:
    context = {"draft": draft, **(opened.context if opened else {}), **found}
    context |= {"editable": Permission.WRITE in page.granted, "at_head": page.choice == CutChoice()}
    if page.request.headers.get("HX-Target") == "preview":
        return page.render("rules/preview.html", context)
    every = page.sdk.rules.all()
    context |= {
        "predicates": [_predicate(name, types) for name, types in ledger_columns(page.cut.schema).items()],
        "functions": [(name, item) for name, item in FUNCTIONS.items() if name.isidentifier()],
        "others": [item.name for item in every if item.name != draft.name and not item.retired],
    }
    return page.render("rules/editor.html", context, status)


def _predicate(name: str, types: list[str | None]) -> dict[str, str]:
    """With the text that choosing it puts in the editor."""
    variables = ["".join(word.capitalize() for word in part.split("_")) for part in name.split(":")]
    variables = [item if item[:1].isupper() else f"X{item}" for item in variables][: len(types)]
    if len(set(variables)) < len(variables):
        variables[1] += "2"
    return {"name": name, "call": f"{name}({', '.join(variables)})", "type": "".join(map(type_words, types[1:]))}
