"""The tables that remember which accepted claims have support, and which look-ups each finding rests on."""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from ledger_core.log.streams import batches
from ledger_core.storage.database import Database
from ledger_core.storage.log import PAGE

TABLES = """
CREATE TABLE @support_checked (seq BIGINT NOT NULL, instant BIGINT NOT NULL, claims BIGINT NOT NULL);
CREATE TABLE @support (claim {key}, supported INTEGER NOT NULL);
CREATE INDEX support_lost ON @support (claim) WHERE supported = 0;
CREATE TABLE @support_reads (lookup BIGINT NOT NULL, claim BIGINT NOT NULL, PRIMARY KEY (lookup, claim)){clustered};
CREATE INDEX support_reads_by_claim ON @support_reads (claim);
"""


class Checked(NamedTuple):
    """The cut that the tables describe, and how many accepted claims are current in it."""

    seq: int
    instant: int
    claims: int


class Finding(NamedTuple):
    supported: bool
    reads: frozenset[int]
    """The look-ups whose answers decided it."""


class SupportTables:
    def __init__(self, database: Database) -> None:
        self._database = database

    def checked(self) -> Checked | None:
        rows = self._database.rows("SELECT seq, instant, claims FROM @support_checked")
        return Checked(*rows[0]) if rows else None

    def unsupported(self) -> set[int]:
        return set(self._database.column("SELECT claim FROM @support WHERE supported = 0"))

    def verdicts(self, claims: Iterable[int] | None = None) -> dict[int, bool]:
        sql = "SELECT claim, supported FROM @support"
        rows = self._database.rows(sql) if claims is None else self._among(f"{sql} WHERE claim IN (?*)", claims)
        return {claim: bool(supported) for claim, supported in rows}

    def readers(self, lookups: Iterable[int]) -> list[tuple[int, int]]:
        """Pairs of a look-up and a claim whose finding rests on it."""
        return self._among("SELECT lookup, claim FROM @support_reads WHERE lookup IN (?*)", lookups)

    def reads(self, claims: Iterable[int]) -> list[tuple[int, int]]:
        return self._among("SELECT lookup, claim FROM @support_reads WHERE claim IN (?*)", claims)

    def _among(self, sql: str, keys: Iterable[int]) -> list[tuple[int, int]]:
        return [row for some in batches(keys, PAGE) for row in self._database.rows(sql, [some])]

    def save(self, seq: int, instant: int, findings: Mapping[int, Finding], gone: Collection[int] | None) -> None:
        """Inside a transaction. `gone` are the claims to forget; None forgets all others."""
        database = self._database
        database.publishing(0)  # A ledger in memory has one connection, whose readers must not see half of this.
        if gone is None:
            self.clear()
        for some in batches(() if gone is None else {*gone, *findings}, PAGE):
            database.rows("DELETE FROM @support WHERE claim IN (?*)", [some])
            database.rows("DELETE FROM @support_reads WHERE claim IN (?*)", [some])
        database.insert("support", ("claim", "supported"), [(c, int(f.supported)) for c, f in findings.items()])
        reads = sorted((lookup, claim) for claim, finding in findings.items() for lookup in finding.reads)
        database.insert("support_reads", ("lookup", "claim"), reads)
        database.rows("DELETE FROM @support_checked")
        count = database.value("SELECT count(*) FROM @support")
        database.insert("support_checked", Checked._fields, [(seq, instant, count)])

    def clear(self) -> None:
        for table in ("support_checked", "support", "support_reads"):
            self._database.rows(f"DELETE FROM @{table}")
