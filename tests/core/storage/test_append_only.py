import sqlite3

import psycopg
import pytest

from ledger_core import SDKStore
from ledger_core.log import merkle
from ledger_core.log.leaves import leaf_of
from ledger_core.log.notes import VerifierKey
from ledger_core.storage.tables import APPEND_ONLY
from ledger_core.storage.tree import Tree
from tests.frontiers import Frontier
from tests.models import Company, companies, refused

COLUMN = {"commits": "time", "entries": "time", "entities": "id", "entry_types": "id", "checkpoints": "size"}


@pytest.mark.parametrize("table", APPEND_ONLY)
def test_the_database_refuses_to_change_the_log(sdk, engine, table):
    companies(sdk, "A")
    sdk.checkpoint()
    statements = [f"UPDATE @{table} SET {COLUMN[table]} = 5", f"DELETE FROM @{table}"]
    for statement in statements + [f"TRUNCATE @{table}"] * (engine == "postgres"):
        with refused("STORAGE_FAILED", "append-only") as caught:
            sdk._ledger.database.rows(statement)
        assert isinstance(caught.value.__cause__, sqlite3.Error | psycopg.Error)


def test_the_stored_tree_gives_the_root_of_the_leaves_at_every_size(sdk):
    for size in (1, 250, 3, 600, 1):
        companies(sdk, *(f"{size}-{number}" for number in range(size)))
    ledger, frontier = sdk._ledger, Frontier()
    tree = Tree(ledger.database)
    for leaf in ledger.log.leaves(ledger.log.head()):
        assert leaf.position == frontier.size
        frontier.add(merkle.leaf_hash(leaf_of(leaf.item, leaf.salt)))
        assert tree.root(frontier.size) == frontier.root()
    checkpoint = sdk.checkpoint()
    assert (checkpoint.size, checkpoint.root) == (frontier.size, frontier.root())
    assert VerifierKey.parse(sdk.verifier_key).open(str(checkpoint)).startswith(checkpoint.origin)


@pytest.mark.parametrize("engine", ["sqlite", "postgres"])
def test_a_ledger_opens_again_with_its_own_schema(sdk, location):
    companies(sdk, "A")
    key, seq = sdk.verifier_key, sdk.head().seq
    sdk.close()
    with SDKStore.open(location) as again:
        assert again.get("Company", code="A").name == "A Ltd"
        again.checkpoint()
        assert (again.verifier_key, again.head().seq) == (key, seq)


def test_the_key_lies_beside_the_ledger_and_is_private(tmp_path):
    SDKStore.from_schema_classes([Company], ledger_path=tmp_path / "co.db").close()
    key = tmp_path / "co.db.key"
    assert key.stat().st_mode & 0o077 == 0
    assert key.read_bytes().split(b"+", 4)[4].strip() not in (tmp_path / "co.db").read_bytes()
