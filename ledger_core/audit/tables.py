"""The tables of a package. A verifier makes them again from the log, so they depend on nothing else."""

from collections.abc import Callable, Iterator
from typing import Any

from ledger_core.facts.frame import Frame
from ledger_core.log.records import RETRACT, SystemType
from ledger_core.log.streams import batches
from ledger_core.review.records import Decision
from ledger_core.storage import terms
from ledger_core.storage.terms import TermIndex
from ledger_core.transactions.ledger import Ledger
from ledger_core.values import times
from ledger_core.values.spreadsheets import csv_lines

Row = tuple[Any, ...]
Table = Callable[[Ledger, Frame], Iterator[Row]]

_BATCH = 1_000


def _cell(frame: Frame, predicate: str, text: str | None) -> Any:
    """Numbers stay numbers. The rest stays canonical text."""
    known = frame.schema.predicates.get(predicate)
    numeric = known is not None and known.field.type in ("int", "float", "decimal")
    return frame.schema.decode(predicate, text) if numeric and text is not None else text


def facts(ledger: Ledger, frame: Frame) -> Iterator[Row]:
    yield ("entity", "field", "value", "claim", "source", "valid_from", "valid_to", "recorded", "commit", "decision")
    for entity in sorted(frame.schema.entities, key=lambda item: item.prefix):
        predicates = sorted((entity.predicate(item.name), item.multi) for item in entity.fields)
        for state in frame.existing(entity):
            for name, multi in predicates:
                for text, claims in sorted(state.current(name, multi).items()):
                    for claim in claims:
                        period = (
                            times.to_text(claim.start),
                            None if claim.valid_to is None else times.to_text(claim.valid_to),
                        )
                        origin = times.to_text(claim.time), claim.seq, claim.decision
                        yield (state.address, name, _cell(frame, name, text), claim.id, claim.source, *period, *origin)


def retractions(ledger: Ledger, frame: Frame) -> Iterator[Row]:
    yield (
        "retraction",
        "claim",
        "entity",
        "field",
        "kind",
        "value",
        "reason",
        "actor_id",
        "actor",
        "recorded",
        "commit",
    )
    after, last = 0, frame.window.commit.last_id
    while ids := TermIndex(ledger.database, after, last).first([[terms.of_kind(RETRACT)]], _BATCH, False):
        entries, after = frame.entries(ledger.log.records(ids)), max(ids)
        claims = {record.id: record for record in ledger.log.records(entry.retracts or 0 for entry in entries)}
        for entry in entries:
            claim = claims[entry.retracts or 0]
            what = claim.entity, claim.type, claim.kind, _cell(frame, claim.type, claim.text)
            yield (
                entry.id,
                claim.id,
                *what,
                entry.reason,
                entry.actor.id,
                entry.actor.name,
                times.to_text(entry.record.time),
                entry.seq,
            )


def decisions_in(ledger: Ledger, frame: Frame) -> Iterator[Decision]:
    records = ledger.system_records(SystemType.DECISION, last=frame.window.commit.last_id)
    return (Decision(entry) for some in batches(records, _BATCH) for entry in frame.entries(some))


def decisions(ledger: Ledger, frame: Frame) -> Iterator[Row]:
    yield (
        "decision",
        "verdict",
        "entity",
        "field",
        "value",
        "rule_set",
        "version",
        "run",
        "claim",
        "note",
        "reviewer_id",
        "reviewer",
        "recorded",
    )
    for item in decisions_in(ledger, frame):
        entity, name, text = item.conclusion
        who = item.actor.id, item.actor.name, times.to_text(item.entry.record.time)
        yield (
            item.id,
            item.verdict.value,
            entity,
            name,
            _cell(frame, name, text),
            item.rule_set,
            item.version,
            item.run,
            item.claim,
            item.note,
            *who,
        )


TABLES: dict[str, Table] = {"facts.csv": facts, "retractions.csv": retractions, "decisions.csv": decisions}


def csv_bytes(table: Table, ledger: Ledger, frame: Frame) -> Iterator[bytes]:
    yield b"\xef\xbb\xbf"  # Without the mark, Excel reads UTF-8 as a Windows code page.
    yield from (line.encode() for line in csv_lines(table(ledger, frame)))
