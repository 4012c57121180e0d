"""Finding entities by their key or by any part of their label, whatever its case and accents."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

from ledger_core.errors import LedgerError
from ledger_core.facts import summaries
from ledger_core.facts.frame import Frame
from ledger_core.facts.naming import Name, label_text, name_of
from ledger_core.log.records import Record
from ledger_core.schema.model import EntityDef
from ledger_core.storage.summaries import NameRow, SummaryTables
from ledger_core.values.folding import folded
from ledger_core.values.refs import Ref
from ledger_core.values.text import checked_text

SEARCH_CHARS = 200


@dataclass(frozen=True, slots=True)
class Hit:
    ref: Ref
    name: Name
    also: str
    """The label that matched, if it is not the one that the entity has at this cut."""


def search(frame: Frame, text: str, limit: int, entity: EntityDef | None = None) -> list[Hit]:
    """Entities that hold every word: exact keys and labels first, then those that start so.

    It finds any that had been recorded by the frame's commit, also those that do not exist at its instant.
    """
    try:
        wanted = folded(checked_text(text, SEARCH_CHARS))
    except LedgerError as error:
        raise error.at("The search") from None
    hits = _search(frame, wanted, limit, entity)
    # Pages call an entity by its type and its key, as in "Company C002".
    first, _, rest = wanted.partition(" ")
    named = next((item for item in frame.schema.entities if folded(item.name) == first), None)
    if named and rest.strip() and entity in (None, named):
        hits += [hit for hit in _search(frame, rest.strip(), limit, named) if hit not in hits]
    return hits[:limit]


def _search(frame: Frame, wanted: str, limit: int, entity: EntityDef | None) -> list[Hit]:
    words = wanted.split()
    best: dict[str, tuple[int, int]] = {}
    for row in _candidates(frame, wanted, entity.prefix + "/" if entity else "", limit) if words else ():
        rank = (_rank(row, wanted), -row.id)
        best[row.address] = min(rank, best.get(row.address, rank))
    chosen = sorted(best, key=lambda address: (best[address][0], address))[:limit]
    found = frame.window.of_entities(chosen) if chosen else {}
    hits = [_hit(frame, address, records, words, -best[address][1]) for address, records in found.items()]
    return sorted(hits, key=lambda h: (bool(h.also), best[h.ref.address][0], not h.name.exists, folded(h.name.label)))


def _candidates(frame: Frame, wanted: str, prefix: str, limit: int) -> Iterator[NameRow]:
    reach, last, words = summaries.catch_up(frame), frame.window.commit.last_id, wanted.split()
    tables, covered = SummaryTables(frame.window.log.database), min(reach.last_id, last)
    unstored = (row for item in summaries.summaries_of(frame, covered, last, reach.labels) for row in item.names)
    drafted = summaries.drafted_names(frame, reach.labels)
    for row in chain(tables.starting_with(wanted, prefix, covered, 2 * limit), unstored, drafted):
        if row.address.startswith(prefix) and _holds(f"{row.key} {row.label}", words):
            yield row
    seen = set()
    for row in tables.containing(words, prefix, covered, limit):
        yield row
        seen.add(row.address)
        if len(seen) >= limit:
            return


def _holds(text: str, words: list[str]) -> bool:
    return all(word in text for word in words)


def _rank(row: NameRow, wanted: str) -> int:
    tests = (row.key == wanted, row.label == wanted, row.key.startswith(wanted) or row.label.startswith(wanted), True)
    return tests.index(True)


def _hit(frame: Frame, address: str, records: list[Record], words: list[str], entry_id: int) -> Hit:
    ref, name = frame.schema.ref_at(address), name_of(frame, frame.reduce(address, records), records)
    if _holds(folded(f"{ref.key} {name.label}"), words):
        return Hit(ref, name, "")
    matched = next(record for record in records if record.id == entry_id)
    return Hit(ref, name, label_text(frame, matched.type, matched.text or ""))
