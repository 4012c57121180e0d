"""The eventsourcing library: one aggregate for each entity, and one event for each version."""

from collections.abc import Sequence
from typing import Any
from urllib.parse import urlsplit
from uuid import NAMESPACE_URL, UUID, uuid5

from eventsourcing.application import Application
from eventsourcing.domain import Aggregate, event

from benchmarks.databases import Place
from benchmarks.peers.work import FIELD_NAMES, Change, Values


class Company(Aggregate):
    def __init__(self, code: str, name: str, sector: str, country: str, city: str, staff: int) -> None:
        self.code, self.name, self.sector, self.country, self.city, self.staff = (
            code,
            name,
            sector,
            country,
            city,
            staff,
        )

    @staticmethod
    def create_id(code: str) -> UUID:
        return uuid5(NAMESPACE_URL, code)

    @event("Changed")
    def change(self, values: Values) -> None:
        vars(self).update(values)


def _environment(place: Place) -> dict[str, str]:
    """Its SQLite files use the write-ahead log, with SQLite's default of synchronous=FULL."""
    if place.url is None:
        return {"PERSISTENCE_MODULE": "eventsourcing.sqlite", "SQLITE_DBNAME": str(place.folder / "events.db")}
    url = urlsplit(place.url)
    return {
        "PERSISTENCE_MODULE": "eventsourcing.postgres",
        "POSTGRES_DBNAME": url.path[1:],
        "POSTGRES_HOST": url.hostname or "localhost",
        "POSTGRES_PORT": str(url.port or 5432),
        "POSTGRES_USER": url.username or "postgres",
        "POSTGRES_PASSWORD": url.password or "none",
    }


class EventSourcing:
    def __init__(self, place: Place) -> None:
        self._app: Application[UUID] = Application(env=_environment(place))
        self._held: dict[str, Company] = {}

    def insert(self, entities: Sequence[Change]) -> None:
        self._app.save(*(Company(key, **values) for key, values in entities))

    def prepare(self, keys: Sequence[str]) -> None:
        self._held = {key: self._app.repository.get(Company.create_id(key)) for key in keys}

    def update(self, changes: Sequence[Change]) -> None:
        for key, values in changes:
            self._held[key].change(values)
        self._app.save(*(self._held[key] for key, _ in changes))

    def mark(self, version: int) -> int:
        return version

    def now(self, key: str) -> Values:
        return self.past(key, None)

    def past(self, key: str, mark: Any) -> Values:
        company: Company = self._app.repository.get(Company.create_id(key), version=mark)
        return {name: getattr(company, name) for name in FIELD_NAMES}

    def history(self, key: str) -> list[tuple[object, object]]:
        return [(item.timestamp, item) for item in self._app.events.get(Company.create_id(key))]
