"""All that a reviewer must see of a branch: its drafts, their effect, and what stands in their way."""

import json
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple

from ledger_core import Actor, Branch, Conflict, Cut, EntityChange, Entry, LedgerError
from ledger_core.branches.drafts import Draft
from ledger_core.documents.differences import differences
from ledger_core.facts.revised_periods import RevisedPeriod, revised_periods
from ledger_core.transactions.amendments import Correction
from ledger_core.values.spreadsheets import plain_text
from workbench.documents.comparing import Comparison, compared
from workbench.ledgers.cuts import CutChoice
from workbench.ledgers.pages import Page
from workbench.ledgers.paging import first_page

DRAFTS_PER_PAGE = 100
LISTED = 50


class DraftRow(NamedTuple):
    draft: Draft
    entry: Entry | None
    """Its claim, retraction or event, unless today's schema can no longer read that."""
    target: Entry | None
    """The claim that it retracts, corrects or reinstates."""

    @property
    def meta(self) -> dict[str, Any]:
        write = self.draft.write
        return dict(json.loads((write.replacement.meta if isinstance(write, Correction) else write.meta) or "{}"))


class ConflictRow(NamedTuple):
    conflict: Conflict
    ours: DraftRow
    retracted: Entry | None
    """The claim that the main line's change retracts."""
    theirs: Comparison | None
    """For a document, all that the main line has changed in it since the base."""


@dataclass(frozen=True)
class Report:
    branch: Branch[Cut]
    version: int
    ending: Entry | None
    authors: list[Actor]
    under: Page
    over: Page
    drafts: list[DraftRow]
    size: int
    after: int | None
    changes: list[EntityChange]
    revised: list[RevisedPeriod]
    changed_entities: int
    changed_documents: int
    conflicts: list[ConflictRow]
    conflict_count: int
    losing: list[Entry]
    losing_count: int
    losing_after: int | None
    unchecked: LedgerError | None
    """Why support could not be checked."""

    @property
    def can_be_overridden(self) -> bool:
        return any(row.conflict.entry and not row.conflict.fault for row in self.conflicts)


def report_of(page: Page, branch: Branch[Cut]) -> Report:
    # The version is read first. If the drafts change while the page is built, a merge from it is refused.
    version, drafts, ending = branch.version, branch.drafts(), branch.ending
    under, over = _sides(page, branch, ending)
    conflicts, by_number = branch.conflicts(), {draft.number: draft for draft in drafts}
    rest = (draft for draft in drafts if draft.number > (page.number("after") or 0))
    listed, after = first_page(rest, DRAFTS_PER_PAGE, lambda draft: draft.number)
    changes = under.cut.diff(over.cut)
    drafted = over.cut.frame.window.drafted_entities()
    losing, unchecked = _impact(branch)
    unseen = [claim for claim in losing if claim > (page.number("losing_after") or 0)]
    report = Report(
        branch=branch,
        version=version,
        ending=ending,
        authors=branch.authors(),
        under=under,
        over=over,
        drafts=[_row(over, draft) for draft in listed],
        size=len(drafts),
        after=after,
        changes=list(islice(changes, LISTED)),
        revised=list(islice(revised_periods(under.cut.frame, over.cut.frame, drafted), LISTED)),
        changed_entities=len(changes),
        changed_documents=len(under.cut.documents.diff(over.cut.documents)),
        conflicts=[
            _conflict(over, branch, item, by_number[item.draft])
            for item in conflicts[:LISTED]
            if item.draft in by_number
        ],
        conflict_count=len(conflicts),
        losing=[page.sdk.entry(claim) for claim in unseen[:LISTED]],
        losing_after=unseen[LISTED - 1] if len(unseen) > LISTED else None,
        losing_count=len(losing),
        unchecked=unchecked,
    )
    over.labels.load_entries([*report.losing, *(row.entry for row in report.drafts if row.entry)])
    for side in (under, over):
        side.labels.load(v for c in report.changes for v in (c.ref, *(v for f in c.fields for v in (f.old, f.new))))
    return report


def _sides(page: Page, branch: Branch[Cut], ending: Entry | None) -> tuple[Page, Page]:
    chosen = CutChoice(valid=plain_text(page.cut.valid_at) if page.is_past else "", view=page.choice.view)
    before, after = branch.cuts(valid_at=chosen.valid or None, view=page.cut.view)
    is_merged = ending is not None and ending.data["state"] == "merged"
    under = page.at(replace(chosen, at=str(before.seq)) if ending else chosen)
    over = page.at(replace(chosen, at=str(after.seq)) if is_merged else replace(chosen, branch=branch.name))
    under.cut, over.cut = before, after
    return under, over


def _impact(branch: Branch[Cut]) -> tuple[list[int], LedgerError | None]:
    """A rule that fails on the drafts must not hide the page on which they can be dropped."""
    try:
        return branch.impact(), None
    except LedgerError as error:
        return [], error


def _row(page: Page, draft: Draft) -> DraftRow:
    record = draft.record
    target = record and (record.retracts or record.replaces)
    return DraftRow(draft, draft.entry(page.cut.frame), page.sdk.entry(target) if target else None)


def _conflict(page: Page, branch: Branch[Cut], conflict: Conflict, draft: Draft) -> ConflictRow:
    entry, theirs = conflict.entry, None
    if entry and draft.document:
        then, now = (page.sdk.as_of(seq).documents.get(draft.document) for seq in (branch.base, entry.seq))
        theirs = compared(differences(then or {}, now or {}), limit=10)
    retracted = page.sdk.entry(entry.retracts) if entry and entry.retracts else None
    return ConflictRow(conflict, _row(page, draft), retracted, theirs)
