"""`sdk.branches`."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any, Generic, Literal, TypeVar

from msgspec.structs import replace

from ledger_core import limits
from ledger_core.branches.conflicts import Conflict, conflicts
from ledger_core.branches.drafts import Draft
from ledger_core.errors import ErrorCode, LedgerError, invalid_argument, invalid_value, over_limit, shown, suggestion
from ledger_core.facts.frame import Frame
from ledger_core.log.entries import Entry, Receipt
from ledger_core.log.records import Actor, SystemType
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.chains import newly_unsupported
from ledger_core.storage.branches import BranchRow, BranchTables
from ledger_core.transactions.amendments import Write, checked_reason
from ledger_core.transactions.batch import Batch
from ledger_core.transactions.drafts import Meta
from ledger_core.transactions.ledger import Terms
from ledger_core.transactions.previews import preview
from ledger_core.transactions.settling import append_writes, store_spilled
from ledger_core.transactions.transaction import Writes
from ledger_core.values import times
from ledger_core.values.json import canonical_json
from ledger_core.values.text import checked_text

C = TypeVar("C")

MOST_DRAFTS = 10_000
_NAME = re.compile(rf"\w[\w .-]{{0,{limits.NAME_CHARS - 1}}}(?<! )")


class Branches(Generic[C]):
    """`C` is the type of a cut, which the layers above define."""

    def __init__(self, catalogue: Catalogue, actor: Actor, make_cut: Callable[[Frame], C]) -> None:
        self._parts = (catalogue, actor, make_cut)
        self._ledger = catalogue.ledger
        self._actor = actor
        self._tables = BranchTables(self._ledger.database)

    def create(self, name: str, *, description: str = "") -> "Branch[C]":
        """Over the head. A name is used once."""
        if not isinstance(name, str) or not _NAME.fullmatch(name):
            raise invalid_value(name, "a name for a branch", "Use letters, digits, spaces, dots and dashes.")
        about, actor = checked_text(description, limits.REASON_CHARS), self._actor
        with self._ledger.database.transaction(self._ledger.lock_timeout):
            if self._tables.get(name):
                raise invalid_argument(f"There is already a branch {shown(name)}.", "Choose another name.", name)
            self._tables.insert(BranchRow(name, self._ledger.log.head().seq, actor.id, actor.name, times.now(), about))
        return self.get(name)

    def get(self, name: str) -> "Branch[C]":
        if (row := self._tables.get(checked_text(name))) is None:
            remedy = suggestion(name, (other.name for other in self._tables.all()))
            raise LedgerError(ErrorCode.NOT_FOUND, f"There is no branch {shown(name)}.", value=name, remedy=remedy)
        return Branch(row, *self._parts)

    def all(self) -> "list[Branch[C]]":
        """Newest first."""
        return [Branch(row, *self._parts) for row in self._tables.all()]


class Branch(Generic[C]):
    """Its properties and methods read the branch as it is now."""

    def __init__(self, row: BranchRow, catalogue: Catalogue, actor: Actor, make_cut: Callable[[Frame], C]) -> None:
        self.name = row.name
        self.description = row.description
        self.author = Actor(row.author_id, row.author_name)
        self.created: datetime = times.to_datetime(row.created)
        self._first_row = row
        self._catalogue = catalogue
        self._ledger = catalogue.ledger
        self._actor = actor
        self._make_cut = make_cut
        self._tables = BranchTables(self._ledger.database)

    def _row(self) -> BranchRow:
        return self._tables.get(self.name) or self._first_row

    def _open_row(self, version: int | None = None) -> BranchRow:
        row = self._row()
        if (ending := self.ending) is not None:
            message = f"The branch {self.name} was already {ending.data['state']} by {ending.actor}."
            raise LedgerError(ErrorCode.ALREADY_DECIDED, message, value=ending.id, remedy="Begin another branch.")
        if version not in (None, row.version):
            message = f"The drafts of {self.name} have changed since you saw them. Nothing was written."
            raise LedgerError(ErrorCode.CONDITION_FAILED, message, value=row.version, remedy="Look at them again.")
        return row

    @property
    def base(self) -> int:
        return self._row().base

    @property
    def version(self) -> int:
        """It rises whenever the drafts or the base change."""
        return self._row().version

    @property
    def ending(self) -> Entry | None:
        """The entry that merged or closed it."""
        ending = self._row().ending
        return None if ending is None else self._catalogue.entries([self._ledger.require(ending)])[0]

    @property
    def state(self) -> Literal["open", "merged", "closed"]:
        return "open" if (ending := self.ending) is None else ending.data["state"]

    def drafts(self) -> list[Draft]:
        return [Draft.of(row) for row in self._tables.drafts(self.name)]

    def conflicts(self) -> list[Conflict]:
        if self.ending is not None:
            return []
        return list(conflicts(self._ledger.head(), self._ledger.commit(self.base).last_id, self.drafts()))

    def frames(self, more: Sequence[Write] = ()) -> tuple[Frame, Frame]:
        """Without the drafts and with them: over the head, or over the base if they conflict with it or are ended."""
        under = self._ledger.head()
        if self.ending is not None or self.conflicts():
            under = self._ledger.frame(self.base, under.instant)
        return under, preview(under, [*(draft.write for draft in self.drafts()), *more], self.author)

    def cut(self) -> C:
        """The ledger as it would be."""
        return self._make_cut(self.frames()[1])

    def cuts(self) -> tuple[C, C]:
        """The ledger without the drafts and with them, to compare."""
        under, over = self.frames()
        return self._make_cut(under), self._make_cut(over)

    def impact(self) -> list[int]:
        """The ids of the accepted claims that would lose support."""
        return newly_unsupported(self._catalogue, *self.frames())

    def transaction(self, *, meta: Meta | None = None) -> Writes:
        """Takes the same writes as any transaction, and stores them as drafts. Its receipt has no entries."""
        return _Drafting(self, self._ledger, self._actor, meta)

    def add_drafts(self, writes: Sequence[Write]) -> None:
        with self._ledger.database.transaction(self._ledger.lock_timeout):
            row = self._open_row()
            if len(self._tables.drafts(self.name)) + len(writes) > MOST_DRAFTS:
                raise over_limit("The branch", MOST_DRAFTS, "drafts", "Load that much with an import.")
            store_spilled(self._ledger, self.frames(writes)[1].window.drafts)
            numbered = (Draft(number, self._actor, write) for number, write in enumerate(writes, row.version + 1))
            self._tables.add_drafts([draft.row(self.name) for draft in numbered])
            self._tables.update(replace(row, version=row.version + len(writes)))

    def drop(self, number: int) -> None:
        """Removes one draft, unless a later one needs it."""
        with self._ledger.database.transaction(self._ledger.lock_timeout):
            row = self._open_row()
            if (
                type(number) is not int
                or not 0 < number <= row.version
                or not self._tables.drop_draft(self.name, number)
            ):
                message = f"The branch has no draft {shown(number)}."
                raise LedgerError(ErrorCode.NOT_FOUND, message, value=number, remedy="List its drafts.")
            self.frames()
            self._tables.update(replace(row, version=row.version + 1))

    def rebase(self, *, onto: int | None = None) -> None:
        """Says that the drafts are meant to override what the main line changed up to a commit, or the head."""
        with self._ledger.database.transaction(self._ledger.lock_timeout):
            row, base = self._open_row(), self._ledger.log.head() if onto is None else self._ledger.commit(onto)
            self._tables.update(replace(row, base=max(row.base, base.seq), version=row.version + 1))
            self.frames()

    def merge(self, *, note: str = "", version: int | None = None) -> Receipt:
        """One commit by the approver, which names the authors. With `version`, only the drafts that were seen."""
        row, drafts = self._open_row(version), self.drafts()
        authors = list(dict.fromkeys([self.author, *(draft.author for draft in drafts)]))
        about = {"branch": self.name, "authors": [{"id": author.id, "name": author.name} for author in authors]}

        def build(batch: Batch) -> None:
            self._open_row(row.version)
            self._check_mergeable(batch, drafts, authors)
            append_writes(
                self._ledger,
                batch,
                [draft.write for draft in drafts],
                self._ledger.schema_at(self._ledger.commit(row.base)),
            )
            self._end(batch, row, "merged", checked_text(note, limits.REASON_CHARS), about)

        written = self._ledger.write(Terms(self._actor, canonical_json(about)), build)
        return Receipt(written.commit.seq, written.commit.moment, tuple(written.entry_ids))

    def _check_mergeable(self, batch: Batch, drafts: Sequence[Draft], authors: Sequence[Actor]) -> None:
        if not drafts:
            raise invalid_argument(f"The branch {self.name} has no drafts.", "Close it instead.")
        if self._ledger.settings(batch.frame).require_branches and self._actor.id in [item.id for item in authors]:
            message = f"{self._actor} wrote on this branch, and this ledger asks for a second pair of eyes."
            raise LedgerError(ErrorCode.APPROVAL_BARRED, message, remedy="Ask another reviewer.")
        if found := self.conflicts():
            raise LedgerError(
                ErrorCode.MERGE_CONFLICT,
                f"The main line has changed what {self.name} changes. Nothing was written.",
                details=found,
                remedy="Drop those drafts, or rebase the branch if they are to override the changes.",
            )

    def close(self, *, reason: str) -> None:
        note = checked_reason(reason)
        self._ledger.write(Terms(self._actor), lambda batch: self._end(batch, self._open_row(), "closed", note, {}))

    def _end(self, batch: Batch, row: BranchRow, state: str, note: str, about: dict[str, Any]) -> None:
        data = about | {"branch": self.name, "state": state, "base": row.base, "note": note}
        self._tables.update(replace(row, ending=batch.add_system(SystemType.BRANCH, data)))


class _Drafting(Writes):
    def __init__(self, branch: Branch[Any], *terms: Any) -> None:
        super().__init__(*terms, shared_meta_per_entry=True)
        self._branch = branch

    def _deliver(self) -> Receipt:
        self._branch.add_drafts(self._writes)
        head = self._ledger.log.head()
        return Receipt(head.seq, head.moment, ())
