"""Audit packages."""

from typing import Annotated, Literal
from uuid import UUID

import msgspec
from django.core.files.storage import default_storage
from django.http import StreamingHttpResponse
from ninja import Query
from pydantic import Field

from ledger_core.audit.scopes import Scope
from workbench.accounts.access import Permission
from workbench.api.calls import Call, IdempotencyKey
from workbench.api.cuts import checked_choice
from workbench.api.errors import not_found
from workbench.api.paging import Page, Pager, Paging
from workbench.api.resources.jobs import Job, newest_first, start
from workbench.api.resources.results import Package, shown_package
from workbench.api.routing import Routes
from workbench.api.shapes import Given, Id, Many
from workbench.jobs.models import State
from workbench.ledgers.downloads import file_download
from workbench.packages.models import AuditPackage

routes = Routes("Packages")


class LedgerScope(Given):
    kind: Literal["ledger"]

    def scope(self) -> Scope:
        return Scope.ledger()


class EntityScope(Given):
    kind: Literal["entities"]
    addresses: Many[str]

    def scope(self) -> Scope:
        return Scope.entities(self.addresses)


class PeriodScope(Given):
    """What was recorded between two dates or times, both included."""

    kind: Literal["period"]
    start: str | None = None
    end: str | None = None

    def scope(self) -> Scope:
        return Scope.period(self.start, self.end)


class EntryScope(Given):
    kind: Literal["import", "run"]
    entry: Id
    """The id of the import or the run."""

    def scope(self) -> Scope:
        return Scope.of_import(self.entry) if self.kind == "import" else Scope.of_run(self.entry)


class NewPackage(Given):
    scope: Annotated[LedgerScope | EntityScope | PeriodScope | EntryScope, Field(discriminator="kind")] | None = None
    """By default the whole ledger."""
    as_of: Id | str | None = None
    """A commit's number, or a recorded date or time. By default the head when it is asked for."""
    valid_at: str | None = None
    sources: bool = False
    """Adds the imported files that a partial package would only name."""


def _built(call: Call, package_id: UUID) -> AuditPackage:
    if (found := AuditPackage.objects.filter(pk=package_id, ledger=call.ledger, state=State.DONE).first()) is None:
        raise not_found(f"package {package_id}", "If it was asked for, wait until its job is done.")
    return found


@routes.get("/packages", Permission.READ)
def list_packages(call: Call, paging: Query[Paging]) -> Page[Package]:
    """List the packages that were built, newest first."""
    found, cursor = newest_first(Pager(call, paging), AuditPackage.objects.filter(ledger=call.ledger, state=State.DONE))
    return Page[Package](items=list(map(shown_package, found)), next=cursor)


@routes.post("/packages", Permission.PACKAGE)
def build_package(call: Call, given: NewPackage, key: IdempotencyKey) -> Job:
    """Build a package that verifies offline."""
    recorded = None if given.as_of is None else str(given.as_of)
    cut = checked_choice(("as_of", recorded), ("valid_at", given.valid_at)).resolve(call.sdk)
    scope = call.sdk.audit.check_scope(given.scope.scope() if given.scope else Scope.ledger(), cut)
    job = AuditPackage(cut_seq=cut.seq, valid_at=cut.valid_at, scope=msgspec.to_builtins(scope), sources=given.sources)
    job.title = f"Package of {scope}, up to commit {cut.seq}"
    return start(call, key, lambda: job)


@routes.get("/packages/{package}", Permission.READ)
def get_package(call: Call, package: UUID) -> Package:
    """Read what a package covers."""
    return shown_package(_built(call, package))


@routes.get("/packages/{package}/content", Permission.PACKAGE)
def download_package(call: Call, package: UUID) -> StreamingHttpResponse:
    """Download a package's zip."""
    built = _built(call, package)
    if not default_storage.exists(built.stored_as):
        raise not_found("file of that package any more", f"Build it again as of commit {built.cut_seq}.")
    return file_download(built.file_name, default_storage.open(built.stored_as))
