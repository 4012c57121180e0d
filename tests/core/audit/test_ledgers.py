import pytest

from ledger_core.facts import rosters, summaries
from ledger_core.review.support import check_support
from tests.models import Company, refused
from tests.stories import tell


@pytest.fixture(params=["sqlite", "postgres"])
def engine(request):
    return request.param


@pytest.fixture
def told(engine, location, tmp_path, monkeypatch):
    """With every projection filled, and `edit` to run SQL as somebody who owns the database can."""
    told = tell(tmp_path, location)
    sdk, database = told.sdk, told.sdk._ledger.database
    with sdk.transaction() as tx:
        for number in range(260):
            tx.set(Company.staff, told.x, number)
    check_support(sdk._catalogue, 5)
    summaries.catch_up(sdk.head().frame, 5)
    monkeypatch.setattr(rosters, "STEP", 128)
    rosters.catch_up(sdk.head().frame, 5)
    sdk.checkpoint()

    def edit(sql):
        with database.transaction(5):
            for table in ("entries", "commits", "entities"):
                if engine == "postgres":
                    database.rows(f"DROP TRIGGER IF EXISTS append_only ON @{table}")
                for verb in ("update", "delete") if engine == "sqlite" else ():
                    database.rows(f"DROP TRIGGER IF EXISTS {table}_no_{verb}")
            database.rows(sql)

    told.edit = edit
    with sdk:
        yield told


def test_an_edited_value_in_the_log_is_named(told, tmp_path):
    sdk, name = told.sdk, told.sdk.history(told.a, Company.name)[0]
    edits = [
        ("entries", "value", "'Alder Ltd'", "'Elder Ltd'", f"entry {name.id} "),
        ("entries", "reason", "'=wrong <b>parent</b>'", "'fine'", f"entry {told.retraction} "),
        ("commits", "actor_name", "'bea'", "'eve'", f"commit {sdk.entry(told.accepted).seq} "),
        ("entities", "address", "'company/code=A'", "'company/code=Z'", f"entry {sdk.history(told.a)[0].id} "),
    ]
    for table, column, old, new, words in edits:
        assert (result := sdk.verify()).ok, result
        told.edit(f"UPDATE @{table} SET {column} = {new} WHERE {column} = {old}")
        assert words in sdk.verify().failures[0]
        with refused("VERIFICATION_FAILED", "do not give its hash"):
            sdk.export_package(tmp_path / "audit.zip")
        with refused("VERIFICATION_FAILED", words):
            sdk.audit.rebuild()
        told.edit(f"UPDATE @{table} SET {column} = {old} WHERE {column} = {new}")


def test_a_dropped_entry_is_named(told):
    told.edit(f"DELETE FROM @entries WHERE id = {told.retraction}")
    assert f"entry {told.retraction} " in told.sdk.verify().failures[0]


def test_a_dropped_last_commit_falls_short_of_the_issued_checkpoint(told):
    seq = told.sdk.head().seq
    told.edit(f"DELETE FROM @commits WHERE seq = {seq}")
    told.edit(f"DELETE FROM @entries WHERE seq = {seq}")
    assert "the log is shorter" in told.sdk.verify().failures[0]


def test_an_edited_projection_is_named_and_a_rebuild_mends_it(told):
    edits = {
        "UPDATE @candidates SET status = 'pending' WHERE status = 'rejected'": f"entry {told.run.id}",
        "DELETE FROM @proposals": "The review queue",
        "UPDATE @former_candidates SET status = 'deferred'": "before commit",
        f"DELETE FROM @terms WHERE id = {told.run.id}": f"entry {told.run.id}",
        "UPDATE @tree_nodes SET hash = (SELECT hash FROM @entries WHERE id = 1)": "Merkle tree",
        "DELETE FROM @names": "the search index",
        "UPDATE @rosters SET addresses = (SELECT hash FROM @entries WHERE id = 1)": "filters",
        "UPDATE @rosters SET value = '=7' WHERE value = '' AND type = (SELECT max(type) FROM @rosters)": "1 to 256",
        "UPDATE @rosters SET last_id = 9999": "entries 1 to 9999",
        "UPDATE @support SET supported = 1": f"entry {told.accepted}",
    }
    for sql, words in edits.items():
        check_support(told.sdk._catalogue, 5)
        told.edit(sql)
        result = told.sdk.verify()
        assert words in result.failures[0]
        assert "Rebuild" in result.remedy
        told.sdk.audit.rebuild()
        assert (result := told.sdk.verify()).ok, result


def test_a_changed_or_missing_blob_is_named(told):
    told.edit("UPDATE @blobs SET data = (SELECT hash FROM @entries WHERE id = 1)")
    assert f"{told.loaded.blob} does not match" in told.sdk.verify().failures[0]
    told.edit("DELETE FROM @blobs")
    assert f"{told.loaded.blob} is missing" in told.sdk.verify().failures[0]


def test_writes_during_a_verification_do_not_fail_it(told):
    seen = set()

    def write(stage, done, total):
        if stage not in seen:
            seen.add(stage)
            told.sdk.set(Company.parent, told.c, told.sdk.ref(Company, code=stage))
            told.sdk.rules.run("ownership")
            told.sdk.checkpoint()

    assert (result := told.sdk.verify(progress=write)).ok, result
    assert len(seen) > 3
