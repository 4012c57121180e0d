"""Entities by the names that they had at a cut."""

from collections.abc import Iterable

from ledger_core import Cut, Ref
from ledger_core.facts.reduction import EntityState
from ledger_core.values.spreadsheets import plain_text


class Labels:
    """Call `load` with all that a page will show, so that it costs one read."""

    def __init__(self, cut: Cut) -> None:
        self._cut = cut
        self._labels: dict[str, str | None] = {}

    def load(self, values: Iterable[object]) -> None:
        """Takes any values, and looks up those that are references."""
        each = (item for value in values for item in (value if isinstance(value, frozenset) else [value]))
        wanted = {item.address for item in each if isinstance(item, Ref)} - self._labels.keys()
        for state in self._cut.frame.states(sorted(wanted)):
            self.learn(state)

    def learn(self, state: EntityState) -> None:
        schema = self._cut.schema
        entity = schema.entity_at(state.address)
        field = entity.label_field
        name = entity.predicate(field.name) if field else ""
        texts = sorted(state.texts(name, field.multi)) if field else []
        label = plain_text(schema.decode(name, texts[0])).strip() if texts else ""
        self._labels[state.address] = label if state.exists else None

    def exists(self, ref: Ref) -> bool:
        self.load([ref])
        return self._labels[ref.address] is not None

    def of(self, ref: Ref) -> str:
        self.load([ref])
        return self._labels[ref.address] or f"{ref.entity} {ref.key}"
