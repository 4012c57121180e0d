"""Keeping an entity in existence, in the past too, when the plan does away with the claims that kept it alive."""

from collections.abc import Iterator, Mapping

from ledger_core.facts.reduction import EntityState, place
from ledger_core.log.records import ADD, CREATE, DELETE, REMOVE, SET, Record


def _asserts(claim: Record | None) -> bool:
    return claim is not None and claim.kind in (CREATE, SET, ADD) and claim.decision is None


def keepers(records: list[Record], mapped: Mapping[int, Record | None], now: EntityState) -> Iterator[Record]:
    """The claims that lose their value and must live on as `create`, since no other claim holds whenever they do."""
    lost = [record for record in records if _asserts(record) and not _asserts(mapped[record.id])]
    if not lost:
        return
    kept = [record for record in records if _asserts(record) and _asserts(mapped[record.id])]
    removed = {record.type for record in records if record.kind == REMOVE}
    unsure = removed | {claim.type for claim in lost if mapped[claim.id] is not None}
    retracted = {record.retracts for record in records}
    deletes = [place(record) for record in records if record.kind == DELETE]

    def lasts(claim: Record) -> bool:
        return claim.valid_to is None and claim.id not in retracted

    def covers(other: Record, claim: Record) -> bool:
        first, second = sorted((place(other), place(claim)))
        no_later = other.seq <= claim.seq and other.start <= claim.start and other.source == claim.source
        return no_later and not any(first < delete < second for delete in deletes)

    lasting = [claim for claim in kept if lasts(claim) and claim.type not in unsure]
    for claim in sorted(lost, key=lambda claim: claim.id):
        supersedes = mapped[claim.id] is not None and any(other.type == claim.type for other in kept)
        was_ended = claim.type in removed and claim not in now.standing.get(claim.type, ())
        if not supersedes and not was_ended and not any(covers(other, claim) for other in lasting):
            yield claim
            lasting += [claim] * lasts(claim)
