"""Keeping the rosters, which speed up filters, up with the log. Neither a write nor a read waits for them."""

from ledger_core.facts.frame import Frame
from ledger_core.storage.rosters import RosterTables, Stretch

STRETCH = 2**20
STEP = 2**16
"""The last stretch is listed again each time that it has grown by so many entries."""


def extend(head: Frame, lock_seconds: float) -> bool:
    """Lists one more stretch, or more of the last, if there is any to do. It holds the writer lock only to store."""
    tables = RosterTables(database := head.window.log.database)
    reach = tables.reach()
    after = reach - reach % STRETCH
    stretch = Stretch(after, min(after + STRETCH, head.window.commit.last_id // STEP * STEP))
    if stretch.last <= reach:
        return False
    rows = list(tables.from_the_log(stretch))
    with database.transaction(lock_seconds):
        if tables.reach() == reach:
            tables.store(stretch, rows)
    return True


def catch_up(head: Frame, lock_seconds: float) -> None:
    while extend(head, lock_seconds):
        pass


def rebuild(head: Frame, lock_seconds: float) -> None:
    with (database := head.window.log.database).transaction(lock_seconds):
        RosterTables(database).clear()
    catch_up(head, lock_seconds)


def first_wrong_stretch(head: Frame) -> Stretch | None:
    """One with a roster that the log does not give. A missing roster changes no answer."""
    tables = RosterTables((log := head.window.log).database)
    for stretch in tables.stretches():
        if stretch.last > log.head().last_id or set(tables.stored(stretch)).difference(tables.from_the_log(stretch)):
            return stretch
    return None
