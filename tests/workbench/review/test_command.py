import json

from ledger_core import ReviewPolicy
from tests.models import Company


def test_it_lists_shows_a_proof_and_decides(workbench, ledger, queued):
    a, b, *_ = queued
    rows = [json.loads(line) for line in workbench("review", "co", "--format", "jsonl").out.splitlines()]
    assert [(row["id"], row["key"], row["value"]) for row in rows[:2]] == [(a.id, "A", "held"), (b.id, "B", "held")]
    assert "company:parent(company/code=A, company/code=TOP)" in workbench("review", "co", "--proof", a.id).out
    done = workbench("review", "co", "--accept", a.id, "--reject", b.id, "--note", "checked").out
    assert f"{a.id}: accepted as claim" in done and f"{b.id}: rejected." in done
    assert [item.note for item in ledger.store.review.decisions()] == ["checked"] * 2


def test_a_request_that_cannot_be_met_in_full_writes_nothing(workbench, ledger, queued):
    a, b, *_ = queued
    ledger.store.remove(Company.parent, a.ref)
    seq = ledger.store.head().seq
    for arguments, message in [
        (["--reject", b.id], "needs a reason"),
        (["--accept", b.id, "--reject", b.id, "--note", "x"], "both"),
        (["--accept", b.id, "--accept", "nothing"], "no candidate"),
    ]:
        assert message in workbench("review", "co", *arguments, status=2).err
    assert (
        "no longer current"
        in workbench("review", "co", "--accept", a.id, "--reject", b.id, "--note", "x", status=1).err
    )
    assert ledger.store.head().seq == seq


def test_one_account_cannot_give_both_approvals(workbench, ledger, queued):
    ledger.store.rules.set_policy("roots", ReviewPolicy(approvals=2))
    assert "needs a second approval" in workbench("review", "co", "--accept", queued[0].id).out
    assert "already approved" in workbench("review", "co", "--accept", queued[0].id, status=1).err
