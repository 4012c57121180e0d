"""The ledger, through its public names."""

from collections.abc import Sequence
from typing import Any

from benchmarks.databases import Place
from benchmarks.peers.work import FIELD_NAMES, Change, Values
from ledger_core import Entity, Field, Identity, SDKStore


class Company(Entity):
    code: str = Identity(primary_key=True)
    name: str = Field()
    sector: str = Field()
    country: str = Field()
    city: str = Field()
    staff: int = Field()


def location(place: Place) -> str:
    return place.url or str(place.folder / "ledger.db")


class Ours:
    def __init__(self, place: Place) -> None:
        self._sdk = SDKStore.from_schema_classes([Company], location(place), signing_key=place.folder / "key")

    def insert(self, entities: Sequence[Change]) -> None:
        with self._sdk.transaction() as tx:
            for key, values in entities:
                company = self._sdk.ref(Company, code=key)
                for name, value in values.items():
                    tx.set(name, company, value)

    update = insert

    def prepare(self, keys: Sequence[str]) -> None:
        """A claim is written without reading anything."""

    def mark(self, version: int) -> int:
        return self._sdk.head().seq

    def now(self, key: str) -> Values:
        company = self._sdk.get(Company, code=key)
        return {name: getattr(company, name) for name in FIELD_NAMES}

    def past(self, key: str, mark: Any) -> Values:
        company = self._sdk.as_of(mark).get(Company, code=key)
        return {name: getattr(company, name) for name in FIELD_NAMES}

    def history(self, key: str) -> list[tuple[object, object]]:
        return [(entry.time, entry.value) for entry in self._sdk.history(self._sdk.ref(Company, code=key))]
