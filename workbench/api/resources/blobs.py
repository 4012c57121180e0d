"""Stored files, named by their SHA-256."""

from datetime import timedelta

from django.http import StreamingHttpResponse
from pydantic import Field

import ledger_core
from ledger_core.transactions.garbage import GRACE
from ledger_core.values.media_types import ANY_BYTES
from workbench.accounts.access import Permission
from workbench.api.calls import Call
from workbench.api.errors import not_found
from workbench.api.paging import Page
from workbench.api.routing import Routes
from workbench.api.shapes import Given, Instant, Shown
from workbench.documents.files import download

routes = Routes("Blobs")
_UNTYPED = ("", "application/x-www-form-urlencoded")  # The second is what curl says of any body.


class Blob(Shown):
    hash: str
    size: int
    content_type: str
    stored: Instant


class Collection(Given):
    grace_days: int = Field(GRACE.days, ge=1, le=3_650)
    """A blob that was stored since then stays."""
    dry_run: bool = False


def _shown(call: Call, blob: ledger_core.Blob | str) -> Blob:
    info = call.sdk.blobs.info(blob)
    return Blob.of(info, hash=info.blob.hash)


@routes.post("/blobs", Permission.WRITE, status=201, takes_file=True)
def store_blob(call: Call) -> Blob:
    """Store a file, with the request's Content-Type.
    Then name its hash in a `blob` field, or as `$blob` in a document or in metadata.
    """
    stated, blobs = call.request.headers.get("Content-Type", ""), call.sdk.blobs
    content_type = ANY_BYTES if stated in _UNTYPED else stated
    return _shown(call, blobs.put(call.file, content_type))


@routes.get("/blobs/{hash}", Permission.READ)
def get_blob(call: Call, hash: str) -> Blob:
    """Read a blob's size and content type."""
    if hash not in call.sdk.blobs:
        raise not_found(f"blob {hash}", "Check its hash.")
    return _shown(call, hash)


@routes.get("/blobs/{hash}/content", Permission.READ)
def download_blob(call: Call, hash: str) -> StreamingHttpResponse:
    """Download a blob.
    If it does not match its hash, the answer breaks off before its stated length.
    """
    return download(call.sdk, get_blob(call, hash).hash)


@routes.post("/blob-collections", Permission.ADMINISTER)
def collect_blobs(call: Call, given: Collection) -> Page[Blob]:
    """Remove the blobs that nothing in the whole history names, and list them."""
    garbage = call.sdk.collect_garbage(grace=timedelta(days=given.grace_days), dry_run=given.dry_run)
    return Page[Blob](items=[Blob.of(info, hash=info.blob.hash) for info in garbage])
