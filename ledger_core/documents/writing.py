"""From a request to write a document to its revision, against the documents as they stand."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from ledger_core import limits
from ledger_core.documents.differences import differences, reapplied
from ledger_core.documents.patches import apply_patch
from ledger_core.documents.paths import MISSING, find, to_path
from ledger_core.documents.references import Reference
from ledger_core.documents.revisions import Kind, checked_id, revision_draft
from ledger_core.documents.schemas import Bindings
from ledger_core.documents.states import DocumentLog, DocumentState
from ledger_core.errors import ErrorCode, LedgerError, invalid_value
from ledger_core.log.records import Record
from ledger_core.storage.log import END
from ledger_core.values.json import canonical_json

_REVISION_CHARS = 1_000
"""Room for a revision's id and hashes."""

Request = Literal["set", "patch", "delete", "update", "write"]
"""The last two become a `set` or a `patch`, as the document's state requires."""


@dataclass(frozen=True, slots=True)
class DocumentWrite:
    kind: Request
    document: str
    content: str | None = None
    parent: str | None = None
    """The revision that must still be the last."""
    meta: str | None = None

    @classmethod
    def of(cls, kind: Request, document: object, content: object, parent: object) -> "DocumentWrite":
        name = checked_id(document)
        try:
            if kind in ("set", "update"):
                _require_object(content)
            elif kind == "patch" and not isinstance(content, list | tuple):
                raise invalid_value(content, "a list of operations", "Put the operation in a list.")
            text = None if kind == "delete" else canonical_json(content)
            return cls(
                kind, name, text, None if parent is None else str(Reference.parse(getattr(parent, "hash", parent)))
            )
        except LedgerError as error:
            raise error.at(name) from None


@dataclass(frozen=True, slots=True)
class DraftedUpdate(DocumentWrite):
    """An `update` on a branch. It changes only the members in which it differs from the envelope that it began from."""

    base: str = "{}"


def _require_object(envelope: object) -> None:
    if not isinstance(envelope, Mapping):
        raise invalid_value(envelope, "a JSON object", 'An envelope is an object, such as {"value": …}.')


class DocumentWriter:
    """For one commit. Each write sees those before it."""

    def __init__(self, documents: DocumentLog) -> None:
        self._documents = documents
        self._states: dict[str, DocumentState] = {}
        self.patched: list[tuple[Record, str, DocumentState]] = []
        """Each patch's draft, with its document and the state that it leads to."""

    def _state(self, document: str) -> DocumentState:
        if document not in self._states:
            self._states[document] = self._documents.state(document)
        return self._states[document]

    def as_draft(self, write: DocumentWrite) -> DocumentWrite:
        """The write as a branch keeps it, for a main line that may change meanwhile. Later ones see it."""
        base = self._state(write.document).text
        self.draft(write)
        if write.kind != "update" or base is None:
            return write
        return DraftedUpdate(write.kind, write.document, write.content, write.parent, write.meta, base)

    def draft(self, write: DocumentWrite) -> Record:
        document, state = write.document, self._state(write.document)
        if write.parent not in (None, state.head):
            raise LedgerError(
                ErrorCode.CONDITION_FAILED,
                f"{document} has been written since revision {write.parent}. Nothing was written.",
                value=state.head,
                expected=write.parent,
                remedy="Read it again, and retry.",
            )
        if write.kind in ("patch", "delete") and state.text is None:
            message = f"The document {document} {'is deleted' if state.entry else 'has never been written'}."
            raise LedgerError(ErrorCode.NOT_FOUND, message, value=document, remedy="Write it with set.")
        bindings = Bindings(document, lambda other: self._state(other).envelope)
        try:
            kind, content = _revision(write, state, bindings)
            envelope = apply_patch(state.envelope, content, bindings.shape) if kind == "patch" else content
            if kind != "delete":
                _require_object(envelope)
            text = None if envelope is None else canonical_json(envelope)
        except LedgerError as error:
            raise error.at(document) from None
        bindings.check(envelope)
        draft = revision_draft(kind, document, content, state.head)
        draft.meta = write.meta
        patches = state.patches + 1 if kind == "patch" else 0
        self._states[document] = DocumentState(Reference(draft.data["hash"]), text, END, patches)
        if patches:
            self.patched.append((draft, document, self._states[document]))
        return draft


def _patch_between(old: Any, new: Any) -> list[dict[str, Any]] | None:
    """None if it would be past a limit, as it can be while both documents are within it."""
    operations = [difference.as_operation() for difference in differences(old, new)]
    try:
        canonical_json({"ops": operations}, limits.JSON_CHARS - _REVISION_CHARS)
    except LedgerError:
        return None
    return operations


def _revision(write: DocumentWrite, state: DocumentState, bindings: Bindings) -> tuple[Kind, Any]:
    content, envelope = json.loads(write.content or "null"), state.envelope
    if isinstance(write, DraftedUpdate) and envelope is not None:
        content = reapplied(json.loads(write.base), content, envelope)
    if write.kind == "update":
        patch = None if envelope is None else _patch_between(envelope, content)
        return ("set", content) if patch is None else ("patch", patch)
    if write.kind != "write":
        return write.kind, content
    pointer, value = content
    operation = "add" if find(envelope or {}, to_path(pointer)) is MISSING else "replace"
    operations = [{"op": operation, "path": pointer, "value": value}]
    return ("set", apply_patch({}, operations, bindings.shape)) if envelope is None else ("patch", operations)
