import pytest

pytestmark = pytest.mark.parametrize("database", ["sqlite", "postgres"])


def test_a_write_during_a_migration_is_carried_over_or_refused_and_its_process_switches(new_site, database):
    seen = new_site(database).act("migrate_during_writes")
    outcomes = seen["outcomes"]
    assert (seen["job"], outcomes[0], outcomes[-1]) == ("done", 1, 2)
    assert set(outcomes) - {"LEDGER_SEALED"} == {1, "LEDGER_BUSY", 2}
    assert seen["written"] == [0, *(number for number, outcome in enumerate(outcomes, 1) if outcome in (1, 2))]


def test_killed_at_any_point_a_migration_has_done_nothing_or_all_and_runs_again(new_site, database):
    seen = new_site(database).act("migrate_and_be_killed_everywhere")
    *before_the_seal, after_it = seen["deaths"]
    assert (seen["job"], seen["failures"]) == (["done", ""], [[], []])
    assert len(before_the_seal) > 10 and all(death == [1, True] for death in before_the_seal)
    assert after_it == [2, False]
    assert seen["written"] == list(range(len(seen["deaths"]) + 1))
