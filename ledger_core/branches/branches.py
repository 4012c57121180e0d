"""`sdk.branches`."""

import re
from collections.abc import Callable
from typing import Generic

from ledger_core import limits
from ledger_core.branches.branch import Branch, C
from ledger_core.errors import ErrorCode, LedgerError, invalid_argument, invalid_value, shown, suggestion
from ledger_core.facts.frame import Frame, Framed, last_id_of
from ledger_core.log.entries import Entry
from ledger_core.log.records import Actor, SystemType
from ledger_core.review.catalogue import Catalogue
from ledger_core.storage.branches import BranchRow, BranchTables
from ledger_core.values import times
from ledger_core.values.text import checked_text, composed

_NAME = re.compile(rf"\w[\w .-]{{0,{limits.NAME_CHARS - 1}}}(?<! )")


class Branches(Generic[C]):
    """`C` is the type of a cut, which the layers above define."""

    def __init__(self, catalogue: Catalogue, actor: Actor, make_cut: Callable[[Frame], C]) -> None:
        self._parts = (catalogue, actor, make_cut)
        self._ledger = catalogue.ledger
        self._actor = actor
        self._tables = BranchTables(self._ledger.database)

    def create(self, name: str, *, description: str = "") -> Branch[C]:
        """Over the head. A name is used once."""
        if not isinstance(name, str) or not _NAME.fullmatch(name := composed(name)):
            remedy = f"Use up to {limits.NAME_CHARS} letters, digits, spaces, dots and dashes, and begin with a letter."
            raise invalid_value(name, "a name for a branch", remedy)
        about, actor = checked_text(description, limits.REASON_CHARS), self._actor
        with self._ledger.database.transaction(self._ledger.lock_timeout):
            self._ledger.require_unsealed()
            if self._tables.get(name):
                raise invalid_argument(f"There is already a branch {shown(name)}.", "Choose another name.", name)
            self._tables.insert(BranchRow(name, self._ledger.log.head().seq, actor.id, actor.name, times.now(), about))
        return self.get(name)

    def get(self, name: str) -> Branch[C]:
        if (row := self._tables.get(composed(checked_text(name)))) is None:
            remedy = suggestion(name, (other.name for other in self._tables.all()))
            raise LedgerError(ErrorCode.NOT_FOUND, f"There is no branch {shown(name)}.", value=name, remedy=remedy)
        return Branch(row, *self._parts)

    def merge_of(self, seq: int) -> Entry | None:
        """The entry that names a commit's branch and authors, if it is a merge. Any writer can put names in `meta`."""
        commit = self._ledger.log.commit(seq)
        last = self._ledger.log.record(commit.last_id) if commit else None
        if last is None or last.type != SystemType.BRANCH or last.data["state"] != "merged":
            return None
        return self._ledger.head().entries([last])[0]

    def all(self, *, open: bool | None = None) -> list[Branch[C]]:
        """Newest first. `open` chooses those that are open, or those that were merged or closed."""
        return [Branch(row, *self._parts) for row in self._tables.all() if open in (None, row.ending is None)]

    def ended_by(self, cut: Framed) -> list[Branch[C]]:
        """Those that a cut's commit, or an earlier one, merged or closed. Newest first."""
        last = last_id_of(cut)
        return [Branch(row, *self._parts) for row in self._tables.all() if row.ending and row.ending <= last]
