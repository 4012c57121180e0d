"""A revision as the log holds it: a `$document` event."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any, Literal

from ledger_core.documents.references import Reference, refer
from ledger_core.errors import invalid_value
from ledger_core.log.entries import Entry
from ledger_core.log.records import EVENT, Actor, Record, SystemType
from ledger_core.values.json import canonical_json
from ledger_core.values.text import checked_label

Kind = Literal["set", "patch", "delete"]
TAG_PREFIX = "$document:"
ID_CHARS = 400
_URI = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:\S+")
_CONTENT_KEY = {"set": "value", "patch": "ops"}


def checked_id(given: object) -> str:
    text = unicodedata.normalize("NFC", checked_label(given, "The document's id", ID_CHARS))
    if not _URI.fullmatch(text):
        raise invalid_value(given, "a URI", "Give it a scheme and no spaces, like urn:policy:7.")
    return text


def empty_reference(document: str) -> Reference:
    """The parent of a document's first revision."""
    return refer({"id": document})


def revision_hash(data: Mapping[str, Any]) -> Reference:
    return refer({key: item for key, item in data.items() if key != "hash"} | {"parent": Reference(data["parent"])})


def revision_draft(kind: Kind, document: str, content: Any, parent: Reference) -> Record:
    """`content` is the envelope or the operations, as plain JSON values."""
    data = {"type": kind, "id": document, "parent": parent}
    if kind != "delete":
        data[_CONTENT_KEY[kind]] = content
    text = canonical_json(data | {"hash": revision_hash(data)})
    return Record(EVENT, SystemType.DOCUMENT.value, value=text, tags=canonical_json([TAG_PREFIX + document]))


class Revision:
    def __init__(self, entry: Entry, root_after: Callable[[int], bytes]) -> None:
        data = entry.data
        self.entry = entry
        self.id: str = data["id"]
        self.type: Kind = data["type"]
        self.value = data.get("value")
        """The envelope of a `set`."""
        self.ops = data.get("ops")
        self.hash = Reference(data["hash"])
        self.parent = Reference(data["parent"])
        self.seq = entry.seq
        self.actor: Actor = entry.actor
        self.time: datetime = entry.time
        self._root_after = root_after

    @property
    def commit_hash(self) -> str:
        """The Merkle root of the log at the end of its commit, in hexadecimal."""
        return self._root_after(self.seq).hex()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Revision) and self.entry == other.entry

    def __hash__(self) -> int:
        return hash(self.hash)

    def __repr__(self) -> str:
        return f"<Revision {self.hash}: {self.type} {self.id} in commit {self.seq}>"
