"""The tables of the review queue, a projection of runs and decisions."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, starmap

from msgspec import Struct
from msgspec.structs import astuple

from ledger_core.log.streams import batches
from ledger_core.storage import support
from ledger_core.storage.database import Database, Row
from ledger_core.storage.log import END, PAGE

_COLUMNS = """
    id {text} NOT NULL, position BIGINT NOT NULL, entity {text} NOT NULL, predicate {text} NOT NULL,
    value {text} NOT NULL, status {text} NOT NULL, rule_set {text} NOT NULL, run BIGINT NOT NULL,
    confidence DOUBLE PRECISION NOT NULL, decision BIGINT, since BIGINT NOT NULL"""
_TABLES = f"""
CREATE TABLE @candidates ({_COLUMNS}, PRIMARY KEY (id));
CREATE TABLE @former_candidates ({_COLUMNS}, until BIGINT NOT NULL, PRIMARY KEY (id, since));
"""
_TABLES += """
CREATE INDEX former_candidates_by_status ON @former_candidates (status, position);
CREATE UNIQUE INDEX candidates_by_position ON @candidates (position);
CREATE INDEX candidates_by_status ON @candidates (status, position);
CREATE INDEX candidates_by_entity ON @candidates (entity);
CREATE INDEX candidates_by_decision ON @candidates (decision) WHERE decision IS NOT NULL;
CREATE TABLE @proposals (
    candidate {text} NOT NULL, rule_set {text} NOT NULL, run BIGINT NOT NULL,
    confidence DOUBLE PRECISION NOT NULL, PRIMARY KEY (candidate, rule_set)){clustered};
CREATE INDEX proposals_by_rule_set ON @proposals (rule_set);
"""
TABLES = _TABLES + support.TABLES


class CandidateRow(Struct, gc=False):
    id: str
    position: int
    entity: str
    predicate: str
    value: str
    status: str
    rule_set: str
    run: int
    confidence: float
    decision: int | None = None
    """The last entry that decided or deferred it."""
    since: int = 0
    """The commit from which it has been in this `state`."""

    @property
    def state(self) -> tuple[object, ...]:
        """One that nobody has had a say on follows its rule set from run to run, which is no change."""
        return self.status, self.rule_set, self.confidence, self.decision, self.decision and self.run


class ProposalRow(Struct, frozen=True, gc=False):
    """A rule set's latest run gave this candidate."""

    candidate: str
    rule_set: str
    run: int
    confidence: float


@dataclass(frozen=True, kw_only=True)
class QueueFilter:
    statuses: Sequence[str] = ()
    rule_set: str | None = None
    predicate: str | None = None
    entities: Sequence[str] | None = None
    min_confidence: float | None = None
    max_confidence: float | None = None
    unchanged_since: int | None = None
    """An entry's id. No run or decision after it has touched the candidate."""
    decided_in: range | None = None
    """The ids of a commit's entries, one of which is the last that decided or deferred the candidate."""

    def sql(self, *, by_status: bool = True) -> tuple[str, list[object]]:
        # `|| ''` keeps the planner from the index of statuses where another one is better.
        status = "status" if by_status and self.entities is None and self.decided_in is None else "status || ''"
        tests = {
            f"{status} = ?": self.statuses[0] if len(self.statuses) == 1 else None,
            f"{status} IN (?*)": list(self.statuses) if len(self.statuses) > 1 else None,
            "run <= ?": self.unchanged_since,
            "coalesce(decision, 0) <= ?": self.unchanged_since,
            "decision >= ?": None if self.decided_in is None else self.decided_in.start,
            "decision < ?": None if self.decided_in is None else self.decided_in.stop,
            "rule_set = ?": self.rule_set,
            "predicate = ?": self.predicate,
            "entity IN (?*)": None if self.entities is None else list(self.entities),
            "confidence >= ?": self.min_confidence,
            "confidence <= ?": self.max_confidence,
        }
        given = {test: value for test, value in tests.items() if value is not None}
        return " AND ".join(given) or "1 = 1", list(given.values())


_CANDIDATE = ", ".join(CandidateRow.__struct_fields__)
_PROPOSAL = ", ".join(ProposalRow.__struct_fields__)
_AT_A_COMMIT = f"""(SELECT {_CANDIDATE} FROM @candidates WHERE since <= ?
    UNION ALL SELECT {_CANDIDATE} FROM @former_candidates WHERE since <= ? AND until > ?) earlier"""


class QueueTables:
    """With `seq`, candidates are read as they were after that commit, but perhaps with a later `run`."""

    def __init__(self, database: Database, seq: int | None = None) -> None:
        self._database = database
        self._source, self._at = ("@candidates", []) if seq is None else (_AT_A_COMMIT, [seq] * 3)

    def _select(self, columns: str, clause: str, parameters: Sequence[object]) -> list[Row]:
        return self._database.rows(f"SELECT {columns} FROM {self._source} WHERE {clause}", [*self._at, *parameters])

    def _candidates(self, clause: str, parameters: Sequence[object]) -> list[CandidateRow]:
        return list(starmap(CandidateRow, self._select(_CANDIDATE, clause, parameters)))

    def by_id(self, ids: Iterable[str]) -> dict[str, CandidateRow]:
        return {row.id: row for some in batches(ids, PAGE) for row in self._candidates("id IN (?*)", [some])}

    def of_entities(self, addresses: Iterable[str]) -> list[CandidateRow]:
        return [row for some in batches(addresses, PAGE) for row in self._candidates("entity IN (?*)", [some])]

    def page(self, wanted: QueueFilter, after: int | None, limit: int, backwards: bool = False) -> list[CandidateRow]:
        if len(wanted.statuses) > 1 and wanted.entities is None:
            # The index has each status in order, but not several together.
            pages = (
                self.page(replace(wanted, statuses=[one]), after, limit, backwards) for one in set(wanted.statuses)
            )
            return sorted(chain(*pages), key=lambda row: row.position, reverse=backwards)[:limit]
        tests, parameters = wanted.sql()
        order = "position < ? ORDER BY position DESC" if backwards else "position > ? ORDER BY position"
        start = (END if backwards else 0) if after is None else after
        return self._candidates(f"{tests} AND {order} LIMIT ?", [*parameters, start, limit])

    def last_decided(self, wanted: QueueFilter, before: int | None, limit: int) -> list[CandidateRow]:
        tests, parameters = wanted.sql(by_status=False)
        clause = f"{tests} AND decision IS NOT NULL AND decision < ? ORDER BY decision DESC LIMIT ?"
        return self._candidates(clause, [*parameters, END if before is None else before, limit])

    def every(self, wanted: QueueFilter) -> Iterator[CandidateRow]:
        after = 0
        while page := self.page(wanted, after, PAGE):
            yield from page
            after = page[-1].position

    def count(self, wanted: QueueFilter) -> int:
        return int(self._select("count(*)", *wanted.sql())[0][0])

    def former(self) -> list[Row]:
        """Each state that has ended: a candidate's columns, and then the commit that ended it."""
        return self._database.rows(f"SELECT {_CANDIDATE}, until FROM @former_candidates")

    def last_position(self) -> int:
        return int(self._database.value("SELECT coalesce(max(position), 0) FROM @candidates"))

    def insert(self, rows: Sequence[CandidateRow]) -> None:
        self._database.insert("candidates", CandidateRow.__struct_fields__, [astuple(row) for row in rows])

    def update(self, rows: Iterable[CandidateRow], seq: int) -> None:
        """Stores what a commit has made of them, and keeps the states that it ends."""
        for some in batches(rows, PAGE):
            stored, ended = self.by_id(row.id for row in some), []
            for row in some:
                was = stored[row.id]
                row.since = was.since if row.state == was.state else seq
                if row.since != was.since:
                    ended.append((*astuple(was), seq))
            self._database.insert("former_candidates", (*CandidateRow.__struct_fields__, "until"), ended)
            self._database.execute_many(
                "UPDATE @candidates SET status = ?, rule_set = ?, run = ?, confidence = ?, decision = ?, since = ?"
                " WHERE id = ?",
                [(r.status, r.rule_set, r.run, r.confidence, r.decision, r.since, r.id) for r in some],
            )

    def proposals(self, clause: str = "1 = 1", parameters: Sequence[object] = ()) -> list[ProposalRow]:
        return list(
            starmap(ProposalRow, self._database.rows(f"SELECT {_PROPOSAL} FROM @proposals WHERE {clause}", parameters))
        )

    def proposals_by(self, rule_set: str) -> list[ProposalRow]:
        return self.proposals("rule_set = ?", [rule_set])

    def proposals_of(self, ids: Iterable[str]) -> list[ProposalRow]:
        return [row for some in batches(ids, PAGE) for row in self.proposals("candidate IN (?*)", [some])]

    def statuses_proposed_by(self, rule_set: str, run: int) -> dict[str, int]:
        joined = "@proposals p JOIN @candidates c ON c.id = p.candidate WHERE p.rule_set = ? AND p.run = ?"
        return dict(self._database.rows(f"SELECT c.status, count(*) FROM {joined} GROUP BY c.status", [rule_set, run]))

    def proposing_runs(self) -> list[int]:
        return self._database.column("SELECT DISTINCT run FROM @proposals")

    def replace_proposals(self, rule_set: str, rows: Sequence[ProposalRow]) -> None:
        self._database.rows("DELETE FROM @proposals WHERE rule_set = ?", [rule_set])
        self._database.insert("proposals", ProposalRow.__struct_fields__, [astuple(row) for row in rows])

    def withdraw_run(self, run: int) -> list[str]:
        """Gives the candidates that it proposed."""
        return self._database.column("DELETE FROM @proposals WHERE run = ? RETURNING candidate", [run])

    def restore_proposal(self, row: ProposalRow) -> None:
        self._database.rows("INSERT INTO @proposals VALUES (?, ?, ?, ?) ON CONFLICT DO NOTHING", astuple(row))

    def clear(self) -> None:
        for table in ("candidates", "former_candidates", "proposals"):
            self._database.rows(f"DELETE FROM @{table}")
