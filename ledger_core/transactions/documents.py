"""Documents as callers use them: `cut.documents` reads, `tx.documents` writes, and `sdk.documents` does both."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import islice
from typing import Any, Generic, TypeVar

from ledger_core.documents import links
from ledger_core.documents.differences import DocumentChange
from ledger_core.documents.links import Link
from ledger_core.documents.patches import Operation
from ledger_core.documents.paths import MISSING, PathLike, find, to_path, to_pointer
from ledger_core.documents.references import Reference
from ledger_core.documents.revisions import Revision, checked_id
from ledger_core.documents.schemas import REGISTRY, Bindings
from ledger_core.documents.states import DocumentLog
from ledger_core.documents.writing import DocumentWrite
from ledger_core.errors import ErrorCode, LedgerError, invalid_argument, shown
from ledger_core.facts.frame import Frame
from ledger_core.log.records import Record, SystemType
from ledger_core.log.streams import Stream
from ledger_core.storage.log import END, PAGE
from ledger_core.storage.tree import Tree
from ledger_core.values.text import checked_text, composed

R = TypeVar("R")
Parent = Revision | str | None
Spaces = Callable[[str], "DocumentReads | None"]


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

    def revisions(self, document: str, /, *, before: int | None = None, limit: int = 50) -> list[Revision]:
        """One page of the history, newest first. `before` is the id of a revision's entry."""
        frame, last = self._frame(), END if before is None else _checked_count(before, "before")
        found = document_log(frame).before(last).newest_first(checked_id(document), max(1, min(limit, PAGE)))
        return revisions_of(frame, list(islice(found, _checked_count(limit, "limit"))))

    def last(self, document: str, /) -> Revision | None:
        """None for a document that was never written."""
        return next(iter(self.revisions(document, limit=1)), None)

    def revision(self, document: str, /, entry_id: int) -> Revision:
        """The one that an entry holds."""
        found = self.revisions(document, before=min(END, _checked_count(entry_id, "The entry's id") + 1), limit=1)
        if not found or found[0].entry.id != entry_id:
            message = f"Entry {entry_id} is not a revision of {document} at this point of the log."
            raise LedgerError(ErrorCode.NOT_FOUND, message, value=entry_id, remedy="Choose one from its history.")
        return found[0]

    def at(self, revision: Revision) -> dict[str, Any] | None:
        """The envelope as a revision left it."""
        state = self._log().before(revision.entry.id + 1).state(revision.id)
        if state.head != revision.hash:
            message = f"This cut does not hold the revision {revision.hash} of {revision.id}."
            raise LedgerError(ErrorCode.NOT_FOUND, message, value=revision.hash, remedy="Ask the cut that gave it.")
        return state.envelope

    def schemas(self, document: str, /) -> list[str]:
        """The ids of the schemas that the registry binds to it."""
        return list(Bindings(checked_id(document), self._log().envelope).schemas)

    def ids(self, prefix: str = "", *, after: str = "", deleted: bool = False) -> Stream[str]:
        """In order."""
        log, bounds = self._log(), [composed(checked_text(text)) for text in (prefix, after)]
        return Stream(lambda: (name for name in log.ids(*bounds) if deleted or log.is_live(name)))

    def links(self, document: str, /, spaces: Spaces = lambda _: None, *, space: str | None = None) -> Stream[Link]:
        """All that its links lead to, directly or not, the nearest first.

        `spaces` gives the documents of another ledger, if the reader may see them. `space` is this ledger's own name.
        """
        log, start = self._log(), checked_id(document)

        @cache
        def other(name: str) -> DocumentLog | None:
            return None if (found := spaces(name)) is None else found._log()

        return Stream(lambda: links.follow(log, start, other, space))

    def diff(self, other: "DocumentReads", *, after: str = "") -> Stream[DocumentChange]:
        """What is different in another cut's documents, in order of id."""
        old, new = self._log(), other._log()
        if old.log is not new.log:
            raise invalid_argument("The two cuts come from different stores.", "Take both from the same store.")
        names = sorted(name for name in old.written_since(new) | new.written_since(old) if name > after)

        def changes() -> Iterator[DocumentChange]:
            for name in names:
                if (before := old.state(name).text) != (now := new.state(name).text):
                    yield DocumentChange(name, before, now)

        return Stream(changes)


def _checked_count(number: object, name: str) -> int:
    if type(number) is not int or not 0 <= number <= END:
        raise invalid_argument(f"{name} is {shown(number)}.", "Pass a whole number from 0 up.", number)
    return number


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
