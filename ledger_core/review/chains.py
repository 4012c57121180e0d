"""The story of a claim: its retraction, what took its place, and the accepted facts that fell with it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import partial

from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.facts.frame import Frame
from ledger_core.log.entries import Entry
from ledger_core.log.records import Actor, Record, line_starts, same_statement
from ledger_core.review.catalogue import Catalogue
from ledger_core.review.fates import Fate, fates_of
from ledger_core.review.findings import Findings, Revised, Stored, with_stored
from ledger_core.review.lookups import Lookups, changes_between
from ledger_core.transactions import amendments
from ledger_core.transactions.previews import preview

_NOBODY = Actor("nobody", "nobody")

Level = dict[int, set[int]]
"""Each claim that fell, with those of the level above that it read."""


class Succession(StrEnum):
    CORRECTED = "corrected"
    REINSTATED = "reinstated"
    KEPT = "kept"


@dataclass(frozen=True, slots=True)
class Consequence:
    claim: Entry
    state: Fate
    """In the cut that the chain was asked of."""
    through: tuple[int, ...]
    """The claims of the level above that it rested on."""


@dataclass(frozen=True, slots=True)
class Successor:
    claim: Entry
    how: Succession
    state: Fate


@dataclass(frozen=True, slots=True)
class Chain:
    claim: Entry
    state: Fate
    retraction: Entry | None
    """None while the claim is not retracted. The rest then says what a retraction would do."""
    replaces: Entry | None
    successors: tuple[Successor, ...]
    came_back: tuple[Entry, ...]
    """Earlier claims whose values became current again."""
    fallen: tuple[tuple[Consequence, ...], ...]
    """Level by level."""
    survivors: tuple[Consequence, ...]
    """Accepted claims whose recorded proof named something that fell, but which follow by another."""
    undone: bool
    """Whether the decision that accepted the claim has been reversed."""

    @property
    def can_be_reinstated(self) -> bool:
        same = (item for item in self.successors if same_statement(item.claim.record, self.claim.record))
        gone = all(item.state in (Fate.RETRACTED, Fate.KEPT) for item in same)
        return self.retraction is not None and not self.undone and gone


def without(frame: Frame, claims: Iterable[Record]) -> Frame:
    return preview(frame, [amendments.retraction(claim, "preview") for claim in claims], _NOBODY)


def newly_unsupported(catalogue: Catalogue, before: Frame, after: Frame) -> list[int]:
    def compare(stored: Stored | None) -> list[int]:
        then = Revised(catalogue, stored, before)
        return sorted(Revised(catalogue, then, after).unsupported() - then.unsupported())

    return with_stored(catalogue, compare)


def fell_with(catalogue: Catalogue, head: Frame, claims: Iterable[Record]) -> list[int]:
    """The claims without support that lean on these, directly or through one another."""
    roots = list(claims)

    def find(stored: Stored | None) -> list[int]:
        findings, lookups = Revised(catalogue, stored, head), Lookups(head.schema)
        left = findings.unsupported() - {root.id for root in roots}
        levels = _levels(findings, {root.id: lookups.finding_claim(root) for root in roots}, left)
        return sorted(claim for level in levels for claim in level)

    return with_stored(catalogue, find)


def _levels(findings: Findings, above: Mapping[int, set[int]], left: set[int]) -> list[Level]:
    """Of the claims that are `left`, those that read what is `above`, then those that read them, and so on."""
    levels, lookups, log = [], Lookups(findings.frame.schema), findings.frame.window.log
    while left and above:
        suppliers: dict[int, set[int]] = defaultdict(set)
        for claim, its_lookups in above.items():
            for lookup in its_lookups:
                suppliers[lookup].add(claim)
        level: Level = defaultdict(set)
        for lookup, reader in findings.readers(suppliers.keys()):
            if reader in left:
                level[reader] |= suppliers[lookup]
        levels += [level] if level else []
        above, left = {record.id: lookups.finding_claim(record) for record in log.records(level)}, left - level.keys()
    return levels


def chain_of(catalogue: Catalogue, entry_id: int, head: Frame) -> Chain:
    """For a claim, or for its retraction, as far as a cut knows it."""
    ledger = catalogue.ledger
    claim = amendments.claim_of(ledger, ledger.require(entry_id).retracts or entry_id)
    if claim.seq > head.seq:
        message = f"Claim {claim.id} was not yet recorded at commit {head.seq}."
        raise LedgerError(ErrorCode.NOT_FOUND, message, value=claim.id, remedy=f"Choose commit {claim.seq} or later.")
    family = sorted(head.window.of_entity(claim.entity or ""), key=lambda record: record.id)
    retraction = next((record for record in family if record.retracts == claim.id), None)
    if retraction is None:
        before, after = head, without(head, [claim])
    elif retraction.seq > head.seq:  # It is a draft.
        before, after = ledger.frame(head.seq, head.instant), head
    else:
        before, after = ledger.frame(retraction.seq - 1, retraction.time), ledger.frame(retraction.seq)
    levels, survivors = with_stored(catalogue, partial(_fall, catalogue, claim, before, after))
    line = line_starts(family)
    later = [record for record in family if line[record.id] == line[claim.id] and record.id > claim.id]
    consequences = ledger.log.records(item for level in (*levels, survivors) for item in level)
    fates = fates_of(catalogue, head, [claim, *later, *consequences])
    entries = {entry.id: entry for entry in head.entries([claim, *later, *consequences])}

    def described(level: Level) -> tuple[Consequence, ...]:
        return tuple(Consequence(entries[item], fates[item], tuple(sorted(level[item]))) for item in sorted(level))

    return Chain(
        entries[claim.id],
        fates[claim.id],
        next(iter(head.entries([retraction] if retraction else [])), None),
        next(iter(head.entries(record for record in family if record.id == claim.replaces)), None),
        tuple(Successor(entries[record.id], _succession(record, family), fates[record.id]) for record in later),
        tuple(head.entries(_came_back(claim, before, after))),
        tuple(map(described, levels)),
        described(survivors),
        amendments.is_undone(claim, head.window),
    )


def _succession(claim: Record, family: list[Record]) -> Succession:
    earlier = next(record for record in family if record.id == claim.replaces)
    if not same_statement(earlier, claim):
        return Succession.CORRECTED
    return Succession.KEPT if earlier.decision and not claim.decision else Succession.REINSTATED


def _fall(
    catalogue: Catalogue, root: Record, before: Frame, after: Frame, stored: Stored | None
) -> tuple[list[Level], Level]:
    """What fell with one claim, and what survived it. Its commit may have done other things too."""
    if not after.window.has_accepted():
        return [], {}
    log, lookups = catalogue.ledger.log, Lookups(after.schema)
    then = Revised(catalogue, stored, before)
    now = Revised(catalogue, then, after)
    lost = now.unsupported() - then.unsupported()
    written = len(after.window.drafts) - len(before.window.drafts) or after.window.commit.count
    if written != 1 or (changed := now.changed) is None:
        changed = changes_between(before, without(before, [root]), [root.entity or ""]).lookups
    levels = _levels(then, {root.id: changed}, lost)
    if written == 1 and (rest := lost.difference(*levels)):
        # They came back without support, or fell through something that gained it.
        levels[:1] = [{claim: {root.id} for claim in rest} | (levels[0] if levels else {})]
    gone = [root, *log.records(claim for level in levels for claim in level)]
    shaken = {claim for _, claim in then.readers(changed.union(*map(lookups.finding_claim, gone[1:])))}
    # A reinstated premise has another id than the one that a proof recorded.
    named = {record.origin or record.id: record.id for record in gone} | {record.id: record.id for record in gone}
    survivors: Level = {}
    for record in log.records(claim for claim, supported in now.verdicts(shaken).items() if supported):
        proof = catalogue.decision(record.decision or 0).proof
        if through := {named[claim] for claim in (proof.claims if proof else ()) if claim in named}:
            survivors[record.id] = through
    return levels, survivors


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
