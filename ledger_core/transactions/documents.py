"""Documents as callers use them: `cut.documents` reads, `tx.documents` writes, and `sdk.documents` does both."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Literal, TypeVar

from ledger_core.documents import links
from ledger_core.documents.differences import Difference, differences
from ledger_core.documents.links import Link
from ledger_core.documents.patches import Operation
from ledger_core.documents.paths import MISSING, PathLike, find, to_path, to_pointer
from ledger_core.documents.references import Reference
from ledger_core.documents.revisions import Revision, checked_id
from ledger_core.documents.schemas import REGISTRY
from ledger_core.documents.states import DocumentLog
from ledger_core.documents.writing import DocumentWrite
from ledger_core.errors import invalid_argument
from ledger_core.facts.frame import Frame
from ledger_core.log.records import Record, SystemType
from ledger_core.log.streams import Stream
from ledger_core.storage.tree import Tree
from ledger_core.values.text import checked_text

R = TypeVar("R")
Parent = Revision | str | None


@dataclass(frozen=True, slots=True)
class DocumentChange:
    id: str
    change: Literal["added", "removed", "changed"]
    differences: tuple[Difference, ...]


def document_log(frame: Frame) -> DocumentLog:
    return DocumentLog(frame.window.log, frame.window.commit.last_id, frame.window.drafts)


class DocumentReads:
    """Documents have recorded time only: a cut's valid instant and view do not bear on them."""

    def __init__(self, frame: Callable[[], Frame]) -> None:
        self._frame = frame

    def _log(self) -> DocumentLog:
        return document_log(self._frame())

    def get(self, document: str, /) -> dict[str, Any] | None:
        """A copy of the envelope, or None if the document is unwritten or deleted."""
        return self._log().envelope(checked_id(document))

    def read(self, document: str, /, path: PathLike, default: Any = None) -> Any:
        """What lies at a path of the envelope."""
        found = find(self.get(document), to_path(path))
        return default if found is MISSING or (found is None and not path) else found

    def read_value(self, document: str, /, path: PathLike = (), default: Any = None) -> Any:
        """What lies at a path under the envelope's `value`."""
        return self.read(document, ("value", *to_path(path)), default)

    def head(self, document: str, /) -> Reference:
        """What the next revision's parent will be: the last one's hash, or the Empty reference."""
        return self._log().state(checked_id(document)).head

    def history(self, document: str, /) -> list[Revision]:
        """Oldest first. It is empty for a document that was never written."""
        frame = self._frame()
        return revisions_of(frame, document_log(frame).revisions(checked_id(document)))

    def at(self, revision: Revision) -> dict[str, Any] | None:
        """The envelope as a revision left it."""
        return self._log().before(revision.entry.id + 1).envelope(revision.id)

    def ids(self, prefix: str = "", *, after: str = "", deleted: bool = False) -> Stream[str]:
        """In order."""
        log, bounds = self._log(), (checked_text(prefix), checked_text(after))
        return Stream(lambda: (name for name in log.ids(*bounds) if deleted or log.is_live(name)))

    def links(self, document: str, /, spaces: "Callable[[str], DocumentReads | None]" = lambda _: None) -> list[Link]:
        """All that its links lead to, directly or not. `spaces` gives the other ledgers that the reader may see."""

        def space(name: str) -> DocumentLog | None:
            return None if (other := spaces(name)) is None else other._log()

        return links.follow(self._log(), checked_id(document), space)

    def diff(self, other: "DocumentReads") -> list[DocumentChange]:
        """What is different in another cut's documents."""
        old, new = self._log(), other._log()
        found = []
        for name in sorted(old.written_since(new) | new.written_since(old)):
            before, after = old.state(name), new.state(name)
            if before.text != after.text:
                each = tuple(differences(before.envelope or {}, after.envelope or {}))
                found.append(
                    DocumentChange(
                        name, "added" if before.text is None else "changed" if after.text else "removed", each
                    )
                )
        return found


def revisions_of(frame: Frame, records: Sequence[Record]) -> list[Revision]:
    log = frame.window.log

    def root_after(seq: int) -> bytes:
        if seq > frame.seq or (commit := log.commit(seq)) is None:
            raise invalid_argument("The revision is a draft, and has no commit yet.", "Commit or merge it first.")
        return Tree(log.database).root(commit.last_id + 1)

    return [Revision(entry, root_after) for entry in frame.entries(records) if entry.type == SystemType.DOCUMENT]


class DocumentWrites(Generic[R]):
    """With `parent`, a write fails unless that is still the document's last revision."""

    def __init__(self, hold: Callable[[DocumentWrite], R]) -> None:
        self._hold = hold

    def set(self, document: str, /, envelope: object, *, parent: Parent = None) -> R:
        return self._hold(DocumentWrite.of("set", document, envelope, parent))

    def patch(self, document: str, /, ops: Sequence[Operation], *, parent: Parent = None) -> R:
        return self._hold(DocumentWrite.of("patch", document, ops, parent))

    def delete(self, document: str, /, *, parent: Parent = None) -> R:
        return self._hold(DocumentWrite.of("delete", document, None, parent))

    def write(self, document: str, /, path: PathLike, value: object, *, parent: Parent = None) -> R:
        """Puts a value at a path of the envelope, in place of what is there, creating the document if need be."""
        return self._hold(DocumentWrite.of("write", document, [to_pointer(to_path(path)), value], parent))

    def write_value(self, document: str, /, path: PathLike, value: object, *, parent: Parent = None) -> R:
        return self.write(document, ("value", *to_path(path)), value, parent=parent)

    def update(self, document: str, /, envelope: object, *, parent: Parent = None) -> R:
        """Like `set`, but a live document gets a patch of the difference."""
        return self._hold(DocumentWrite.of("update", document, envelope, parent))

    def bind(self, pattern: str, schema: str) -> R:
        """From now on, the values of the documents whose ids match must pass a `urn:schema:` document."""
        return self.write_value(REGISTRY, [checked_text(pattern)], schema)
