"""How much the log says about each field."""

from collections.abc import Iterable

from ledger_core.storage.claims import _IS_CLAIM
from ledger_core.storage.database import Database
from ledger_core.storage.log import TYPE_ID


def count_claims(database: Database, predicates: Iterable[str], last_id: int, most: int) -> dict[str, int]:
    some = f"SELECT 1 FROM @entries WHERE type = {TYPE_ID} AND {_IS_CLAIM} AND #id <= ? LIMIT ?"
    sql = f"SELECT count(*) FROM ({some}) AS claims"
    return {name: database.value(sql, [name, last_id, most]) for name in predicates}
