"""The files that a log names, each with what it supports."""

import json
from collections.abc import Iterator, Mapping
from html import escape
from typing import Any

from ledger_core.audit import manifests
from ledger_core.audit.manifests import FileNote
from ledger_core.audit.report.pages import row
from ledger_core.audit.tally import Tally
from ledger_core.documents.links import BLOB_METADATA_PREFIX, is_blob_hash
from ledger_core.log.records import EVENT, RETRACT, CommitRecord, Record, SystemType
from ledger_core.schema.model import Schema
from ledger_core.transactions.named_blobs import blobs_in_text, blobs_named
from ledger_core.values.media_types import ANY_BYTES, content_type_of
from ledger_core.values.wording import clipped

_USES_LISTED = 20
_CHARS = 300


def named_files(*texts: str | None) -> Iterator[tuple[str, str]]:
    """The hash and the name, which may be empty, of each `$blob` in stored JSON."""
    waiting: list[Any] = [json.loads(text) for text in texts if text and "$blob" in text]
    for item in waiting:
        if isinstance(item, dict) and is_blob_hash(item.get("$blob")):
            yield item["$blob"], item["filename"] if isinstance(item.get("filename"), str) else ""
        elif isinstance(item, dict | list):
            waiting.extend(item.values() if isinstance(item, dict) else item)


def attached(meta: str | None) -> str:
    """HTML for the files of an entry, to stand beside it."""
    if not meta or "$blob" not in meta:
        return ""
    names = (escape(clipped(name, _CHARS) or blob[:12]) for blob, name in named_files(meta))
    return f"<br>attached: {', '.join(names)}"


class Files:
    def __init__(self) -> None:
        self._names: dict[str, dict[str, None]] = {}
        self._uses: dict[str, dict[str, None]] = {}

    def add(self, item: Record | CommitRecord, schema: Schema) -> None:
        if isinstance(item, CommitRecord):
            self._note(set(blobs_in_text(item.meta)), f"commit {item.seq}", item.meta)
        elif item.type != SystemType.IMPORT and (
            item.kind == EVENT or item.meta or item.type in schema.blob_predicates
        ):
            is_json = item.kind == EVENT or (
                item.type in schema.predicates and schema.predicates[item.type].field.type == "json"
            )
            if blobs := set(blobs_named(item, schema)):
                self._note(blobs, _use(item), item.meta, item.value if is_json else None)

    def _note(self, blobs: set[str], use: str, *texts: str | None) -> None:
        for blob in blobs:
            if len(uses := self._uses.setdefault(blob, {})) <= _USES_LISTED:
                uses[use] = None
        for blob, name in named_files(*texts):
            if name and len(names := self._names.setdefault(blob, {})) < _USES_LISTED:
                names[name] = None

    def describe(self, document: str, envelope: Any) -> None:
        """Takes the name from a file's description."""
        value = envelope.get("value") if envelope and document.startswith(BLOB_METADATA_PREFIX) else None
        if isinstance(value, dict) and isinstance(name := value.get("filename"), str) and name:
            self._names.setdefault(document.removeprefix(BLOB_METADATA_PREFIX), {})[name] = None

    def rows(self, tally: Tally, held: set[str], notes: Mapping[str, FileNote]) -> Iterator[tuple[str, str]]:
        """Each with the name by which a reader finds it."""
        for blob in dict.fromkeys([*sorted(tally.attachments), *tally.sources]):
            note, imported = notes.get(blob, FileNote("", ANY_BYTES)), tally.sources.get(blob)
            names = list(dict.fromkeys(filter(None, [imported, *self._names.get(blob, ())]))) or [
                note.name or "no name"
            ]
            kind = content_type_of(names[0]) if note.type == ANY_BYTES else note.type
            uses = [*(["the claims that were imported from it"] if imported else []), *self._uses.get(blob, ())]
            uses[_USES_LISTED:] = ["and more"] if len(uses) > _USES_LISTED else []
            where = f"in the package as {manifests.BLOBS}" if blob in held else "not included: "
            yield row(_lines(names), escape(kind), _lines(uses), f"{where}<code>{escape(blob)}</code>"), names[0]


def _lines(texts: list[str]) -> str:
    return "<br>".join(escape(clipped(text, _CHARS)) for text in texts)


def _use(record: Record) -> str:
    if record.kind != EVENT:
        what = "retraction" if record.kind == RETRACT else "claim"
        return f"{what} {record.id}, on {record.type.partition(':')[2]} of {record.entity}"
    data = record.data
    if record.type == SystemType.DOCUMENT:
        return "its own description" if data["id"].startswith(BLOB_METADATA_PREFIX) else f"the document {data['id']}"
    if record.type == SystemType.DECISION:
        return f"decision {record.id}, on {data['predicate'].partition(':')[2]} of {data['entity']}"
    about = ", ".join(tag for tag in json.loads(record.tags or "[]") if not tag.startswith("$"))
    note = data.get("note") if isinstance(data, dict) else None
    return f"{about or 'the ledger'} ({record.type}, entry {record.id}){f': {note}' if note else ''}"
