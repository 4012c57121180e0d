"""Entries and commits as they are stored: values as canonical text, instants as microseconds."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Any, NamedTuple

from msgspec import Struct

from ledger_core.values import times
from ledger_core.values.text import checked_label

CREATE, SET, ADD, REMOVE, DELETE, RETRACT, EVENT = KINDS = (
    "create",
    "set",
    "add",
    "remove",
    "delete",
    "retract",
    "event",
)
CLAIM_KINDS = frozenset({CREATE, SET, ADD, REMOVE, DELETE})
SYSTEM_PREFIX = "$"


class SystemType(StrEnum):
    """The types of the events that the ledger writes about itself."""

    LEDGER = "$ledger"
    KEY = "$key"
    SCHEMA = "$schema"
    SETTINGS = "$settings"
    VIEW = "$view"
    DOCUMENT = "$document"
    BRANCH = "$branch"
    IMPORT = "$import"
    IMPORT_UNDONE = "$import_undone"
    RULE_SET = "$rule_set"
    RULE_SET_RETIRED = "$rule_set_retired"
    REVIEW_POLICY = "$review_policy"
    RUN = "$run"
    DECISION = "$decision"
    DEFERRAL = "$deferral"
    PACKAGE = "$package"
    ACCESS = "$access"
    MIGRATION = "$migration"
    DROPPED = "$dropped"
    SEALED = "$sealed"


@dataclass(frozen=True, slots=True)
class Actor:
    """Who made a commit: a permanent id, and the name they had then."""

    id: str
    name: str

    def __post_init__(self) -> None:
        checked_label(self.id, "The actor's id")
        checked_label(self.name, "The actor's name")

    def __str__(self) -> str:
        return self.name


class Record(Struct, gc=False):
    """One entry. Before it is appended it is a draft, whose `id`, `seq` and `time` are still zero."""

    kind: str
    type: str
    entity: str | None = None
    value: str | None = None
    """A claim's value, or an event's data."""
    target: str | None = None
    """The entity that a reference points to. Such a claim has no `value`."""
    source: str | None = None
    valid_from: int | None = None
    """Absent when the claim is valid from its commit's time."""
    valid_to: int | None = None
    confidence: float | None = None
    own_source: bool | None = None
    retracts: int | None = None
    replaces: int | None = None
    """The claim that this one corrects or reinstates."""
    origin: int | None = None
    """The entry whose place in the order this one takes: the first claim of that line, or the import it restates."""
    decision: int | None = None
    """The decision that accepted this claim. A direct claim has none."""
    reason: str | None = None
    meta: str | None = None
    tags: str | None = None
    id: int = 0
    seq: int = 0
    time: int = 0

    @property
    def text(self) -> str | None:
        return self.target if self.value is None else self.value

    @property
    def start(self) -> int:
        return self.time if self.valid_from is None else self.valid_from

    @property
    def data(self) -> Any:
        """An event's data."""
        return json.loads(self.value or "null")


class CommitRecord(Struct, frozen=True, gc=False):
    """A commit's header. It takes the log position `position`; its `count` entries take the next ones."""

    seq: int
    time: int
    position: int
    count: int
    schema: int
    """The id of the entry that holds the schema in force after this commit."""
    actor_id: str
    actor_name: str
    meta: str | None = None
    key: str | None = None
    fingerprint: str | None = None

    @property
    def last_id(self) -> int:
        return self.position + self.count

    @property
    def entry_ids(self) -> range:
        return range(self.position + 1, self.last_id + 1)

    @property
    def actor(self) -> Actor:
        return Actor(self.actor_id, self.actor_name)

    @property
    def moment(self) -> datetime:
        return times.to_datetime(self.time)


BEFORE_FIRST_COMMIT = CommitRecord(0, 0, -1, 0, 0, "nobody", "nobody")


def line_starts(claims: Iterable[Record]) -> dict[int, int]:
    """For each claim's id, the id of the first claim of its line of corrections and reinstatements."""
    starts: dict[int, int] = {}
    for claim in sorted(claims, key=lambda claim: claim.id):
        starts[claim.id] = starts.get(claim.replaces, claim.replaces) if claim.replaces else claim.id
    return starts


def same_statement(one: Record, other: Record) -> bool:
    """Whether two claims of one line say the same, as a reinstatement does and a correction does not."""
    return (one.text, one.source, one.start, one.valid_to) == (other.text, other.source, other.start, other.valid_to)


class Setback(NamedTuple):
    """A commit that this process had seen is gone, or another has its number."""

    lost_seq: int
    lost_time: datetime
    head_seq: int
    """The last commit when that was noticed."""
