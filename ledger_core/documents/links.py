"""Links from one document to others, and the blobs that a document names."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

from ledger_core.documents.paths import Path, to_pointer
from ledger_core.documents.revisions import checked_id
from ledger_core.documents.states import DocumentLog
from ledger_core.errors import LedgerError

MOST_FOLLOWED = 10_000


@dataclass(frozen=True, slots=True)
class Link:
    origin: str
    at: str
    """Where in the origin's envelope it stands. Outside /value it is a metadata link."""
    id: str
    path: Path = ()
    space: str | None = None
    """The ledger that it points into, if that is not the one where the search began."""
    state: Literal["live", "deleted", "unwritten", "out of reach"] | None = None
    depth: int = 1


def _objects(value: Any, path: Path = ()) -> Iterator[tuple[Path, dict[str, Any]]]:
    if isinstance(value, dict):
        yield path, value
    for key, item in value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ():
        if isinstance(item, dict | list):
            yield from _objects(item, (*path, str(key)))


def blobs_in(value: Any) -> Iterator[str]:
    """Those in `$blob` members, also where a patch operation writes such a member alone."""
    for _, item in _objects(value):
        alone = item.get("value") if str(item.get("path")).endswith("/$blob") else None
        for named in (item.get("$blob"), alone):
            if isinstance(named, str) and re.fullmatch("[0-9a-f]{64}", named):
                yield named


def links_in(document: str, envelope: Any) -> Iterator[Link]:
    for path, item in _objects(envelope):
        target = item.get("/") if len(item) == 1 else None
        if isinstance(target, str):
            yield Link(document, to_pointer(path), f"of:{target}")
        elif isinstance(target, dict) and isinstance(link := target.get("link@1"), dict):
            name, inner, space = link.get("id", document), link.get("path"), link.get("space")
            inside = tuple(map(str, inner)) if isinstance(inner, list) else ()
            yield Link(document, to_pointer(path), str(name), inside, None if space is None else str(space))


def follow(documents: DocumentLog, start: str, spaces: Callable[[str], DocumentLog | None]) -> list[Link]:
    """Breadth first. Each document is opened once, so a cycle ends."""
    found: list[Link] = []
    waiting: list[tuple[str | None, str, Any, int]] = [(None, start, documents.envelope(start), 1)]
    seen: dict[tuple[str | None, str], Link] = {(None, start): Link(start, "", start, state="live")}
    for space, document, envelope, depth in waiting:
        for written in links_in(document, envelope):
            link = replace(written, space=written.space or space, depth=depth)
            if (key := (link.space, link.id)) not in seen:
                seen[key], inner = _opened(link, documents if link.space is None else spaces(link.space))
                waiting.append((link.space, link.id, inner, depth + 1))
            found.append(replace(link, state=seen[key].state))
            if len(found) >= MOST_FOLLOWED:
                return found
    return found


def _opened(link: Link, documents: DocumentLog | None) -> tuple[Link, Any]:
    if documents is None:
        return replace(link, state="out of reach"), None
    try:
        name = checked_id(link.id)
    except LedgerError:
        return replace(link, state="unwritten"), None
    state = documents.state(name)
    return replace(link, state="live" if state.text else "deleted" if state.entry else "unwritten"), state.envelope
