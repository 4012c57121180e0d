"""Which blobs an entry names."""

import json
import re
from collections.abc import Iterator

from ledger_core.documents.links import BLOB_METADATA_PREFIX, blobs_in
from ledger_core.documents.revisions import TAG_PREFIX
from ledger_core.log.records import EVENT, Record, SystemType
from ledger_core.schema.model import Schema
from ledger_core.values.types import SPILLED

HASH = re.compile("(?<![0-9a-f])[0-9a-f]{64}(?![0-9a-f])")
_DESCRIBED = re.compile(f'"{re.escape(TAG_PREFIX + BLOB_METADATA_PREFIX)}([0-9a-f]{{64}})"')


def blobs_named(record: Record, schema: Schema) -> Iterator[str]:
    """As a field's value, an import's file, a described blob, or a `$blob` in a document, an event or metadata."""
    value, field = record.value or "", schema.predicates.get(record.type)
    if record.kind == EVENT and record.type == SystemType.IMPORT:
        yield record.data["blob"]
    elif record.kind == EVENT and record.type == SystemType.DOCUMENT:
        yield from _DESCRIBED.findall(record.tags or "")
    elif (
        record.kind != EVENT
        and field
        and (field.field.type == "blob" or (field.field.type == "bytes" and SPILLED in value))
    ):
        yield from HASH.findall(value)
    for text in (record.meta or "", value if record.kind == EVENT or (field and field.field.type == "json") else ""):
        yield from blobs_in_text(text)


def blobs_in_text(text: str | None) -> Iterator[str]:
    """The `$blob`s in stored JSON, such as a commit's metadata."""
    return blobs_in(json.loads(text)) if text and "$blob" in text else iter(())
