"""A log regrouped by entity, in memory that does not grow with the log."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from msgspec.structs import astuple

from ledger_core.audit.spools import Sorter
from ledger_core.facts.reduction import EntityState
from ledger_core.facts.views import EVERYTHING
from ledger_core.log.records import CommitRecord, Record
from ledger_core.schema.model import Schema


class History(NamedTuple):
    address: str
    records: list[Record]
    """Its claims and retractions, in log order."""
    actors: list[str]
    """For each record, its actor's id, a NUL, and their name."""
    current: list[Record]
    """The claims that supply its current values, by field and then by value."""


class Histories:
    def __init__(self) -> None:
        self._sorter = Sorter()
        self._actor = ""
        self.spill, self.close = self._sorter.spill, self._sorter.close

    def begin(self, commit: CommitRecord) -> None:
        self._actor = f"{commit.actor_id}\0{commit.actor_name}"

    def add(self, address: str, record: Record, weight: int) -> None:
        self._sorter.add(address, (astuple(record), self._actor), weight)

    def read(self, schema: Schema, instant: int) -> Iterator[History]:
        """In order of address."""
        predicates = schema.predicates
        for address, chunks in groupby(self._sorter.chunks(), itemgetter(0)):
            items = [item for _, some in chunks for item in some]
            records = [Record(*item[0]) for item in items]
            state, current = EntityState(address, records, instant, EVERYTHING), []
            for name, claims in sorted(state.standing.items()) if state.exists else ():
                if name not in predicates:
                    continue
                if len(claims) > 1:
                    claims = [
                        c for _, each in sorted(state.current(name, predicates[name].multi).items()) for c in each
                    ]
                current += claims
            yield History(address, records, [item[1] for item in items], current)
