"""What follows from the log only by running its rules: the candidates, and the facts that lack support."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field

import msgspec
from msgspec import Struct

from ledger_core import limits
from ledger_core.audit import manifests
from ledger_core.audit.bags import PAYLOAD, Bag
from ledger_core.audit.tables import File, json_line
from ledger_core.audit.verdicts import broken
from ledger_core.log.streams import batches
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.queue import Queue
from ledger_core.storage.opening import open_database
from ledger_core.storage.queue import CandidateRow, QueueFilter, QueueTables


class Withheld(Struct, frozen=True):
    """Of a decision whose proof would show what lies outside the scope, all but that proof."""

    reviewer: str
    recorded: str
    note: str


class Listed(Struct, frozen=True, omit_defaults=True):
    """A line of candidates.jsonl."""

    id: str
    entity: str
    field: str
    value: str
    status: str
    rule_set: str
    run: int
    confidence: float
    decision: int | None = None
    withheld: Withheld | None = None

    @classmethod
    def of(cls, row: CandidateRow, withheld: Withheld | None = None) -> "Listed":
        proposed = row.entity, row.predicate, row.value, row.status, row.rule_set, row.run, row.confidence
        return cls(row.id, *proposed, row.decision, withheld)


@dataclass(frozen=True)
class Findings:
    candidates: list[Listed] = field(default_factory=list)
    unsupported: list[int] = field(default_factory=list)

    def files(self) -> Iterator[File]:
        yield manifests.CANDIDATES, ("".join(map(json_line, some)).encode() for some in batches(self.candidates, 1000))
        yield manifests.UNSUPPORTED, [json_line(self.unsupported).encode()]

    @classmethod
    def stated_in(cls, bag: Bag) -> "Findings":
        name = PAYLOAD + manifests.CANDIDATES
        try:
            candidates = list(map(msgspec.json.Decoder(Listed).decode, bag.pieces(name, lines=True)))
            name = PAYLOAD + manifests.UNSUPPORTED
            return cls(candidates, msgspec.json.decode(bag.text(name), type=list[int]))
        except msgspec.MsgspecError as error:
            raise broken(name, f"it is malformed ({error})") from None


@contextmanager
def replayed_tables(catalogue: Catalogue, last_id: int) -> Iterator[QueueTables]:
    """The queue as the log has it. Each run is run again, and one that gives other candidates is an error."""
    with closing(open_database(None, create=True, timeout=limits.LOCK_SECONDS)) as scratch:
        tables = QueueTables(scratch)
        with scratch.transaction(limits.LOCK_SECONDS):
            Queue(catalogue, tables).replay(last_id)
        yield tables


def replayed_queue(catalogue: Catalogue, last_id: int) -> list[CandidateRow]:
    with replayed_tables(catalogue, last_id) as tables:
        return list(tables.every(QueueFilter()))
