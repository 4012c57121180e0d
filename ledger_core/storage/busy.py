"""The entries of the few entities that have very many. They never change, so only newer ones need reading."""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from ledger_core.log.records import Record

BUSY = 500
"""From this many entries on, what was read of an entity is worth remembering."""
_MOST_ENTITIES = 16
_MOST_BYTES = 16_000_000
_RECORD_BYTES = 600


class Known(NamedTuple):
    """All of an entity's entries up to a position."""

    last_id: int
    records: Sequence[Record]
    size: int


class BusyEntities:
    def __init__(self) -> None:
        self.known: dict[str, Known] = {}
        """By address, the last one kept first. It is replaced and never changed, so threads need no lock."""

    def keep(self, address: str, last_id: int, records: Sequence[Record]) -> None:
        size = sum(_RECORD_BYTES + len(record.value or "") + len(record.meta or "") for record in records)
        others = (item for item in self.known.items() if item[0] != address)
        kept, room = {}, _MOST_BYTES
        for name, known in [(address, Known(last_id, tuple(records), size)), *islice(others, _MOST_ENTITIES - 1)]:
            if known.size <= room:
                kept[name], room = known, room - known.size
        self.known = kept
