"""From an entity's claims and retractions to the claims that stand and the values that are current."""

from collections.abc import Iterable, Sequence
from copy import copy

from ledger_core.facts.views import View
from ledger_core.log.records import DELETE, REMOVE, RETRACT, SET, Record

_ANY_SOURCE = object()


def place(claim: Record) -> tuple[int, int, int]:
    """A claim's place in the order."""
    start = claim.valid_from
    return claim.time if start is None else start, claim.origin or claim.id, claim.id


def standing_claims(records: Iterable[Record], instant: int, view: View) -> list[Record]:
    """The `create`, `set` and `add` claims that stand, in order."""
    claims, retracted, ended = [], set(), False
    for record in records:
        kind = record.kind
        if kind == RETRACT:
            retracted.add(record.retracts)
        elif (record.time if record.valid_from is None else record.valid_from) <= instant and (
            record.valid_to is None or instant < record.valid_to
        ):
            claims.append(record)
            ended = ended or kind in (REMOVE, DELETE)
    if retracted:
        claims = [claim for claim in claims if claim.id not in retracted]
    if view.filters:
        claims = list(filter(view.admits, claims))
    if len(claims) > 1:
        claims.sort(key=place)
    return _unended(claims) if ended else claims


def _unended(claims: Sequence[Record]) -> list[Record]:
    endings: set[tuple[str | None, str | None, object]] = set()
    standing = []
    for claim in reversed(claims):
        if claim.kind in (REMOVE, DELETE):
            source = claim.source if claim.own_source else _ANY_SOURCE
            endings.add((claim.type if claim.kind == REMOVE else None, claim.text, source))
        elif not endings or not any(
            (predicate, text, source) in endings
            for predicate, text in ((None, None), (claim.type, None), (claim.type, claim.text))
            for source in (_ANY_SOURCE, claim.source)
        ):
            standing.append(claim)
    return standing[::-1]


def last_of_each_source(claims: Sequence[Record]) -> list[Record]:
    """Of one single field's standing claims, what each source says, oldest first."""
    sources = [claim.source for claim in claims]
    if claims and sources.count(sources[-1]) == len(sources):
        return [claims[-1]]
    last = {source: number for number, source in enumerate(sources)}
    return [claims[number] for number in sorted(last.values())]


def current_values(claims: Sequence[Record], multi: bool, view: View) -> dict[str, list[Record]]:
    """Of one field's standing claims, the current values as text, each with the claims that supply it."""
    # A multi field has `set` claims only if it was single before a migration. They still supersede each other.
    if len(claims) > 1 and len(rivals := [claim for claim in claims if not multi or claim.kind == SET]) > 1:
        rivals = last_of_each_source(rivals)
        chosen = view.pick(rivals).text
        added = [claim for claim in claims if claim.kind != SET] if multi else []
        claims = [claim for claim in rivals if claim.text == chosen] + added
    values: dict[str, list[Record]] = {}
    for claim in claims:
        values.setdefault(claim.text or "", []).append(claim)
    return values


class EntityState:
    """One entity reduced, with values still as text."""

    __slots__ = ("address", "exists", "standing", "view")

    def __init__(self, address: str, records: Iterable[Record], instant: int, view: View) -> None:
        self.address = address
        self.view = view
        self.exists = False
        self.standing: dict[str, list[Record]] = {}
        self.push(*standing_claims(records, instant, view))

    def push(self, *claims: Record) -> None:
        """Adds standing claims, in order, that come after all the others."""
        standing, exists = self.standing, self.exists
        for claim in claims:
            if claim.type in standing:
                standing[claim.type].append(claim)
            else:
                standing[claim.type] = [claim]
            exists = exists or claim.decision is None
        self.exists = exists

    def followed_by(self, claim: Record) -> "EntityState":
        """As `push`, but this state stays as it is."""
        later = copy(self)
        later.standing = self.standing | {claim.type: list(self.standing.get(claim.type, ()))}
        later.push(claim)
        return later

    def would_be_current(self, predicate: str, multi: bool) -> dict[str, list[Record]]:
        """A field's current values, whether or not the entity exists."""
        claims = self.standing.get(predicate)
        return current_values(claims, multi, self.view) if claims else {}

    def current(self, predicate: str, multi: bool) -> dict[str, list[Record]]:
        return self.would_be_current(predicate, multi) if self.exists else {}

    def texts(self, predicate: str, multi: bool) -> set[str]:
        """The keys of `current`, for less work."""
        claims = self.standing.get(predicate)
        if not claims or not self.exists:
            return set()
        if not multi and self.view.choose == "recency":
            return {claims[-1].text or ""}
        return set(current_values(claims, multi, self.view))

    def first_direct_claim(self) -> Record | None:
        """The claim that has kept the entity alive for longest."""
        direct = (claim for claims in self.standing.values() for claim in claims if claim.decision is None)
        return min(direct, key=place, default=None)
