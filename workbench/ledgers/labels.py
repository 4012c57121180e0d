"""Entities by the names that they had at a cut."""

import heapq
from collections.abc import Iterable, Mapping

from ledger_core import Cut, Entry, Ref
from ledger_core.facts.naming import Name, name_of, names_of
from ledger_core.facts.reduction import EntityState
from ledger_core.values.spreadsheets import plain_text

SHOWN_OF_A_SET = 20


def first_of(values: frozenset[object]) -> list[object]:
    """Those of a multi field's values that one cell shows."""
    return heapq.nsmallest(SHOWN_OF_A_SET, values, key=plain_text)


class Labels:
    """Call `load` with all that a page will show, so that it costs one read."""

    def __init__(self, cut: Cut) -> None:
        self._frame = cut.frame
        self._names: dict[str, Name] = {}

    def load(self, values: Iterable[object]) -> None:
        """Takes any values, and looks up those that are references."""
        each = (item for value in values for item in (first_of(value) if isinstance(value, frozenset) else [value]))
        wanted = {item.address for item in each if isinstance(item, Ref) and item.address not in self._names}
        self._names |= names_of(self._frame, wanted)

    def load_entries(self, entries: Iterable[Entry]) -> None:
        self.load(value for entry in entries for value in (entry.ref, entry.value))

    def learn(self, state: EntityState) -> None:
        """Spares the read for an entity that is already reduced."""
        if state.exists:
            self._names[state.address] = name_of(self._frame, state, [])

    def know(self, names: Mapping[str, Name]) -> None:
        self._names |= names

    def name(self, ref: Ref) -> Name:
        if ref.address not in self._names:
            self.load([ref])
        return self._names[ref.address]

    def exists(self, ref: Ref) -> bool:
        return self.name(ref).exists

    def of(self, ref: Ref) -> str:
        return self.name(ref).label or f"{ref.entity} {ref.key}"
