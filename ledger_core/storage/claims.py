"""Finding claims and retractions through the indexes, no further than a given entry."""

from collections import Counter
from collections.abc import Iterator, Sequence

from ledger_core.log.records import Record
from ledger_core.storage.busy import BUSY, Known
from ledger_core.storage.log import ENTITY_ID, PAGE, TYPE_ID, Log
from ledger_core.storage.tables import INDEXED_PREFIX

STARTS_LIKE = (
    f"type = {TYPE_ID} AND substr(value, 1, {INDEXED_PREFIX}) = substr(?, 1, {INDEXED_PREFIX})"
    " AND entity IS NOT NULL AND value IS NOT NULL"
)
# `|| ''` stops SQLite from folding the comparison into the indexed expression, which would hide that index.
HAS_VALUE = STARTS_LIKE + " AND value || '' = ?"
HAS_TARGET = f"target = {ENTITY_ID} AND type = {TYPE_ID}"
# Here and below, `+ 0` keeps a mere filter from drawing the planner to that column's index.
_IS_CLAIM = "entity + 0 > 0"
_ACCEPTED = "decision > 0 AND 0 + id <= ?"

Probe = tuple[str, str | None, bool]
"""A predicate, perhaps a value, and whether that is a reference."""


def _past(prefix: str) -> str:
    """The first text after all addresses of an entity type: "0" follows "/"."""
    return prefix + "0"


class ClaimIndex:
    def __init__(self, log: Log, last_id: int) -> None:
        self._log = log
        self._last = last_id

    def _addresses(self, clause: str, *parameters: object) -> set[str]:
        entities = f"SELECT entity + 0 FROM @entries WHERE {clause} AND {_IS_CLAIM} AND 0 + id <= ?"
        sql = f"SELECT address FROM @entities WHERE id IN [{entities}]"
        return set(self._log.database.column(sql, [*parameters, self._last]))

    def of_entities(self, addresses: Sequence[str]) -> list[Record]:
        busy = self._log.busy.known
        records = self._read([address for address in addresses if address not in busy] if busy else addresses)
        for address, count in Counter(record.entity for record in records).items() if len(records) >= BUSY else ():
            if address and count >= BUSY:
                self._keep(address, [record for record in records if record.entity == address])
        for address in busy.keys() & addresses if busy else ():
            records += self._of_busy(address, busy[address])
        return records

    def _of_busy(self, address: str, known: Known) -> list[Record]:
        if self._last <= known.last_id:
            return [record for record in known.records if record.id <= self._last]
        clause = f"entity = {ENTITY_ID} AND #id > ? AND #id <= ? ORDER BY #id"
        records = [*known.records, *self._log.select(clause, [address, known.last_id, self._last])]
        self._keep(address, records)
        return records

    def _keep(self, address: str, records: list[Record]) -> None:
        if not self._log.database.writing:
            self._log.busy.keep(address, self._last, records)

    def _read(self, addresses: Sequence[str]) -> list[Record]:
        if len(addresses) <= 1:
            return self._log.of_entity(addresses[0], self._last) if addresses else []
        return self._log.of_entities(addresses, self._last)

    def of_type(self, name: str, *, endings_only: bool = False) -> Iterator[Record]:
        """The claims and retractions of one predicate, in log order."""
        kinds = "AND kind <> 'create'" if endings_only else ""
        clause = f"type = {TYPE_ID} AND {_IS_CLAIM} {kinds} AND #id > ? AND #id <= ? ORDER BY #id LIMIT ?"
        after = 0
        while page := self._log.select(clause, [name, after, self._last, PAGE]):
            yield from page
            after = page[-1].id

    def has_type(self, name: str) -> bool:
        sql = f"SELECT 1 FROM @entries WHERE type = {TYPE_ID} AND {_IS_CLAIM} AND #id <= ? LIMIT 1"
        return bool(self._log.database.rows(sql, [name, self._last]))

    def has_accepted(self) -> bool:
        return bool(self._log.database.rows(f"SELECT 1 FROM @entries WHERE {_ACCEPTED} LIMIT 1", [self._last]))

    def accepted(self) -> list[Record]:
        return self._log.select(_ACCEPTED, [self._last])

    def addresses(self, prefix: str, after: str, limit: int) -> list[str]:
        """Addresses of a type that some entry mentions, at any time, in order."""
        sql = "SELECT address FROM @entities WHERE address > ? AND address < ? ORDER BY address LIMIT ?"
        return self._log.database.column(sql, [max(after, prefix + "."), _past(prefix), limit])

    def with_type(self, name: str) -> set[str]:
        return self._addresses(f"type = {TYPE_ID}", name)

    def with_value(self, predicate: str, text: str) -> set[str]:
        return self._addresses(HAS_VALUE, predicate, text, text)

    def with_target(self, predicate: str, target: str) -> set[str]:
        return self._addresses(HAS_TARGET, target, predicate)

    def written_between(self, after: int, last: int) -> set[str]:
        return self._addresses("id > ? AND id <= ?", after, last)

    def starting_or_lapsing(self, after: int, last: int) -> set[str]:
        """Entities with a claim whose valid period starts or ends after one instant and by another."""
        undated = self._log.commit_at(after).last_id, self._log.commit_at(last).last_id
        return (
            self._addresses("id > ? AND id <= ? AND valid_from IS NULL", *undated)
            | self._addresses("valid_from > ? AND valid_from <= ?", after, last)
            | self._addresses("valid_to > ? AND valid_to <= ?", after, last)
        )
