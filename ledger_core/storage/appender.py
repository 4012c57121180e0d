"""Turning records into rows, inside a transaction that holds the writer lock."""

import os
from collections.abc import Iterable, Iterator, Sequence
from hashlib import sha256

from msgspec.structs import asdict, astuple

from ledger_core.log.leaves import SALT_BYTES, commit_leaf, entry_leaf
from ledger_core.log.merkle import leaf_hash
from ledger_core.log.records import EVENT, CommitRecord, Record
from ledger_core.log.streams import batches
from ledger_core.storage.database import SLICE, Columns, Database
from ledger_core.storage.log import COMMIT_COLUMNS
from ledger_core.storage.terms import terms_of
from ledger_core.storage.tree import BLOCK, Tree, whole_blocks

_COMMIT_COLUMNS = (*COMMIT_COLUMNS.split(", "), "salt", "hash")
_COPIED_AT_ONCE = 10_000
_REMEMBERED_IDS = 50_000


def _salts(count: int) -> list[bytes]:
    random = os.urandom(SALT_BYTES * count)
    return [random[start : start + SALT_BYTES] for start in range(0, len(random), SALT_BYTES)]


class Appender:
    """One serves a ledger for good. It remembers integer ids, so call `forget` after a rollback."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._type_ids: dict[str, int] = {}
        self._entity_ids: dict[str, int] = {}
        self._blocks: dict[int, bytes] = {}
        """Roots of blocks of leaves that were just written, which the tree then need not read back."""

    def forget(self) -> None:
        self._type_ids.clear()
        self._entity_ids.clear()
        self._blocks.clear()

    def append(self, records: Sequence[Record], salts: Sequence[bytes] = ()) -> None:
        """Salts are given only when leaves are copied from another log."""
        if len(self._entity_ids) + len(self._type_ids) > _REMEMBERED_IDS:
            self._type_ids, self._entity_ids = {}, {}
        self._number_types(records)
        self._number_entities(records)
        if len(records) == 1:
            self._append_one(records[0], salts[0] if salts else os.urandom(SALT_BYTES))
        elif len(records) > SLICE:
            self._database.insert_slices("entries", self._slices(records, salts))
        else:
            columns = self._columns(records, salts)
            self._database.insert_columns("entries", columns)
            self._keep_blocks(records, columns["hash"], 0)
        self.index(records)

    def _append_one(self, record: Record, salt: bytes) -> None:
        """What `_columns` gives, for a fraction of its work."""
        row = {name: cell for name, cell in asdict(record).items() if cell is not None}
        row["type"], row["salt"], row["hash"] = self._type_ids[record.type], salt, leaf_hash(entry_leaf(record, salt))
        for name in ("entity", "target"):
            if name in row:
                row[name] = self._entity_ids[row[name]]
        self._database.insert("entries", tuple(row), [tuple(row.values())])

    def _slices(self, records: Sequence[Record], salts: Sequence[bytes]) -> Iterator[Columns]:
        hashes: list[bytes] = []
        for start in range(0, len(records), SLICE):
            columns = self._columns(records[start : start + SLICE], salts[start : start + SLICE])
            hashes += columns["hash"]
            self._keep_blocks(records, hashes, max(0, start - BLOCK + 1))
            yield columns

    def _keep_blocks(self, records: Sequence[Record], hashes: Sequence[bytes], start: int) -> None:
        if len(hashes) >= BLOCK and records[-1].id - records[0].id == len(records) - 1:
            self._blocks |= whole_blocks(records[start].id, hashes[start:])

    def _columns(self, records: Sequence[Record], salts: Sequence[bytes]) -> Columns:
        salts = salts or _salts(len(records))
        # Binding a NULL costs as much as binding a value, and most columns are NULL throughout.
        nulls = (None,) * len(records)
        every = zip(Record.__struct_fields__, zip(*map(astuple, records), strict=True), strict=True)
        columns: Columns = {name: cells for name, cells in every if cells != nulls}
        for name, numbers in (("type", self._type_ids), ("entity", self._entity_ids), ("target", self._entity_ids)):
            if name in columns:
                columns[name] = list(map(numbers.get, columns[name]))
        columns["salt"] = salts
        columns["hash"] = [sha256(b"\x00" + leaf).digest() for leaf in map(entry_leaf, records, salts)]
        return columns

    def copy(self, leaves: Iterable[tuple[Record | CommitRecord, bytes]]) -> Iterator[int]:
        """Appends another log's leaves with their salts, in batches. Yields after each how many it has taken."""
        headers: list[tuple[CommitRecord, bytes]] = []
        taken = 0
        for some in batches(leaves, _COPIED_AT_ONCE):
            headers += [(item, salt) for item, salt in some if isinstance(item, CommitRecord)]
            if entries := [(item, salt) for item, salt in some if isinstance(item, Record)]:
                self.append([item for item, _ in entries], [salt for _, salt in entries])
            for header in headers[:-1]:
                self.finish(*header)
            headers, taken = headers[-1:], taken + len(some)
            yield taken
        for header in headers:
            self.finish(*header)

    def index(self, records: Sequence[Record]) -> None:
        if terms := [(term, r.id) for r in records if r.tags or r.kind == EVENT for term in terms_of(r)]:
            self._database.insert("terms", ("term", "id"), terms)

    def finish(self, commit: CommitRecord, salt: bytes = b"") -> None:
        """Writes the header, which is what makes the entries part of the log."""
        salt = salt or os.urandom(SALT_BYTES)
        self._database.publishing(commit.count)
        row = (*astuple(commit), salt, leaf_hash(commit_leaf(commit, salt)))
        self._database.insert("commits", _COMMIT_COLUMNS, [row])
        if commit.position // BLOCK < (commit.last_id + 1) // BLOCK:
            Tree(self._database, self._blocks).extend(commit.position, commit.last_id + 1)

    def _number_types(self, records: Sequence[Record]) -> None:
        for record in records:
            if (name := record.type) in self._type_ids:
                continue
            number = self._database.value("SELECT id FROM @entry_types WHERE name = ?", [name])
            if number is None:
                number = self._database.value("SELECT coalesce(max(id), 0) + 1 FROM @entry_types")
                self._database.insert("entry_types", ("id", "name"), [(number, name)])
            self._type_ids[name] = number

    def _number_entities(self, records: Sequence[Record]) -> None:
        """A new entity takes its number from the first entry that mentions it, which spares a counter."""
        known = self._entity_ids
        new: dict[str, int] = {}
        for record in records:
            if record.entity is not None and record.entity not in known:
                new.setdefault(record.entity, 2 * record.id)
            if record.target is not None and record.target not in known:
                new.setdefault(record.target, 2 * record.id + 1)
        if new:
            test, wanted = ("= ?", next(iter(new))) if len(new) == 1 else ("IN (?*)", list(new))
            known.update(self._database.rows(f"SELECT address, id FROM @entities WHERE address {test}", [wanted]))
            if rows := [(address, number) for address, number in new.items() if address not in known]:
                self._database.insert("entities", ("address", "id"), rows)
                known.update(rows)
