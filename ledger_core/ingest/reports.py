"""What an import did, or would do."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from ledger_core.ingest.problems import Problem
from ledger_core.log.entries import Entry
from ledger_core.log.records import Actor
from ledger_core.values import times
from ledger_core.values.refs import Blob

ALARMING_SHARE = 1 / 5


@dataclass(frozen=True, slots=True)
class SampleField:
    field: str
    old: str
    new: str


@dataclass(frozen=True, slots=True)
class Sample:
    """One entity's change, in short text."""

    change: str
    """added, changed, ended or held_back."""
    key: str
    row: int | None
    fields: Sequence[SampleField]


@dataclass(frozen=True, kw_only=True)
class ImportPreview:
    """The counts are of entities, against what the same source said at the file's date."""

    file: str
    entity: str
    source: str
    snapshot: bool
    valid_from: datetime
    valid_to: datetime | None
    """For a back-filled file, the date of the source's next snapshot."""
    mapping: Mapping[str, str]
    added: int
    changed: int
    ended: int
    unchanged: int
    held_back: int
    """Values that the file repeats, that somebody retracted or corrected, and that stay so."""
    problem_count: int
    notes: Sequence[str]
    """What was inferred about the file, for a person to check."""
    new_fields: Sequence[str]
    problems: Sequence[Problem] = ()
    """What a lenient import left out. Only the result of `load` or `preview` has these, and the samples."""
    samples: Sequence[Sample] = ()
    digest: str = ""
    """Of what a preview found. Pass it to `load`, which then does exactly that or nothing."""

    @property
    def known(self) -> int:
        """How many of the source's entities the file was compared with."""
        return self.changed + self.ended + self.unchanged

    @property
    def ends_many(self) -> bool:
        return self.ended > self.known * ALARMING_SHARE


def described(data: Mapping[str, Any]) -> dict[str, Any]:
    """The members of a preview, from the data of an `$import` entry."""
    plain = ("file", "entity", "source", "snapshot", "mapping", "problem_count", "notes", "new_fields")
    period = {key: data[key] and times.to_datetime(times.from_text(data[key])) for key in ("valid_from", "valid_to")}
    return {key: data[key] for key in plain} | period | dict(data["counts"])


@dataclass(frozen=True, slots=True)
class UndoReport:
    id: int
    seq: int
    actor: Actor
    time: datetime
    import_id: int
    reason: str
    retracted: int
    restated: int
    """Claims written or retracted for the source's later deliveries, which had leaned on the undone one."""
    corrections_kept: int

    @classmethod
    def of(cls, entry: Entry) -> "UndoReport":
        data = entry.data
        return cls(entry.id, entry.seq, entry.actor, entry.time, data["import"], data["reason"], **data["counts"])


@dataclass(frozen=True, kw_only=True)
class ImportReport(ImportPreview):
    id: int
    seq: int
    actor: Actor
    time: datetime
    blob: Blob
    options: Mapping[str, Any] = field(repr=False)
    """With what was inferred filled in, as `ImportOptions` takes them."""
    undone: UndoReport | None = None

    @classmethod
    def of(cls, entry: Entry, undone: UndoReport | None = None) -> "ImportReport":
        data = entry.data
        stamp: dict[str, Any] = {"id": entry.id, "seq": entry.seq, "actor": entry.actor, "time": entry.time}
        return cls(**stamp, **described(data), blob=Blob(data["blob"]), options=data["options"], undone=undone)
