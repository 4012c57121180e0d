"""The record of who was given which role: `sdk.access`. Enforcing it is the application's part."""

from typing import NamedTuple

from ledger_core.facts.frame import Framed, last_id_of
from ledger_core.log.records import Actor, SystemType
from ledger_core.transactions.batch import Batch
from ledger_core.transactions.ledger import Ledger, Terms
from ledger_core.values.text import checked_label


class RoleChange(NamedTuple):
    entry_id: int
    seq: int
    member: Actor
    role: str | None


class AccessList:
    def __init__(self, ledger: Ledger, actor: Actor) -> None:
        self._ledger = ledger
        self._actor = actor

    def record(self, member: Actor, role: str | None) -> int | None:
        """A role of None ends the membership. Gives the entry's id, or None if the list says so already."""
        data = {"id": member.id, "name": member.name, "role": role and checked_label(role, "The role")}

        def change(batch: Batch) -> None:
            if self.role_of(member) != (role or None):
                batch.add_system(SystemType.ACCESS, data)

        return next(iter(self._ledger.write(Terms(self._actor), change).entry_ids), None)

    def changes(self, cut: Framed | None = None) -> list[RoleChange]:
        """Oldest first, up to a cut's commit or the head."""
        each = ((at, at.data) for at in self._ledger.system_records(SystemType.ACCESS, last=last_id_of(cut)))
        return [RoleChange(at.id, at.seq, Actor(data["id"], data["name"]), data["role"] or None) for at, data in each]

    def members(self, cut: Framed | None = None) -> dict[Actor, str]:
        last = {change.member.id: change for change in self.changes(cut)}
        return {change.member: change.role for change in last.values() if change.role}

    def role_of(self, member: Actor) -> str | None:
        """By permanent id, whatever the name was."""
        return next((role for known, role in self.members().items() if known.id == member.id), None)
