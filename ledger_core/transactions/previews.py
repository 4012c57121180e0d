"""Cuts that show writes which have not been made."""

from collections.abc import Iterable

from msgspec.structs import replace

from ledger_core.facts.frame import Frame
from ledger_core.facts.window import Window
from ledger_core.log.records import Actor, CommitRecord
from ledger_core.transactions.amendments import Write, settled
from ledger_core.values import times


def preview(base: Frame, writes: Iterable[Write], actor: Actor, meta: str | None = None) -> Frame:
    """The drafts take the ids that they would get if they were the next commit after the base."""
    window = base.window
    last = window.draft_commit or window.commit
    seq, time = last.seq + 1, max(last.time, min(times.now(), base.instant))
    position = last.last_id + 1
    drafts = [
        replace(draft, id=number, seq=seq, time=time)
        for number, draft in enumerate(settled(writes, window), position + 1)
    ]
    header = CommitRecord(seq, time, position, len(drafts), last.schema, actor.id, actor.name, meta)
    overlaid = Window(window.log, window.commit, (*window.drafts, *drafts), header)
    return Frame(overlaid, base.instant, base.view, base.schema)
