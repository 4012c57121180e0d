"""History as rows, for a terminal or a spreadsheet."""

from collections.abc import Iterable, Iterator, Sequence

from ledger_core import Cut, EntityChange, Ref
from ledger_core.facts import listing
from ledger_core.facts.naming import names_of
from ledger_core.log.streams import batches
from ledger_core.schema.model import EntityDef, FieldDef

CHANGE_COLUMNS = ("change", "entity", "key", "field", "old", "new", "cause")
_BATCH = 200

Row = tuple[object, ...]
Table = tuple[Sequence[str], Iterator[Row]]


def change_rows(changes: Iterable[EntityChange]) -> Iterator[Row]:
    for change in changes:
        each: list[Row] = [(item.field, item.old, item.new, item.correction) for item in change.fields]
        for *what, correction in each or [(None, None, None, change.correction)]:
            yield change.change, change.ref.entity, change.ref.key, *what, "correction" if correction else "world"


def change_table(old: Cut, new: Cut, changes: Iterable[EntityChange]) -> Table:
    """The rows of `change_rows`, with each entity named as it was on its side, and the commit."""

    def rows() -> Iterator[Row]:
        for some in batches(changes, _BATCH):
            before = _Names(old, [*(c.ref for c in some), *(item.old for change in some for item in change.fields)])
            after = _Names(new, [*(c.ref for c in some), *(item.new for change in some for item in change.fields)])
            for change in some:
                ends: list[Row] = [(before.of(item.old), after.of(item.new), item.seq) for item in change.fields]
                for row, end in zip(change_rows([change]), ends or [(None, None, change.seq)], strict=True):
                    yield *row, (before if change.change == "removed" else after).of(change.ref), *end

    return (*CHANGE_COLUMNS, "name", "old_name", "new_name", "commit"), rows()


def entity_table(
    cut: Cut, entity: EntityDef, fields: Sequence[FieldDef], filters: Sequence[listing.Filter], *, names: bool
) -> Table:
    """A reference is a key, as an import takes it. With `names`, a last column for each names what it points to."""
    columns = [*(part.name for part in entity.identity), *(item.name for item in fields)]
    linked = [item.name for item in fields if item.target and names]

    def rows() -> Iterator[Row]:
        for some in batches(map(cut.frame.snapshot, listing.every(cut.frame, entity, filters)), _BATCH):
            known = _Names(cut, (snapshot[name] for snapshot in some for name in linked))
            for snapshot in some:
                yield *(snapshot[name] for name in columns), *(known.of(snapshot[name]) for name in linked)

    return [*columns, *(f"{name} (name)" for name in linked)], rows()


class _Names:
    def __init__(self, cut: Cut, values: Iterable[object]) -> None:
        self._names = names_of(cut.frame, {ref.address for value in values for ref in _refs(value)})

    def of(self, value: object) -> object:
        labels = [self._names[ref.address].label or ref.key for ref in _refs(value)]
        return frozenset(labels) if len(labels) > 1 else next(iter(labels), None)


def _refs(value: object) -> list[Ref]:
    return [item for item in (value if isinstance(value, frozenset) else [value]) if isinstance(item, Ref)]
