"""Named views."""

from ninja import Query

import ledger_core
from ledger_core.errors import invalid_argument
from ledger_core.facts.views import Choice, Combination
from workbench.accounts.access import Permission
from workbench.api.calls import Call
from workbench.api.paging import Page, Pager, Paging
from workbench.api.routing import Routes
from workbench.api.shapes import Given, Instant, Many, Shown
from workbench.ledgers.cuts import PINNED_VIEW

routes = Routes("Views")


class View(Shown):
    id: int
    """The entry that holds this definition."""
    name: str
    sources: list[str] | None
    recorded_until: Instant | None
    min_confidence: float | None
    choose: Choice
    priority: list[str]
    combine: Combination


class NewView(Given):
    sources: Many[str] | None = None
    """Only claims from these."""
    recorded_until: str | None = None
    """Only claims recorded by this date or time."""
    min_confidence: float | None = None
    choose: Choice = "recency"
    """What wins where sources disagree."""
    priority: Many[str] = []
    """For `source_priority`: the sources, best first."""
    combine: Combination = "highest"
    """For `confidence`: how the confidences of sources that agree add up."""


def _shown(call: Call, name: str, entry_id: int) -> View:
    return View.of(call.sdk.views.get(entry_id), id=entry_id, name=name)


@routes.get("/views", Permission.READ)
def list_views(call: Call, paging: Query[Paging]) -> Page[View]:
    """List the named views."""
    found, cursor = Pager(call, paging).take_sorted(call.sdk.views.definitions().items(), lambda item: item[0])
    return Page[View](items=[_shown(call, *item) for item in found], next=cursor)


@routes.put("/views/{path:view}", Permission.ADMINISTER)
def save_view(call: Call, view: str, given: NewView) -> View:
    """Define a view, or redefine it."""
    if view.startswith(PINNED_VIEW):
        raise invalid_argument(f"A view's name cannot start with {PINNED_VIEW}.", "Choose another.", view)
    return _shown(call, view, call.sdk.views.save(view, ledger_core.View(**given.model_dump())))


@routes.delete("/views/{path:view}", Permission.ADMINISTER)
def delete_view(call: Call, view: str) -> None:
    """Delete a view.
    Its definitions can still be named by their ids.
    """
    call.sdk.views.delete(view)
