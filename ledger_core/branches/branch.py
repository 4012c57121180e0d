"""One branch: its drafts, the ledger as it would be with them, and its end."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import Any, Generic, Literal, TypeVar

from msgspec.structs import replace

from ledger_core import limits
from ledger_core.branches.conflicts import Conflict, conflicts
from ledger_core.branches.drafting import Drafting
from ledger_core.branches.drafts import Draft
from ledger_core.branches.fitting import misfits
from ledger_core.documents.writing import DocumentWriter
from ledger_core.errors import ErrorCode, LedgerError, invalid_argument, over_limit, shown
from ledger_core.facts.frame import Frame
from ledger_core.facts.views import View
from ledger_core.log.entries import Entry, Receipt
from ledger_core.log.records import Actor, SystemType
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.chains import newly_unsupported
from ledger_core.storage.branches import BranchRow, BranchTables
from ledger_core.transactions.amendments import Write, checked_reason
from ledger_core.transactions.batch import Batch
from ledger_core.transactions.documents import document_log
from ledger_core.transactions.drafts import Meta
from ledger_core.transactions.ledger import Terms
from ledger_core.transactions.previews import preview
from ledger_core.transactions.settling import append_writes, store_spilled, validate_ahead
from ledger_core.transactions.transaction import Writes
from ledger_core.transactions.views import Views
from ledger_core.values import times
from ledger_core.values.json import canonical_json
from ledger_core.values.text import checked_text

C = TypeVar("C")
"""The type of a cut, which the layers above define."""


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

    @contextmanager
    def _changing(self, version: int | None = None) -> Iterator[BranchRow]:
        """For a write outside the log, which is refused whenever a commit would be."""
        if self._ledger.before_write is not None:
            self._ledger.before_write()
        with self._ledger.database.transaction(self._ledger.lock_timeout):
            self._ledger.require_unsealed()
            yield self._open_row(version)

    @property
    def base(self) -> int:
        """The commit after which a change on the main line is a conflict."""
        return self._row().base

    @property
    def version(self) -> int:
        """It rises whenever the drafts or the base change."""
        return self._row().version

    @property
    def ending(self) -> Entry | None:
        """The entry that merged or closed it."""
        ending = self._row().ending
        # A ledger in memory shows a row as soon as it is written, which is before its commit.
        if ending is None or ending > self._ledger.log.head().last_id:
            return None
        return self._catalogue.entries([self._ledger.require(ending)])[0]

    @property
    def state(self) -> Literal["open", "merged", "closed"]:
        return "open" if (ending := self.ending) is None else ending.data["state"]

    @property
    def size(self) -> int:
        """The number of its drafts."""
        return self._tables.draft_count(self.name)

    def drafts(self) -> list[Draft]:
        return [Draft.of(row) for row in self._tables.drafts(self.name)]

    def authors(self) -> list[Actor]:
        """Whoever began it, then the others who wrote drafts."""
        return self._authors(self.drafts())

    def _authors(self, drafts: Sequence[Draft]) -> list[Actor]:
        return list({actor.id: actor for actor in (self.author, *(draft.author for draft in drafts))}.values())

    def _about(self, drafts: Sequence[Draft]) -> dict[str, Any]:
        return {"branch": self.name, "authors": [dataclasses.asdict(author) for author in self._authors(drafts)]}

    def conflicts(self) -> list[Conflict]:
        if self.ending is not None:
            return []
        head, drafts = self._ledger.head(), self.drafts()
        return list(conflicts(head, self._ledger.commit(self.base).last_id, drafts, misfits(head, drafts)))

    def frames(self) -> tuple[Frame, Frame]:
        """Without the drafts and with them. An open branch lies over the head, and an ended one where it ended."""
        # The head comes first: one that was read later might hold this very branch's merge.
        under, drafts = self._ledger.head(), self.drafts()
        if (ending := self.ending) is not None:
            after = self._ledger.frame(ending.seq)
            under = self._ledger.frame(ending.seq - 1, after.instant)
            if ending.data["state"] == "merged":
                return under, after
        unfit = misfits(under, drafts)
        writes = (draft.write for draft in drafts if draft.number not in unfit)
        return under, preview(under, writes, self.author, canonical_json(self._about(drafts)))

    def cuts(self, *, valid_at: times.TimeLike | None = None, view: View | str | int | None = None) -> tuple[C, C]:
        """The ledger without the drafts and with them, to compare. A draft that no longer applies is left out."""
        under, over = self.frames()
        instant = under.instant if valid_at is None else times.read_at(valid_at)
        seen = Views(self._ledger, self._actor).get(view)
        return self._make_cut(under.at(instant, seen)), self._make_cut(over.at(instant, seen))

    def cut(self, *, valid_at: times.TimeLike | None = None, view: View | str | int | None = None) -> C:
        """The ledger as it would be."""
        return self.cuts(valid_at=valid_at, view=view)[1]

    def impact(self) -> list[int]:
        """The ids of the accepted claims that would lose support."""
        return newly_unsupported(self._catalogue, *self.frames())

    def transaction(self, *, meta: Meta | None = None) -> Writes:
        """Takes the same writes as any transaction, and stores them as drafts. Its receipt has no entries."""
        return Drafting(self._add, self._ledger, self._actor, meta)

    def _add(self, writes: Sequence[Write]) -> None:
        validate_ahead(self._ledger, [*(draft.write for draft in self.drafts()), *writes])
        with self._changing() as row:
            if self.size + len(writes) > limits.BRANCH_DRAFTS:
                raise over_limit("The branch", limits.BRANCH_DRAFTS, "drafts", "Load that much with an import.")
            head, over = self.frames()
            new = [Draft(number, self._actor, write) for number, write in enumerate(writes, row.version + 1)]
            for number, error in misfits(head, [*self.drafts(), *new]).items():
                if number > row.version:
                    raise error
            store_spilled(self._ledger, preview(over, writes, self._actor).window.drafts[len(over.window.drafts) :])
            documents = DocumentWriter(document_log(over))
            self._tables.add_drafts([draft.as_kept(documents).row(self.name) for draft in new])
            self._tables.update(replace(row, version=row.version + len(writes)))

    def drop(self, number: int) -> None:
        """Removes one draft, unless a later one needs it."""
        with self._changing() as row:
            head, drafts = self._ledger.head(), self.drafts()
            if len(rest := [draft for draft in drafts if draft.number != number]) == len(drafts):
                message = f"The branch has no draft {shown(number)}."
                raise LedgerError(ErrorCode.NOT_FOUND, message, value=number, remedy="List its drafts.")
            if needing := misfits(head, rest).keys() - misfits(head, drafts).keys():
                raise invalid_argument(f"Draft {max(needing)} builds on draft {number}.", "Drop that one first.")
            self._tables.drop_draft(self.name, int(number))
            self._tables.update(replace(row, version=row.version + 1))

    def rebase(self, *, onto: int | None = None, version: int | None = None) -> None:
        """Says that the drafts are meant to override what the main line changed up to a commit, or the head."""
        with self._changing(version) as row:
            base = self._ledger.log.head() if onto is None else self._ledger.commit(onto)
            self._tables.update(replace(row, base=max(row.base, base.seq), version=row.version + 1))

    def merge(self, *, note: str = "", version: int | None = None) -> Receipt:
        """One commit by the approver, which names the authors. With `version`, only the drafts that were seen."""
        row, drafts, note = self._open_row(version), self.drafts(), checked_text(note, limits.REASON_CHARS)
        about = self._about(drafts) | {"approver": dataclasses.asdict(self._actor)}

        def build(batch: Batch) -> None:
            self._ledger.require_unsealed()
            self._open_row(row.version)
            self._check_mergeable(batch, drafts)
            first_ids = append_writes(self._ledger, batch, [draft.write for draft in drafts], batch.frame.schema)
            self._end(batch, row, "merged", note, about | {"drafted": _runs(self._authors(drafts), drafts, first_ids)})

        validate_ahead(self._ledger, [draft.write for draft in drafts])
        written = self._ledger.write(Terms(self._actor, canonical_json(about)), build)
        return Receipt(written.commit.seq, written.commit.moment, tuple(written.entry_ids))

    def _check_mergeable(self, batch: Batch, drafts: Sequence[Draft]) -> None:
        if not drafts:
            raise invalid_argument(f"The branch {self.name} has no drafts.", "Close it instead.")
        own = any(author.id == self._actor.id for author in self._authors(drafts))
        if own and self._ledger.settings(batch.frame).require_branches:
            message = f"{self._actor} wrote on this branch, and this ledger asks for a second pair of eyes."
            raise LedgerError(ErrorCode.APPROVAL_BARRED, message, remedy="Ask another reviewer.")
        if found := self.conflicts():
            raise LedgerError(
                ErrorCode.MERGE_CONFLICT,
                f"The main line has changed what {self.name} changes. Nothing was written.",
                details=found,
                remedy="Drop those drafts, or keep them if they are to override the changes.",
            )

    def close(self, *, reason: str) -> None:
        note = checked_reason(reason)

        def build(batch: Batch) -> None:
            self._end(batch, self._open_row(), "closed", note, self._about(self.drafts()))

        self._ledger.write(Terms(self._actor), build)

    def _end(self, batch: Batch, row: BranchRow, state: str, note: str, about: dict[str, Any]) -> None:
        data = about | {"state": state, "base": row.base, "description": row.description, "note": note}
        self._tables.update(replace(row, ending=batch.add_system(SystemType.BRANCH, data)))

    def __repr__(self) -> str:
        return f"<Branch {self.name}>"


def _runs(authors: Sequence[Actor], drafts: Sequence[Draft], first_ids: Sequence[int]) -> list[list[int]]:
    """Wherever the author changes: the id of the next entry, and the new author's place in the list."""
    places = {author.id: place for place, author in enumerate(authors)}
    runs: list[list[int]] = []
    for draft, first_id in zip(drafts, first_ids, strict=True):
        if not runs or runs[-1][1] != places[draft.author.id]:
            runs.append([first_id, places[draft.author.id]])
    return runs
