"""Runs of rule sets."""

from ninja import Query

from ledger_core import ErrorCode, LedgerError
from workbench.accounts.access import Permission
from workbench.api.calls import Call
from workbench.api.errors import not_found
from workbench.api.paging import Page, Pager, Paging
from workbench.api.resources.jobs import Job, shown_job
from workbench.api.resources.results import Run, shown_run
from workbench.api.routing import Routes
from workbench.api.shapes import Given, Id
from workbench.rules import starting

routes = Routes("Runs")


class NewRun(Given):
    rule_set: str


@routes.get("/runs", Permission.READ)
def list_runs(call: Call, paging: Query[Paging], rule_set: str | None = None) -> Page[Run]:
    """List the runs, newest first."""
    pager, name = Pager(call, paging), rule_set and call.sdk.rules.get(rule_set).name
    found, cursor = pager.take(call.sdk.rules.runs(name, limit=pager.limit + 1, before=pager.place), lambda run: run.id)
    return Page[Run](items=list(map(shown_run, found)), next=cursor)


@routes.post("/runs", Permission.WRITE)
def start_run(call: Call, given: NewRun) -> Job:
    """Run a rule set at the head.
    A run of it that still waits serves for this request too.
    """
    if (saved := call.sdk.rules.get(given.rule_set)).retired:
        raise LedgerError(ErrorCode.RULE_RETIRED, f"{saved.name} is retired.", remedy="Save a new version.")
    return shown_job(starting.start_run(call.ledger, saved.name, call.user))


@routes.get("/runs/{run}", Permission.READ)
def get_run(call: Call, run: Id) -> Run:
    """Read one run."""
    found = call.sdk.rules.runs(limit=1, before=run + 1)
    if not found or found[0].id != run:
        raise not_found(f"run {run}", "Take its id from the list of runs.")
    return shown_run(found[0])
