"""Links from one document to others, and the blobs that a document names."""

import re
import unicodedata
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeGuard

from ledger_core.documents.paths import Path, to_pointer
from ledger_core.documents.revisions import checked_id
from ledger_core.documents.states import DocumentLog
from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.values.refs import Blob

BLOB_METADATA_PREFIX = "urn:blob-meta:"
LinkState = Literal["live", "deleted", "unwritten", "out of reach"]
_REFERENCE = re.compile("ba4jc[a-z2-7]{52}")


@dataclass(frozen=True, slots=True)
class Link:
    origin: str
    at: str
    """Where in the origin's envelope it stands."""
    id: str
    path: Path = ()
    space: str | None = None
    """The ledger that it points into, if that is not the one where the search began."""
    state: LinkState | None = None
    depth: int = 1
    origin_space: str | None = None

    @property
    def is_metadata(self) -> bool:
        return not f"{self.at}/".startswith("/value/")


def _objects(value: Any, path: Path = ()) -> Iterator[tuple[Path, dict[str, Any]]]:
    if isinstance(value, dict):
        yield path, value
    for key, item in value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ():
        if isinstance(item, dict | list):
            yield from _objects(item, (*path, str(key)))


def is_blob_hash(text: object) -> TypeGuard[str]:
    return isinstance(text, str) and bool(re.fullmatch("[0-9a-f]{64}", text))


def blob_metadata_id(blob: Blob | str) -> str:
    """The id of the document that describes a blob."""
    return BLOB_METADATA_PREFIX + Blob(str(blob)).hash


def blobs_in(value: Any) -> Iterator[str]:
    """Those in `$blob` members, also where a patch operation writes such a member alone."""
    for _, item in _objects(value):
        alone = item.get("value") if str(item.get("path")).endswith("/$blob") else None
        for named in (item.get("$blob"), alone):
            if is_blob_hash(named):
                yield named


def links_in(document: str, envelope: Any) -> Iterator[Link]:
    return filter(None, (as_link(document, path, item) for path, item in _objects(envelope)))


def as_link(document: str, path: Path, item: dict[str, Any]) -> Link | None:
    """The link that an object at a path spells, if it spells one."""
    target = item.get("/") if len(item) == 1 else None
    if isinstance(target, str):
        # Outside `source`, this form around a merkle reference is that reference, and no link.
        is_link = path == ("source",) or not _REFERENCE.fullmatch(target)
        return Link(document, to_pointer(path), _normal(f"of:{target}")) if is_link else None
    if not (isinstance(target, dict) and isinstance(link := target.get("link@1"), dict)):
        return None
    name, inner, space = link.get("id", document), link.get("path"), link.get("space")
    inside = tuple(map(str, inner)) if isinstance(inner, list) else ()
    return Link(document, to_pointer(path), _normal(name), inside, str(space) if space else None)


def _normal(name: object) -> str:
    return unicodedata.normalize("NFC", str(name))


def follow(
    documents: DocumentLog, start: str, spaces: Callable[[str], DocumentLog | None], own_space: str | None = None
) -> Iterator[Link]:
    """Breadth first. Each document is opened once, so a cycle ends."""
    waiting: deque[tuple[str | None, str, Any, int]] = deque([(None, start, documents.envelope(start), 1)])
    seen: dict[tuple[str | None, str], LinkState] = {(None, start): "live"}
    while waiting:
        space, document, envelope, depth = waiting.popleft()
        for written in links_in(document, envelope):
            target = None if (written.space or space) == own_space else written.space or space
            if (key := (target, written.id)) not in seen:
                seen[key], inner = _opened(written.id, documents if target is None else spaces(target))
                waiting.append((target, written.id, inner, depth + 1))
            yield replace(written, origin_space=space, space=target, state=seen[key], depth=depth)


def _opened(document: str, documents: DocumentLog | None) -> tuple[LinkState, Any]:
    if documents is None:
        return "out of reach", None
    try:
        state = documents.state(checked_id(document))
    except LedgerError as error:
        if error.code not in (ErrorCode.INVALID_VALUE, ErrorCode.LIMIT_EXCEEDED):
            raise
        return "unwritten", None
    return "live" if state.text else "deleted" if state.entry else "unwritten", state.envelope
