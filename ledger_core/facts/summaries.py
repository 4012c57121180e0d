"""Keeping the counts and the names up with the log.

No write waits for them. A reader brings them up to date, and reads from the log whatever it could not store.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from itertools import groupby, islice

from ledger_core import limits
from ledger_core.errors import ErrorCode, LedgerError
from ledger_core.facts.frame import Frame
from ledger_core.facts.naming import label_text
from ledger_core.facts.spans import OPEN, Span, existence, standing_spans
from ledger_core.facts.views import EVERYTHING
from ledger_core.log.records import ADD, CREATE, DELETE, REMOVE, RETRACT, SET, Record
from ledger_core.storage.claims import ClaimIndex
from ledger_core.storage.database import Row
from ledger_core.storage.grams import SEGMENT
from ledger_core.storage.log import END
from ledger_core.storage.summaries import NameRow, Reach, SummaryTables, gram_rows
from ledger_core.values.folding import folded

LABEL_CHARS = 2_000
"""How much of a label a search looks at."""
COUNTED_UNDER_A_VIEW = 1_000
SEGMENTS_AT_ONCE = 2
_LOCK_SECONDS = 0.02
_CANNOT_STORE = (ErrorCode.LEDGER_BUSY, ErrorCode.STORAGE_FULL, ErrorCode.STORAGE_FAILED)


@dataclass
class Summary:
    """What the entries after one and up to another add."""

    after: int
    last: int
    headcounts: Counter[tuple[int, int, str]] = field(default_factory=Counter)
    names: list[NameRow] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class Headcount:
    number: int
    exact: bool = True
    """If not, there are at least that many."""


def summaries_of(frame: Frame, after: int, last: int, labels: frozenset[str]) -> Iterator[Summary]:
    """Straight from the log, a segment at a time."""
    while after < last:
        summary = Summary(after, min(last, (after + 1) // SEGMENT * SEGMENT + SEGMENT - 1))
        _summarise(frame, summary, labels)
        yield summary
        after = summary.last


def _summarise(frame: Frame, summary: Summary, labels: frozenset[str]) -> None:
    log = frame.window.log
    news: dict[str, list[Record]] = defaultdict(list)
    for record in (record for page in log.pages(summary.after, summary.last) for record in page):
        if record.entity is not None:
            news[record.entity].append(record)
    earlier: dict[str | None, list[Record]] = defaultdict(list)
    for record in ClaimIndex(log, summary.after).of_entities(list(news)) if news and summary.after else ():
        earlier[record.entity].append(record)
    for address, records in news.items():
        prefix = address.partition("/")[0]
        for seq, instant, change in _comings_and_goings(earlier[address], records):
            summary.headcounts[seq, instant, prefix] += change
        summary.names += _names(frame, address, records, labels, first=not earlier[address])
    summary.names.sort()


def _names(frame: Frame, address: str, news: list[Record], labels: frozenset[str], first: bool) -> list[NameRow]:
    """A row for an entity's first entry, and one for each label that it is given."""
    said = {news[0].id: ""} if first else {}
    for record in news:
        if record.type in labels and record.kind in (SET, ADD):
            said[record.id] = folded(label_text(frame, record.type, record.text or "")[:LABEL_CHARS])
    key = folded(frame.schema.ref_at(address).key) if said else ""
    return [NameRow(entry_id, address, key, label) for entry_id, label in said.items()]


def drafted_names(frame: Frame, labels: frozenset[str]) -> Iterator[NameRow]:
    for draft in frame.window.drafts:
        if draft.entity is not None:
            yield from _names(frame, draft.entity, [draft], labels, first=True)


def _comings_and_goings(earlier: list[Record], news: list[Record]) -> Iterator[tuple[int, int, int]]:
    """For each commit, the valid instants at which the entity now counts one more or one less than it did."""
    first = news[0]
    lasts = not earlier and first.kind in (CREATE, SET, ADD) and first.decision is None and first.valid_to is None
    if lasts and all(_leaves_alive(record, first) for record in news):  # As nearly every new entity does.
        yield first.seq, first.start, 1
        return
    seen = list(earlier)
    spans, keeper = _life(seen)
    for seq, group in groupby(news, key=lambda record: record.seq):
        seen += (written := list(group))
        if keeper is None or not all(_leaves_alive(record, keeper) for record in written):
            before, (spans, keeper) = spans, _life(seen)
            for sign, some in ((-1, before), (1, spans)) if before != spans else ():
                yield from ((seq, start, sign) for start, _ in some)
                yield from ((seq, end, -sign) for _, end in some if end != OPEN)


def _life(records: Sequence[Record]) -> tuple[list[Span], Record | None]:
    """When the entity exists, and a claim that keeps it alive for good from that claim's start."""
    standing = standing_spans(records, EVERYTHING) if records else []
    lasting = (c for c, spans in standing if c.decision is None and spans and spans[0] == (c.start, OPEN))
    return existence(standing), next(lasting, None)


def _leaves_alive(record: Record, keeper: Record) -> bool:
    """Whether an entry cannot change when the entity exists, which spares a busy one a reduction for each commit."""
    if record.kind in (RETRACT, DELETE) or record.start < keeper.start:
        return False
    return record.kind != REMOVE or keeper.kind == CREATE or record.type != keeper.type


def usable_reach(frame: Frame) -> Reach:
    """How far the stored names serve. If a field with earlier values has become a label, they serve for nothing."""
    log = frame.window.log
    stored = SummaryTables(log.database).reach()
    wanted = frozenset(item.predicate(item.label_field.name) for item in frame.schema.entities if item.label_field)
    if any(ClaimIndex(log, stored.last_id).has_type(name) for name in wanted - stored.labels):
        return Reach(0, wanted)
    return Reach(stored.last_id, stored.labels | wanted)


def catch_up(frame: Frame, lock_seconds: float = _LOCK_SECONDS, segments: int | None = None) -> Reach:
    """Stores the summaries up to a frame's commit, or some `segments` of them. Each holds the writer lock briefly.

    It gives way at once to a writer, and to another reader that does the same. Gives how far they now reach.
    """
    database, reach = frame.window.log.database, usable_reach(frame)
    tables = SummaryTables(database)
    if reach.last_id >= frame.window.commit.last_id or database.writing:
        return reach
    try:
        for summary in islice(summaries_of(frame, reach.last_id, frame.window.commit.last_id, reach.labels), segments):
            grams = gram_rows(summary.names)
            with database.transaction(lock_seconds):
                if usable_reach(frame) != reach:
                    break
                if not reach.last_id:
                    tables.clear()
                reach = reach._replace(last_id=summary.last)
                tables.extend(reach, summary.headcounts, summary.names, grams)
    except LedgerError as error:
        if error.code not in _CANNOT_STORE:
            raise
    return usable_reach(frame)


def rebuild(head: Frame, lock_seconds: float = limits.LOCK_SECONDS) -> None:
    database = head.window.log.database
    with database.transaction(lock_seconds):
        SummaryTables(database).clear()
    catch_up(head, lock_seconds)


def is_far_behind(frame: Frame, reach: Reach) -> bool:
    """Whether catching up takes longer than a page should."""
    return frame.window.commit.last_id - reach.last_id > SEGMENTS_AT_ONCE * SEGMENT


def headcounts(frame: Frame, *, wait: bool = True) -> dict[str, Headcount]:
    """By the name of each entity type, how many exist. Without `wait`, a count that would take long is not exact."""
    if frame.view.filters or (not wait and is_far_behind(frame, usable_reach(frame))):
        return {entity.name: _count_some(frame, entity.prefix) for entity in frame.schema.entities}
    catch_up(frame)
    covered, counts = SummaryTables(frame.window.log.database).headcount(frame.seq, frame.instant)
    for summary in summaries_of(frame, covered, frame.window.commit.last_id, frozenset()):
        for (_, instant, prefix), change in summary.headcounts.items():
            counts[prefix] = counts.get(prefix, 0) + (change if instant <= frame.instant else 0)
    for address, records in frame.window.of_entities(sorted(frame.window.drafted_entities())).items():
        prefix, stored = address.partition("/")[0], [record for record in records if record.seq <= frame.seq]
        change = frame.reduce(address, records).exists - frame.reduce(address, stored).exists
        counts[prefix] = counts.get(prefix, 0) + change
    return {entity.name: Headcount(counts.get(entity.prefix, 0)) for entity in frame.schema.entities}


def _count_some(frame: Frame, prefix: str) -> Headcount:
    """Without the stored counts, which know no views, only the first entities are reduced."""
    addresses = list(islice(frame.window.addresses(prefix), COUNTED_UNDER_A_VIEW + 1))
    number = sum(state.exists for state in frame.states(addresses[:COUNTED_UNDER_A_VIEW]))
    return Headcount(number, len(addresses) <= COUNTED_UNDER_A_VIEW)


def first_difference(head: Frame, lock_seconds: float = limits.LOCK_SECONDS) -> str | None:
    """Where the stored summaries are not what the log gives, in words. It takes the lock only if they moved."""
    database = head.window.log.database
    tables = SummaryTables(database)
    reach = tables.reach()
    if (difference := _difference(head, tables, reach)) is None or tables.reach() == reach:
        return difference
    with database.transaction(lock_seconds):
        return _difference(head, tables, tables.reach())


def _difference(head: Frame, tables: SummaryTables, reach: Reach) -> str | None:
    stored_counts, stored_grams = tables.every_headcount(), sum(map(_weight, tables.grams))
    if reach.last_id > max(head.window.log.head().last_id, 0) or tables.names_between(reach.last_id, END):
        return "they reach past the entries that they cover"
    if stray := tables.misplaced_name():
        return f"the name for entry {stray.id} is out of its place"
    counts: Counter[tuple[int, int, str]] = Counter()
    for summary in summaries_of(head, 0, reach.last_id, reach.labels):
        if odd := set(summary.names) ^ set(tables.names_between(summary.after, summary.last)):
            return f"the name for entry {min(odd).id} is not as the log has it"
        counts.update(summary.headcounts)
        stored_grams -= sum(map(_weight, gram_rows(summary.names)))
    if odd_counts := {item for item in counts.items() if item[1]} ^ set(stored_counts.items()):
        return f"the number of entities at commit {min(odd_counts)[0][0]} is not as the log has it"
    return "the search index is not as the log has it" if stored_grams else None


def _weight(row: Row) -> int:
    return int.from_bytes(sha256(repr(tuple(row)).encode()).digest()[:16])
