"""The story of a claim: its retraction, what took its place, and the accepted facts that fell with it."""

from collections.abc import Iterable
from dataclasses import dataclass

from ledger_core.facts.frame import Frame
from ledger_core.log.entries import Entry
from ledger_core.log.records import Actor, Record
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.support import Support
from ledger_core.transactions import amendments
from ledger_core.transactions.previews import preview

_NOBODY = Actor("nobody", "nobody")


@dataclass(frozen=True, slots=True)
class Consequence:
    claim: Entry
    state: str
    """At the head: supported, unsupported, retracted, or no longer current."""
    through: tuple[int, ...]
    """The claims of the level above that its recorded proof names."""


@dataclass(frozen=True, slots=True)
class Chain:
    claim: Entry
    retraction: Entry | None
    """None while the claim stands. The rest then says what a retraction would do."""
    replaces: Entry | None
    successors: tuple[Entry, ...]
    """Its correction and its reinstatements."""
    came_back: tuple[Entry, ...]
    """Earlier claims whose values became current again."""
    fallen: tuple[tuple[Consequence, ...], ...]
    """Level by level."""
    survivors: tuple[Consequence, ...]
    """Accepted claims whose recorded proof named something that fell, but which follow by another."""


def without(frame: Frame, claims: Iterable[Record]) -> Frame:
    return preview(frame, [amendments.retraction(claim, "preview") for claim in claims], _NOBODY)


def newly_unsupported(catalogue: Catalogue, before: Frame, after: Frame) -> list[int]:
    lost = Support(catalogue, after).unsupported()
    already = Support(catalogue, before).unsupported(catalogue.ledger.log.records(lost)) if lost else []
    return sorted(set(lost) - set(already))


def chain_of(catalogue: Catalogue, entry_id: int) -> Chain:
    """For a claim, or for its retraction."""
    ledger = catalogue.ledger
    claim = amendments.claim_of(ledger, ledger.require(entry_id).retracts or entry_id)
    head, retraction = ledger.head(), ledger.log.retraction_of(claim.id)
    if retraction is None or retraction.seq > head.seq:
        retraction, before, after = None, head, without(head, [claim])
    else:
        before, after = ledger.frame(retraction.seq - 1, retraction.time), ledger.frame(retraction.seq)
    family = sorted(head.window.of_entity(claim.entity or ""), key=lambda record: record.id)
    fallen, survivors = _Fall(catalogue, head, before, after).levels(claim.id, retraction)

    def entries(records: Iterable[Record | None]) -> tuple[Entry, ...]:
        return tuple(head.entries(record for record in records if record is not None))

    return Chain(
        entries([claim])[0],
        next(iter(entries([retraction])), None),
        next(iter(entries(record for record in family if record.id == claim.replaces)), None),
        entries(record for record in family if record.origin == (claim.origin or claim.id) and record.id > claim.id),
        entries(_came_back(claim, before, after)),
        fallen,
        survivors,
    )


def _came_back(claim: Record, before: Frame, after: Frame) -> list[Record]:
    def current(frame: Frame) -> list[Record]:
        state, known = frame.state(claim.entity or ""), frame.schema.predicates
        fields = [
            known[name] for name in state.standing if name in known and claim.type in (name, known[name].entity.exists)
        ]
        return [
            item for field in fields for claims in state.current(field.name, field.multi).values() for item in claims
        ]

    was = {record.id for record in current(before)}
    return [record for record in current(after) if record.id not in was and record.seq <= before.seq]


class _Fall:
    def __init__(self, catalogue: Catalogue, head: Frame, before: Frame, after: Frame) -> None:
        self._catalogue = catalogue
        self._head = head
        self._lost = set(newly_unsupported(catalogue, before, after))
        accepted = catalogue.ledger.log.records(Support(catalogue, after).current_accepted())
        self._records = {record.id: record for record in accepted}
        decisions = {record.id: catalogue.decision(record.decision or 0) for record in accepted}
        self._premises = {claim: set(proof.claims) for claim, item in decisions.items() if (proof := item.proof)}
        self._now = Support(catalogue, head)

    def levels(
        self, root: int, retraction: Record | None
    ) -> tuple[tuple[tuple[Consequence, ...], ...], tuple[Consequence, ...]]:
        alone = retraction is None or self._catalogue.ledger.commit(retraction.seq).count <= 2
        # A claim can fall through a proof other than the recorded one. It is then put on the first level,
        # unless the commit retracted other claims too, any of which may be the cause.
        unexplained = {claim for claim in self._lost if alone and not self._premises[claim] & (self._lost | {root})}
        levels, above, left = [], {root}, set(self._lost)
        while level := {claim for claim in left if self._premises[claim] & above} | (unexplained & left):
            levels.append(self._described(level, above))
            above, left = level, left - level
        gone = {root, *(item.claim.id for level in levels for item in level)}
        survivors = {claim for claim, premises in self._premises.items() if premises & gone} - self._lost
        described = self._described(survivors, gone)
        return tuple(levels), tuple(item for item in described if item.state != "unsupported")

    def _described(self, claims: set[int], above: set[int]) -> tuple[Consequence, ...]:
        records = [self._records[claim] for claim in sorted(claims)]
        current, unsupported = set(self._now.current_accepted(records)), set(self._now.unsupported(records))

        def state(claim: int) -> str:
            if claim in current:
                return "unsupported" if claim in unsupported else "supported"
            return "retracted" if self._catalogue.ledger.log.retraction_of(claim) else "no longer current"

        return tuple(
            Consequence(entry, state(entry.id), tuple(sorted(self._premises[entry.id] & above)))
            for entry in self._head.entries(records)
        )
