"""Migrations: replaying the ledger under a plan."""

from ninja import Query
from pydantic import Field

from workbench.accounts.access import Permission
from workbench.api.calls import Call
from workbench.api.paging import Page, Pager, Paging
from workbench.api.resources.jobs import Job, shown_job
from workbench.api.resources.results import Migration, shown_migration
from workbench.api.routing import Routes
from workbench.api.shapes import Given, GivenObject, Id, Many
from workbench.schemas import starting

routes = Routes("Migrations")


class NewMigration(Given):
    plan: Many[GivenObject] = Field(examples=[[{"op": "rename_field", "field": "company:name", "to": "legal_name"}]])
    dry_run: bool = False
    """Tries the plan on the whole history, and writes nothing."""
    generation: Id | None = None
    """The ledger's generation when you made the plan. With it, a repeated request cannot migrate twice."""


@routes.get("/migrations", Permission.READ)
def list_migrations(call: Call, paging: Query[Paging]) -> Page[Migration]:
    """List the migrations that were made, newest first."""
    found, cursor = Pager(call, paging).take_sorted(range(2, call.ledger.generation + 1), int, "newest")
    return Page[Migration](items=[shown_migration(call.ledger, generation) for generation in found], next=cursor)


@routes.post("/migrations", Permission.ADMINISTER)
def start_migration(call: Call, given: NewMigration) -> Job:
    """Migrate the ledger, or try to.
    Writes get 503 while it runs. Afterwards the same addresses and tokens lead to the new ledger.
    """
    if given.dry_run:
        return shown_job(starting.start_dry_run(call.ledger, given.plan, call.user))
    return shown_job(starting.start_migration(call.ledger, given.plan, call.user, generation=given.generation))
