"""Raw inserts into the ledger's own tables and indexes: no checks, no leaves, no hashing and no tree."""

import os
from collections.abc import Sequence

from benchmarks.databases import Place
from benchmarks.peers.ours import location
from benchmarks.peers.work import FIELD_NAMES, Change
from ledger_core.storage.opening import open_database

_ENTRY = ("id", "seq", "time", "type", "entity", "kind", "value", "salt", "hash")
_COMMIT = ("seq", "time", "position", "count", "schema_id", "actor_id", "actor_name", "salt", "hash")
_TYPES = {name: number for number, name in enumerate(FIELD_NAMES)}
_TIME = 1_800_000_000_000_000
_WAIT_SECONDS = 30


class Floor:
    def __init__(self, place: Place) -> None:
        self._database = open_database(location(place), create=True, timeout=_WAIT_SECONDS)
        self._salt, self._hash = os.urandom(16), os.urandom(32)
        self._seq = self._last_id = 0

    def insert(self, entities: Sequence[Change]) -> None:
        self._write(entities, [(int(key[1:]), f"company/code={key}") for key, _ in entities])

    def update(self, changes: Sequence[Change]) -> None:
        self._write(changes, [])

    def prepare(self, keys: Sequence[str]) -> None:
        """An entity's number is in its key."""

    def _write(self, changes: Sequence[Change], new: list[tuple[int, str]]) -> None:
        seq, position, sealing = self._seq + 1, self._last_id + 1, (self._salt, self._hash)
        facts = ((_TYPES[name], int(key[1:]), str(value)) for key, values in changes for name, value in values.items())
        rows = [
            (entry_id, seq, _TIME + seq, kind, number, "set", text, *sealing)
            for entry_id, (kind, number, text) in enumerate(facts, position + 1)
        ]
        with self._database.transaction(_WAIT_SECONDS):
            self._database.insert("entities", ("id", "address"), new)
            self._database.insert("entries", _ENTRY, rows)
            self._database.insert("commits", _COMMIT, [(seq, _TIME + seq, position, len(rows), 0, "a", "a", *sealing)])
        self._seq, self._last_id = seq, position + len(rows)
