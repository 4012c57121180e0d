import json

import pytest

from ledger_core import ReviewPolicy
from tests.models import OWNERSHIP


@pytest.fixture
def file(tmp_path):
    def write(text, name="rules.dl", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


def test_query_prints_each_format_at_any_cut_and_writes_nothing(workbench, sdk, file):
    text = "held(Code, Share) :- company:parent(C, _), company:code(C, Code), Share = 1 / 8."
    query, seq = ("query", "co", file(text), "--goal", "held"), sdk.head().seq
    assert workbench(*query).out.split() == ["Code", "Share", "A", "0.125", "B", "0.125"]
    lines = workbench(*query, "--format", "jsonl", "--as-of", seq - 2).out.splitlines()
    assert list(map(json.loads, lines)) == [["A", "0.125"]]
    empty = workbench(*query, "--format", "csv", "--valid-at", "2000-01-01")
    assert (empty.out.lstrip("\ufeff").split(), empty.err, sdk.head().seq) == (["Code,Share"], "0 rows.\n", seq)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_a_windows_editor_is_the_same_version(workbench, sdk, file, encoding):
    done = workbench("derive", "co", file(OWNERSHIP.replace("\n", "\r\n"), "ownership.dl", encoding))
    assert done.out == "ownership, version 1: 2 candidates, 2 waiting for review.\n"


@pytest.mark.parametrize("command", [["derive"], ["query", "--goal", "p"]])
def test_bad_input_is_named_and_nothing_is_written(workbench, sdk, file, command):
    seq = sdk.head().seq
    for path, message in {
        file("p(C) :-\n  compny:exists(C).", "typo.dl"): "Line 2, column 3",
        file('p("é").', "old.dl", "cp1252"): "Save it as UTF-8",
        "missing.dl": "missing.dl cannot be read",
    }.items():
        done = workbench(*command, "co", path, status=2)
        assert message in done.err and not done.out
    assert sdk.head().seq == seq


def test_ingest_runs_the_rule_sets_that_ask_for_it_and_survives_one_that_fails(workbench, sdk, file, caplog):
    sdk.rules.save("broken", "propose company:staff(C, 1 / 0) :- company:exists(C).")
    for name in ("broken", "ownership"):
        sdk.rules.set_policy(name, ReviewPolicy(run_after_import=True))
    workbench("ingest", "co", file("code,parent\nD,A\n", "more.csv"), "--entity", "Company", "--key", "code")
    assert [item.ref.code for item in sdk.review.pending()] == ["A", "B", "D"]
    assert "a rule set did not run. broken: " in caplog.text
