"""A file's name and description, which its `urn:blob-meta:` document holds."""

from typing import NamedTuple

from ledger_core import Blob, Cut
from ledger_core.documents.links import blob_metadata_id
from ledger_core.transactions.transaction import Writes
from workbench.documents.files import clean_name
from workbench.ledgers.pages import Page


class Description(NamedTuple):
    document: str
    written: bool
    filename: str
    text: str


def description_of(page: Page, blob: Blob) -> Description:
    """Without a name there, the file goes by the one that it first came under."""
    envelope = page.cut.documents.get(document := blob_metadata_id(blob))
    value = envelope["value"] if envelope and isinstance(envelope.get("value"), dict) else {}
    text = value["description"] if isinstance(value.get("description"), str) else ""
    filename = clean_name(value.get("filename") or page.sdk.blobs.info(blob).filename)
    return Description(document, envelope is not None, filename, text)


def describe(transaction: Writes, cut: Cut, blob: Blob, filename: str, text: str) -> None:
    """A file that comes a second time keeps its first name, and its first description."""
    document = blob_metadata_id(blob)
    envelope = cut.documents.get(document) or {}
    old = envelope["value"] if isinstance(envelope.get("value"), dict) else {}
    new = {"filename": clean_name(filename)} | ({"description": text} if text else {}) | old | {"blob": blob.hash}
    if new != old:
        transaction.documents.update(document, envelope | {"value": new}, parent=cut.documents.head(document))
