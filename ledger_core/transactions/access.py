"""The record of who was given which role: `sdk.access`. Enforcing it is the application's part."""

from ledger_core.log.records import Actor, SystemType
from ledger_core.transactions.ledger import Ledger, Terms
from ledger_core.values.text import checked_label


class AccessList:
    def __init__(self, ledger: Ledger, actor: Actor) -> None:
        self._ledger = ledger
        self._actor = actor

    def record(self, member: Actor, role: str | None) -> int:
        """A role of None ends the membership. Gives the entry's id."""
        data = {"id": member.id, "name": member.name, "role": role and checked_label(role, "The role")}
        return self._ledger.write(
            Terms(self._actor), lambda batch: batch.add_system(SystemType.ACCESS, data)
        ).entry_ids[0]

    def members(self) -> dict[Actor, str]:
        last = {data["id"]: data for data in (record.data for record in self._ledger.system_records(SystemType.ACCESS))}
        return {Actor(data["id"], data["name"]): data["role"] for data in last.values() if data["role"]}
