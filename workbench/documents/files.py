"""Evidence files on their way in and out of a ledger's blob store."""

import mimetypes
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import chain
from typing import IO, Any, NamedTuple, cast

from django.core.files.uploadedfile import TemporaryUploadedFile, UploadedFile
from django.http import StreamingHttpResponse
from django.utils.datastructures import MultiValueDict

from ledger_core import Blob, LedgerError, SDKStore
from ledger_core.documents.links import is_blob_hash
from ledger_core.errors import invalid_argument, over_limit, shown
from ledger_core.values.media_types import ANY_BYTES, content_type_of, is_content_type
from workbench.ledgers.downloads import download_headers
from workbench.ledgers.pages import Page

UPLOAD_MEGABYTES = 1_000
MOST_ATTACHMENTS = 20
_NAME_CHARS = 200
_INERT_TYPES = {
    *("application/pdf", "application/zip", "application/json", "text/plain", "text/csv"),
    *("image/png", "image/jpeg", "image/gif", "image/webp", "image/tiff"),
}
"""Any other is sent as plain bytes: a script or a stylesheet of our origin would pass our own content policy."""


class Attachment(NamedTuple):
    hash: str
    filename: str


def attachment_of(item: object) -> Attachment | None:
    """Metadata and documents hold whatever their writer chose, so most things are not one."""
    if not isinstance(item, Mapping) or not is_blob_hash(item.get("$blob")):
        return None
    return Attachment(item["$blob"], clean_name(item.get("filename")))


def clean_name(name: object) -> str:
    """Without folders, control characters, or marks that reverse the text and so disguise its extension."""
    last = name.replace("\\", "/").rpartition("/")[2] if isinstance(name, str) else ""
    return "".join(filter(str.isprintable, last)).strip()[-_NAME_CHARS:]


def stored(page: Page, upload: UploadedFile) -> Blob:
    _check_size(upload)
    name, stated = clean_name(upload.name), upload.content_type or ANY_BYTES
    content_type = stated if is_content_type(stated) and stated != ANY_BYTES else content_type_of(name)
    upload.seek(0)
    return page.sdk.blobs.put(cast(IO[bytes], upload), content_type, filename=name)


def _check_size(upload: UploadedFile) -> None:
    if not upload.size:
        raise invalid_argument(
            f"The file {shown(upload.name)} is empty.", "Check that it was saved, and choose it again."
        )
    if upload.size > UPLOAD_MEGABYTES * 10**6:
        raise over_limit(
            f"The file {shown(upload.name)}", UPLOAD_MEGABYTES, "MB", "Split it, or store it through the library."
        )


def uploads(page: Page) -> MultiValueDict[str, UploadedFile]:
    """The files of a form: those chosen now, and those that it kept from a try that was refused."""
    found: MultiValueDict[str, UploadedFile] = page.request.FILES.copy()
    for text in page.request.POST.getlist("kept"):
        field, _, rest = text.partition(" ")
        blob, _, name = rest.partition(" ")
        if field == "attachments" or field not in page.request.FILES:
            info = page.sdk.blobs.info(blob)
            copy = TemporaryUploadedFile(name or "file", info.content_type, info.size, None)
            copy.writelines(page.sdk.blobs.stream(blob))
            copy.seek(0)
            found.appendlist(field, copy)
    return found


def kept(page: Page) -> Iterator[tuple[str, str]]:
    """Stores the files of a refused form, since no browser keeps them. Gives the name and the input's value of each."""
    for field, files in uploads(page).lists():
        for upload in files[:MOST_ATTACHMENTS]:
            with suppress(LedgerError):
                yield (name := clean_name(upload.name)), f"{field} {stored(page, upload).hash} {name}"


def attached(page: Page) -> dict[str, Any]:
    """Stores the files of documents/parts/attach_field.html, and gives the metadata that names them."""
    files = uploads(page).getlist("attachments")
    if len(files) > MOST_ATTACHMENTS:
        raise over_limit("The upload", MOST_ATTACHMENTS, "files", "Put them into one archive.")
    for upload in files:
        _check_size(upload)
    named = [{"$blob": stored(page, upload).hash, "filename": clean_name(upload.name)} for upload in files]
    return {"attachments": named} if named else {}


def download(sdk: SDKStore, blob: Blob | str, filename: str = "") -> StreamingHttpResponse:
    """Always saved, never shown. Damage to a large file is found at its end, and leaves the response too short."""
    pieces, info = sdk.blobs.stream(blob), sdk.blobs.info(blob)
    first, kind = next(pieces), info.content_type.partition(";")[0].lower()
    name = clean_name(filename or info.filename) or info.blob.hash[:16] + (mimetypes.guess_extension(kind) or "")
    headers = download_headers(name) | {"Content-Length": str(info.size)}
    return StreamingHttpResponse(chain([first], pieces), kind if kind in _INERT_TYPES else ANY_BYTES, headers=headers)
