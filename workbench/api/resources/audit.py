"""Checkpoints, keys and verification."""

from base64 import b64encode

from django.core.files import File
from django.core.files.storage import default_storage
from ninja import Query

from ledger_core.audit.verdicts import kept_checkpoint, trusted_keys
from ledger_core.ingest.files import NamedFile, copied
from workbench.accounts.access import Permission
from workbench.api.calls import Call
from workbench.api.paging import Page, Pager, Paging
from workbench.api.resources.jobs import Job, shown_job, start
from workbench.api.routing import Routes
from workbench.api.shapes import Actor, Instant, Parameters, Shown
from workbench.packages.assurance import running_check
from workbench.packages.models import LedgerCheck, PackageCheck

routes = Routes("Verification")


class Checkpoint(Shown):
    origin: str
    size: int
    root: str
    """In base64."""
    note: str
    """The C2SP signed note, which is what an auditor keeps."""


class Key(Shown):
    key: str
    id: int
    """The entry that logged it."""
    time: Instant
    actor: Actor
    handed_over: bool
    """Whether the key before it vouched for it."""


class Trust(Parameters):
    key: str | None = None
    """The verifier key to trust. By default, all that this ledger has used."""
    since: str | None = None
    """The note of an earlier checkpoint, which the package's log must extend."""


@routes.post("/checkpoints", Permission.PACKAGE)
def sign_checkpoint(call: Call) -> Checkpoint:
    """Sign the log as it stands."""
    signed = call.sdk.audit.checkpoint()
    return Checkpoint.of(signed, root=b64encode(signed.root).decode())


@routes.get("/keys", Permission.READ)
def list_keys(call: Call, paging: Query[Paging]) -> Page[Key]:
    """List the verifier keys, newest first."""
    found, cursor = Pager(call, paging).take_sorted(call.sdk.audit.logged_keys(), lambda item: item.entry.id, "newest")
    return Page[Key](
        items=[Key.of(item.entry, key=item.key, handed_over=item.handed_over) for item in found], next=cursor
    )


@routes.post("/verifications", Permission.PACKAGE)
def verify_ledger(call: Call) -> Job:
    """Verify the whole ledger.
    The job is done whatever it finds: look at `result.ok`. A verification under way serves for this request too.
    """
    running = running_check(call.ledger)
    return shown_job(running) if running else start(call, None, lambda: LedgerCheck(title="Verify the ledger"))


@routes.post("/package-checks", Permission.PACKAGE, takes_file=True)
def check_package(call: Call, trust: Query[Trust]) -> Job:
    """Verify a package that you send."""
    key, since = "".join(map(str, trusted_keys(trust.key))), str(kept_checkpoint(trust.since) or "")
    job = PackageCheck(title="Check a package", key=key, since=since)
    with copied(NamedFile("package.zip", call.file)) as [copy], copy.path.open("rb") as content:
        job.stored_as = default_storage.save(f"package-checks/{job.pk}.zip", File(content))
    return start(call, None, lambda: job)
