"""The work that every system does, and what a system must offer for it."""

from collections.abc import Sequence
from typing import Any, Protocol

from benchmarks.databases import Place
from benchmarks.workloads import code

FIELD_NAMES = ("name", "sector", "country", "city", "staff")
Values = dict[str, Any]
Change = tuple[str, Values]
"""An entity's key, and new values for some of its fields."""


class System(Protocol):
    """Each write is one durable transaction. Each read gives decoded values and uses no cache of entities."""

    def __init__(self, place: Place) -> None: ...

    def insert(self, entities: Sequence[Change]) -> None: ...

    def update(self, changes: Sequence[Change]) -> None:
        """What has to be read before writing is read by `prepare`, outside the timing."""

    def prepare(self, keys: Sequence[str]) -> None: ...

    def mark(self, version: int) -> object:
        """What `past` needs to name the present moment, at which the versioned entities have had so many versions."""

    def now(self, key: str) -> Values: ...

    def past(self, key: str, mark: Any) -> Values: ...

    def history(self, key: str) -> list[tuple[object, object]]:
        """The time and the content of each recorded change."""


def entity(number: int, version: int = 1) -> Change:
    spread = number * 7919 + version
    values = (
        f"Company {spread % 1_000_003} Ltd",
        f"Sector {spread % 11}",
        f"Country {spread % 53}",
        f"City {spread % 997}",
        spread % 5_000,
    )
    return code(number), dict(zip(FIELD_NAMES, values, strict=True))


def change(number: int, version: int) -> Change:
    """Each version after the first changes one field, in turn."""
    key, values = entity(number, version)
    name = FIELD_NAMES[version % len(FIELD_NAMES)]
    return key, {name: values[name]}


def state(number: int, version: int) -> Values:
    values = entity(number)[1]
    for each in range(2, version + 1):
        values |= change(number, each)[1]
    return values
