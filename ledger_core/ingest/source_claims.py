"""One source's claims about one entity, sorted out by who stands behind each."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from ledger_core.facts.reduction import EntityState
from ledger_core.facts.views import EVERYTHING
from ledger_core.ingest.feeds import Feed
from ledger_core.log.records import ADD, REMOVE, RETRACT, SET, Record, line_starts, same_statement


class SourceClaims:
    """What a delivery said stays the source's word, whatever people retract or correct, until it is withdrawn.

    Only the importer withdraws a claim: it retracts it in a commit that loads or undoes a delivery.
    """

    def __init__(self, address: str, records: Sequence[Record], feed: Feed) -> None:
        self.address = address
        self._feed = feed
        self._own = [record for record in records if record.source == feed.source and record.kind != RETRACT]
        self._retractions = [record for record in records if record.kind == RETRACT]

    @cached_property
    def _line_of(self) -> dict[int, int]:
        return line_starts(self._own)

    @cached_property
    def _standing_in_line(self) -> dict[int, list[Record]]:
        retracted = {record.retracts for record in self._retractions}
        found: dict[int, list[Record]] = {}
        for claim in self._own:
            if claim.id not in retracted:
                found.setdefault(self._line_of[claim.id], []).append(claim)
        return found

    @cached_property
    def _unwithdrawn(self) -> list[Record]:
        """The first claims of the lines that the importer has not withdrawn."""
        by_importer = (record for record in self._retractions if record.seq in self._feed.commits)
        withdrawn = {self._line_of.get(record.retracts or 0) for record in by_importer}
        return [claim for claim in self._own if not claim.replaces and claim.id not in withdrawn]

    def unretracted(self, claim: Record) -> list[Record]:
        """The claim itself or its reinstatement. Nothing, if a person has retracted or corrected it."""
        return [item for item in self._standing_in_line.get(claim.id, ()) if same_statement(item, claim)]

    def corrections(self, claim: Record) -> list[Record]:
        return [item for item in self._standing_in_line.get(claim.id, ()) if not same_statement(item, claim)]

    def corrected_text(self, correction: Record) -> str | None:
        """What the first claim of a correction's line said."""
        first = self._line_of[correction.id]
        return next((claim.text for claim in self._own if claim.id == first), None)

    def written_by(self, import_id: int) -> list[Record]:
        return [claim for claim in self._unwithdrawn if self._feed.owner(claim) == import_id]

    def to_withdraw(self, claim: Record) -> Iterator[Record]:
        """What must be retracted to take a claim back.

        Where a migration made its field multi, it also ended the value that this claim had replaced.
        """
        yield from self.unretracted(claim)
        for ending in self._own if claim.kind == SET else ():
            same_change = ending.kind == REMOVE and (ending.type, ending.start) == (claim.type, claim.start)
            if same_change and ending.seq in self._feed.migration_commits:
                yield from self.unretracted(ending)

    def _is_left_over(self, claim: Record) -> bool:
        return self._feed.owner(claim) in self._feed.undone and claim.id not in self._standing_in_line

    @property
    def leftovers(self) -> list[Record]:
        """The values that a person retracted before their delivery was undone.

        They hold back the deliveries that repeat them. If the very next one says something else, it releases them.
        """
        return [
            claim
            for claim in (self._unwithdrawn if self._retractions else ())
            if claim.kind in (SET, ADD) and claim.id not in self._feed.released and self._is_left_over(claim)
        ]

    @property
    def involves_people(self) -> bool:
        """Whether anybody has amended one of the claims, or has written one in the source's name."""
        amended = (record for record in self._retractions if record.retracts in self._line_of)
        return any(record.seq not in self._feed.commits for record in (*amended, *self._own))

    def before(self, date: int, import_id: int | None) -> tuple[EntityState, EntityState]:
        """What the source had said before a delivery, and what stands of that after people's amendments.

        A stored delivery, which has an id, is not told what people did after it was loaded.
        """
        if import_id is None and not self._retractions:
            said = EntityState(self.address, self._own, date, EVERYTHING)
            return said, said

        def is_known(record: Record) -> bool:
            return import_id is None or record.id < import_id

        def is_earlier(claim: Record) -> bool:
            if (owner := self._feed.owner(claim)) is None:
                return is_known(claim)
            if claim.reason:
                return False  # An ending that only upholds a person's retraction is not the source's word.
            return import_id is None or (claim.start, owner) < (date, import_id)

        leftovers = self.leftovers
        spoken = [
            claim
            for claim in self._unwithdrawn
            if is_earlier(claim) and (claim in leftovers or not self._is_left_over(claim))
        ]
        own_lines = {claim.id for claim in self.written_by(import_id)} if import_id else set()
        amended = [c for c in self._own if c.replaces and is_known(c) and self._line_of[c.id] not in own_lines]
        retractions = [record for record in self._retractions if is_known(record) or record.seq in self._feed.commits]
        said = EntityState(self.address, spoken, date, EVERYTHING)
        return said, EntityState(self.address, [*spoken, *amended, *retractions], date, EVERYTHING)
