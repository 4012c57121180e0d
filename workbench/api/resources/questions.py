"""Asking rules what they give at a cut, and why or why not. Nothing is written."""

from typing import Any

from ninja import Query

import ledger_core
from ledger_core.errors import invalid_argument, shown, suggestion
from ledger_core.rules.arguments import Signature
from workbench.accounts.access import Permission
from workbench.api.calls import Call
from workbench.api.cuts import At, Cut
from workbench.api.paging import Page, Pager, Paging
from workbench.api.resources.proofs import Attempt, Proof
from workbench.api.routing import Routes
from workbench.api.shapes import Given, Id, Shown
from workbench.api.values import given_value, shown_value
from workbench.rules.questions import PAGE_LIMITS

routes = Routes("Queries")


class Column(Shown):
    name: str
    type: str | None


class Goal(Shown):
    """A named rule, or a field that is proposed."""

    name: str
    proposed: bool
    columns: list[Column]


class Rows(Shown):
    columns: list[Column]
    total: int
    items: list[list[Any]]
    """Sorted."""
    next: str | None
    cut: Cut


class Question(Given):
    text: str
    """Rules. They may `use` saved rule sets."""
    goal: str


class Conjecture(Given):
    goal: str
    args: list[Any]


class Explanation(Shown):
    proof: Proof | None
    """Null if it does not follow."""
    attempts: list[Attempt]
    candidate: str | None
    """For a proposed fact that is not current yet, the id that a run gives it."""
    cut: Cut


def _goal(goals: list[Signature], name: str) -> Signature:
    if (found := next((goal for goal in goals if goal.name == name), None)) is None:
        raise invalid_argument(f"The rules define no {shown(name)}.", suggestion(name, (g.name for g in goals)), name)
    return found


def _rows(cut: ledger_core.Cut, text: str, goal: str, pager: Pager, version: int | None = None) -> Rows:
    columns, start = _goal(cut.goals(text), goal).parameters, pager.place[0] if pager.place else 0
    rows, end = cut.query(text, goal, limits=PAGE_LIMITS), start + pager.limit
    return Rows(
        columns=list(map(Column.of, columns)),
        total=len(rows),
        items=[[shown_value(c.type, value) for c, value in zip(columns, row, strict=True)] for row in rows[start:end]],
        next=pager.cursor([end, version] if end < len(rows) else None),
        cut=Cut.of(cut),
    )


@routes.post("/query", Permission.READ)
def query(call: Call, given: Question, at: Query[At], paging: Query[Paging]) -> Rows:
    """Evaluate rules that are not saved.
    Each page evaluates them again.
    """
    pager = Pager(call, paging, at)
    return _rows(pager.cut(), given.text, given.goal, pager)


@routes.get("/rule-sets/{rule_set}/goals", Permission.READ)
def list_goals(call: Call, rule_set: str, version: Id | None = None) -> Page[Goal]:
    """List what can be asked of a rule set."""
    goals = call.sdk.rules.signatures(rule_set, version=version)
    return Page[Goal](items=[Goal.of(goal, columns=goal.parameters) for goal in goals])


@routes.get("/rule-sets/{rule_set}/rows", Permission.READ)
def list_rows(
    call: Call, rule_set: str, goal: str, at: Query[At], paging: Query[Paging], version: Id | None = None
) -> Rows:
    """Evaluate one goal of a rule set."""
    pager = Pager(call, paging, at)
    saved = call.sdk.rules.get(rule_set, pager.place[1] if pager.place else version)
    return _rows(pager.cut(), saved.text, goal, pager, saved.version)


@routes.post("/rule-sets/{rule_set}/explain", Permission.READ)
def explain(call: Call, rule_set: str, given: Conjecture, at: Query[At]) -> Explanation:
    """Prove one row, or say why it does not follow."""
    cut, columns = at.resolve(call), _goal(call.sdk.rules.signatures(rule_set), given.goal).parameters
    if len(given.args) != len(columns):
        message = f"{given.goal} takes {len(columns)} arguments, not {len(given.args)}."
        raise invalid_argument(message, "Give a value for each.")
    args = [given_value(cut.schema, c.type or "string", arg) for c, arg in zip(columns, given.args, strict=True)]
    return Explanation.of(call.sdk.rules.explain(rule_set, given.goal, *args, cut=cut, limits=PAGE_LIMITS), cut=cut)
