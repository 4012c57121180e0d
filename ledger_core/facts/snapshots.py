"""One entity as a cut shows it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NoReturn

from ledger_core.errors import ErrorCode, LedgerError, suggestion
from ledger_core.facts.reduction import EntityState, last_of_each_source
from ledger_core.log.entries import Entry
from ledger_core.log.records import Record
from ledger_core.schema.model import FieldDef, Schema
from ledger_core.values.refs import Ref


@dataclass(frozen=True, slots=True)
class Supply:
    """A value, and the claims that give it. Each claim has its actor, time and source."""

    value: Any
    claims: tuple[Entry, ...]


class _ReadOnly(LedgerError, AttributeError):
    pass


def field_value(schema: Schema, predicate: str, item: FieldDef, texts: Iterable[str]) -> Any:
    """A frozenset for a multi field; for a single one the value, or None."""
    values = [schema.decode(predicate, text) for text in texts]
    return frozenset(values) if item.multi else values[0] if values else None


class Snapshot:
    """Identity values and fields are attributes, and items too: `company.name`, `company["name"]`.

    A field hides a method of the same name, which is then reached through the class:
    `Snapshot.provenance(company, "name")`.
    """

    __slots__ = ("__address__", "__dict__", "_entries", "_ref", "_schema", "_state")
    __address__: str
    _entries: Callable[[Iterable[Record]], list[Entry]]
    _ref: Ref
    _schema: Schema
    _state: EntityState

    def __init__(self, state: EntityState, schema: Schema, entries: Callable[[Iterable[Record]], list[Entry]]):
        ref = schema.ref_at(state.address)
        values, standing = dict(ref.identity), state.standing
        latest_wins = state.exists and state.view.choose == "recency"
        for predicate in schema.fields_of[ref.entity]:
            name, item = predicate.name, predicate.field
            if latest_wins and not predicate.multi:
                claims = standing.get(name)
                values[item.name] = schema.decode(name, claims[-1].text or "") if claims else None
            else:
                values[item.name] = field_value(schema, name, item, state.texts(name, predicate.multi))
        fix = object.__setattr__
        fix(self, "__dict__", values)
        fix(self, "__address__", state.address)
        fix(self, "_ref", ref)
        fix(self, "_state", state)
        fix(self, "_schema", schema)
        fix(self, "_entries", entries)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name == "ref":
            return self._ref
        raise AttributeError(f"{self._ref.entity} has no field {name}. {suggestion(name, self.__dict__)}")

    def __getitem__(self, name: object) -> Any:
        return self.__dict__[str(name).rpartition(":")[2]]

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise _ReadOnly(ErrorCode.READ_ONLY, "A snapshot is read-only.", value=name, remedy="Write a claim.")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name)

    def to_dict(self) -> dict[str, Any]:
        return dict(self.__dict__)

    def provenance(self, field: object) -> tuple[Supply, ...]:
        """Each current value of a field, with the claims that supply it."""
        predicate = self._schema.predicate(field, self._schema.entity_at(self.__address__))
        return tuple(
            Supply(self._schema.decode(predicate.name, text), tuple(self._entries(claims)))
            for text, claims in self._state.current(predicate.name, predicate.multi).items()
        )

    def disagreements(self) -> dict[str, tuple[Entry, ...]]:
        """For each single field on which sources differ, every source's last standing claim, oldest first."""
        found = {}
        for name, claims in self._state.standing.items():
            predicate = self._schema.predicates.get(name)
            if predicate is not None and not predicate.multi:
                rivals = last_of_each_source(claims)
                if len({claim.text for claim in rivals}) > 1:
                    found[predicate.field.name] = tuple(self._entries(rivals))
        return found

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Snapshot) and (self._ref, self.__dict__) == (other._ref, other.__dict__)

    def __hash__(self) -> int:
        return hash(self.__address__)

    def __repr__(self) -> str:
        return f"{self._ref.entity}({', '.join(f'{name}={value!r}' for name, value in self.__dict__.items())})"


def ref_of(snapshot: Snapshot) -> Ref:
    """For code that must work with any schema, one with a field called `ref` too."""
    return snapshot._ref
