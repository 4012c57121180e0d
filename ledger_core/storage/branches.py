"""The tables of branches. Drafts are no evidence, so they lie outside the log and can be changed."""

from collections.abc import Iterator, Sequence
from itertools import starmap

from msgspec import Struct
from msgspec.structs import astuple

from ledger_core.storage.database import Database

TABLES = """
CREATE TABLE @branches (
    name {text} NOT NULL PRIMARY KEY, base BIGINT NOT NULL, author_id {text} NOT NULL, author_name {text} NOT NULL,
    created BIGINT NOT NULL, description {text} NOT NULL, version BIGINT NOT NULL, ending BIGINT);
CREATE TABLE @branch_drafts (
    branch {text} NOT NULL, number BIGINT NOT NULL, author_id {text} NOT NULL, author_name {text} NOT NULL,
    content {text} NOT NULL, PRIMARY KEY (branch, number));
"""


class BranchRow(Struct, frozen=True):
    name: str
    base: int
    author_id: str
    author_name: str
    created: int
    description: str
    version: int = 0
    """It rises with each change to the drafts, and the number of a draft is the version that it made."""
    ending: int | None = None
    """The entry that merged or closed it."""


class DraftRow(Struct, frozen=True):
    branch: str
    number: int
    author_id: str
    author_name: str
    content: str


class BranchTables:
    def __init__(self, database: Database) -> None:
        self._database = database

    def _branches(self, clause: str, parameters: Sequence[object] = ()) -> list[BranchRow]:
        sql = f"SELECT {', '.join(BranchRow.__struct_fields__)} FROM @branches {clause}"
        return list(starmap(BranchRow, self._database.rows(sql, parameters)))

    def get(self, name: str) -> BranchRow | None:
        return next(iter(self._branches("WHERE name = ?", [name])), None)

    def all(self) -> list[BranchRow]:
        return self._branches("ORDER BY created DESC, name")

    def insert(self, row: BranchRow) -> None:
        self._database.insert("branches", BranchRow.__struct_fields__, [astuple(row)])

    def update(self, row: BranchRow) -> None:
        sql = "UPDATE @branches SET base = ?, version = ?, ending = ? WHERE name = ?"
        self._database.rows(sql, [row.base, row.version, row.ending, row.name])

    def drafts(self, name: str) -> list[DraftRow]:
        sql = f"SELECT {', '.join(DraftRow.__struct_fields__)} FROM @branch_drafts WHERE branch = ? ORDER BY number"
        return list(starmap(DraftRow, self._database.rows(sql, [name])))

    def draft_texts(self) -> Iterator[str]:
        for row in self.all():
            yield from self._database.column("SELECT content FROM @branch_drafts WHERE branch = ?", [row.name])

    def draft_count(self, name: str) -> int:
        return int(self._database.value("SELECT COUNT(*) FROM @branch_drafts WHERE branch = ?", [name]))

    def add_drafts(self, rows: Sequence[DraftRow]) -> None:
        self._database.insert("branch_drafts", DraftRow.__struct_fields__, [astuple(row) for row in rows])

    def drop_draft(self, name: str, number: int) -> None:
        self._database.rows("DELETE FROM @branch_drafts WHERE branch = ? AND number = ?", [name, number])
