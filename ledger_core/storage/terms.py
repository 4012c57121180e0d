"""The sets of entry ids that event queries combine, and the projection that indexes tags and data."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from hashlib import sha256

import msgspec

from ledger_core.log.records import EVENT, RETRACT, Record
from ledger_core.storage.claims import HAS_TARGET, HAS_VALUE
from ledger_core.storage.database import Database
from ledger_core.storage.log import ENTITY_ID, PAGE, TYPE_ID
from ledger_core.values.json import canonical_json

_PLAIN_TERM_CHARS = 200
_SAMPLE = 500
_members = msgspec.json.Decoder(dict[str, msgspec.Raw]).decode


def _tag_term(tag: str) -> str:
    return "t" + tag


def _data_term(key: str, value: object) -> str:
    return _pair_term(canonical_json([key, value]))


def _pair_term(text: str) -> str:
    return "d" + text if len(text) <= _PLAIN_TERM_CHARS else "h" + sha256(text.encode()).hexdigest()


def terms_of(record: Record) -> Iterator[str]:
    if record.tags:
        yield from map(_tag_term, json.loads(record.tags))
    if record.kind == EVENT and (text := record.value or "").startswith("{"):
        # The text is canonical already, so each member's own text is too.
        yield from (_pair_term(msgspec.json.encode(pair).decode()) for pair in _members(text).items())


@dataclass(frozen=True, slots=True)
class IdSet:
    """The ids of the entries that meet one condition, in log order, and the index that holds them."""

    index: str
    table: str
    where: str
    parameters: tuple[object, ...] = ()
    id: str = "#id"


Condition = Sequence[IdSet]
"""An entry meets a condition if it is in any of its sets."""

EVERY_ENTRY = IdSet("log", "entries", "id > 0", id="id")


def of_type(name: str) -> IdSet:
    return IdSet("entries_by_type", "entries", f"type = {TYPE_ID}", (name,))


def of_entity(address: str) -> IdSet:
    return IdSet("entries_by_entity", "entries", f"entity = {ENTITY_ID}", (address,))


def with_tag(tag: str) -> IdSet:
    return IdSet("terms", "terms", "term = ?", (_tag_term(tag),), "id")


def with_data(key: str, value: object) -> IdSet:
    return IdSet("terms", "terms", "term = ?", (_data_term(key, value),), "id")


def with_value(predicate: str, text: str) -> IdSet:
    return IdSet("entries_by_value", "entries", HAS_VALUE, (predicate, text, text))


def with_target(predicate: str, address: str) -> IdSet:
    return IdSet("entries_by_target", "entries", HAS_TARGET, (address, predicate))


def of_kind(kind: str) -> IdSet:
    if kind == RETRACT:
        return IdSet("entries_that_retract", "entries", "kind = 'retract' AND retracts IS NOT NULL")
    return IdSet("log", "entries", "kind = ?", (kind,), "id")


def retracting(claim_id: int) -> IdSet:
    return IdSet("entries_by_retracted", "entries", "retracts = ?", (claim_id,))


def retracted_because(reason: str) -> IdSet:
    retractions = of_kind(RETRACT)
    return IdSet(retractions.index, "entries", retractions.where + " AND reason = ?", (reason,))


class TermIndex:
    """Intersections of id sets, among the entries after `after` and up to `last`."""

    def __init__(self, database: Database, after: int, last: int) -> None:
        self._database = database
        self._bounds = (after, last)

    def _members(self, ids: IdSet) -> str:
        return f"FROM @{ids.table} d WHERE {ids.where} AND {ids.id} > ? AND {ids.id} <= ?"

    def size(self, ids: IdSet, at_most: int | None = None) -> int:
        limit = f"LIMIT {at_most}" if at_most else ""
        sql = f"SELECT count(*) FROM (SELECT 1 {self._members(ids)} {limit}) members"
        return int(self._database.value(sql, [*ids.parameters, *self._bounds]))

    def leading(self, conditions: Sequence[Condition]) -> Condition:
        """The condition whose sets are walked; the others are only probed. It is the smallest by a sample."""
        indexed = [item for item in conditions if all(ids.index != "log" for ids in item)] or list(conditions)
        if len(indexed) == 1:
            return indexed[0]
        if len(indexed) == 2 and all(ids.index == "entries_by_type" for ids in indexed[1]):
            # The entries that give a field one value are among those of its type, so they need no counting.
            unrelated = [ids for ids in indexed[0] if ids.index not in ("entries_by_value", "entries_by_target")]
            if len(unrelated) < len(indexed[0]) and not any(self.size(ids, 1) for ids in unrelated):
                return indexed[0]
        return min(indexed, key=lambda item: sum(self.size(ids, _SAMPLE) for ids in item))

    def first(self, conditions: Sequence[Condition], limit: int, backwards: bool) -> set[int]:
        """Ids that meet every condition, among them the first `limit`."""
        if not all(conditions):
            return set()
        leading = self.leading(conditions)
        others = [item for item in conditions if item is not leading]
        probes = "".join(f" AND ({' OR '.join(map(_probe, item))})" for item in others)
        probed = [value for item in others for ids in item for value in ids.parameters]
        found: set[int] = set()
        for ids in leading:
            order = f"ORDER BY {ids.id} {'DESC' if backwards else 'ASC'} LIMIT ?"
            sql = f"SELECT id {self._members(ids)}{probes} {order}"
            found.update(self._database.column(sql, [*ids.parameters, *self._bounds, *probed, limit]))
        return found


def _probe(ids: IdSet) -> str:
    return f"(SELECT 1 FROM @{ids.table} WHERE {ids.where} AND {ids.id} = d.id) IS NOT NULL"


class TermAudit:
    """Compares the stored terms with those that the log gives, keeping one number for each entry that has any."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._balance: dict[int, int] = {}

    def _shift(self, term: str, entry_id: int, sign: int) -> None:
        weight = int.from_bytes(sha256(term.encode()).digest()[:16])
        if balance := self._balance.pop(entry_id, 0) + sign * weight:
            self._balance[entry_id] = balance

    def expect(self, record: Record) -> None:
        for term in terms_of(record):
            self._shift(term, record.id, 1)

    def first_difference(self, last_id: int) -> int | None:
        sql = "SELECT term, id FROM @terms WHERE (term, id) > (?, ?) ORDER BY term, id LIMIT ?"
        after: Sequence[object] = ("", 0)
        while rows := self._database.rows(sql, [*after, PAGE]):
            for term, entry_id in rows:
                if entry_id <= last_id:
                    self._shift(term, entry_id, -1)
            after = rows[-1]
        return min(self._balance, default=None)
