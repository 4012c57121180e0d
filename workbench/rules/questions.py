"""Asking a saved rule set what it gives, and why or why not, at the page's cut."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from django.http import HttpResponse, HttpResponseBase

from ledger_core import ErrorCode, LedgerError
from ledger_core.errors import shown, suggestion
from ledger_core.review.candidates import Candidate
from ledger_core.rules.arguments import Parameter, Signature, from_words
from ledger_core.rules.budget import RunLimits
from ledger_core.rules.proofs import Fact
from ledger_core.rules.values import is_ref
from workbench.accounts.access import Permission
from workbench.ledgers.downloads import csv_download
from workbench.ledgers.pages import QUERY_CHARS, Page, ledger_page, status_of
from workbench.review.proof_trees import ProofTree
from workbench.rules.findings import Findings
from workbench.rules.opening import Opened, open_rule_set

PAGE_LIMITS = RunLimits(seconds=20, tuples=2_000_000, megabytes=400, rounds=20_000)
"""Tighter than a run's, because somebody is waiting and the web server is doing the work."""

_ROWS_SHOWN = 200
_TYPE_WORDS = {"string": "text", "int": "whole number", "decimal": "number", "float": "number", "bool": "yes or no"}


def type_words(kind: str | None) -> str:
    return str(kind).partition(":")[2] if is_ref(kind) else _TYPE_WORDS.get(kind or "string", str(kind))


@dataclass
class Blank:
    """One argument in the form."""

    key: str
    parameter: Parameter
    text: str
    value: Any = None
    error: LedgerError | None = None

    @property
    def hint(self) -> str:
        words = type_words(self.parameter.type)
        return f"{words}: its name or key" if is_ref(self.parameter.type) else words


def _goal(page: Page, goals: Sequence[Signature]) -> Signature | None:
    name, by_name = page.text("goal"), {goal.name: goal for goal in goals}
    if name and name not in by_name:
        message = f"The version in force defines no {shown(name)}."
        raise LedgerError(ErrorCode.NOT_FOUND, message, value=name, remedy=suggestion(name, by_name))
    return by_name.get(name) or next(iter(goals), None)


@ledger_page(get=Permission.READ)
def results(page: Page, rule_set: str) -> HttpResponseBase:
    opened = open_rule_set(page, rule_set)
    rules, context = opened.rules, opened.context
    try:
        context["goals"] = rules.signatures(rule_set)
        if goal := context.setdefault("goal", _goal(page, context["goals"])):
            if page.text("format") == "csv":
                rows = rules.query(rule_set, goal.name, cut=page.cut, limits=PAGE_LIMITS)
                return csv_download(goal.name.replace(":", "-"), [item.name for item in goal.parameters], rows)
            sample = rules.sample(rule_set, goal.name, _ROWS_SHOWN, cut=page.cut, limits=PAGE_LIMITS)
            page.labels.load(value for row in sample.rows for value in row)
            links = [_why(page, rule_set, fact) for fact in sample.facts]
            context |= {"total": sample.total, "rows": list(zip(sample.rows, links, strict=True))}
    except LedgerError as error:
        return page.render("rules/results.html", context | {"error": error}, status_of(error))
    return page.render("rules/results.html", context)


def _why(page: Page, rule_set: str, fact: Fact) -> str:
    """Empty if the values are too long for an address."""
    texts = {f"a{n}": item.text for n, item in enumerate(fact.args, 1)}
    url = page.url("rules:why_not", rule_set, goal=fact.predicate, ask=1, **texts)
    return url if len(url) <= QUERY_CHARS else ""


@ledger_page(get=Permission.READ)
def why_not(page: Page, rule_set: str) -> HttpResponse:
    opened = open_rule_set(page, rule_set)
    context = opened.context
    try:
        context["goals"] = opened.rules.signatures(rule_set)
        if goal := context.setdefault("goal", _goal(page, context["goals"])):
            blanks = [Blank(f"a{n}", item, page.text(f"a{n}")) for n, item in enumerate(goal.parameters, 1)]
            context["blanks"] = blanks
            if page.text("ask") and not _filled_in(page, blanks):
                return page.render("rules/why_not.html", context, 400)
            if page.text("ask"):
                context |= _answer(page, opened, goal, [blank.value for blank in blanks])
    except LedgerError as error:
        return page.render("rules/why_not.html", context | {"error": error}, status_of(error))
    return page.render("rules/why_not.html", context)


def _filled_in(page: Page, blanks: list[Blank]) -> bool:
    for blank in blanks:
        try:
            blank.value = from_words(blank.text, blank.parameter.type, page.cut.frame)
        except LedgerError as error:
            blank.error = error
    return not any(blank.error for blank in blanks)


def _answer(page: Page, opened: Opened, goal: Signature, args: list[object]) -> dict[str, Any]:
    found = opened.rules.explain(opened.saved.name, goal.name, *args, cut=page.cut, limits=PAGE_LIMITS)
    return {
        "answer": found,
        "tree": found.proof and ProofTree(found.proof, page),
        "attempts": Findings(page).of(found.attempts),
        "candidate": _queued(page, found.candidate) if found.candidate else None,
    }


def _queued(page: Page, candidate_id: str) -> Candidate | None:
    try:
        return page.sdk.review.get(candidate_id)
    except LedgerError as error:
        if error.code != ErrorCode.NOT_FOUND:
            raise
    return None
