"""What is remembered of an entity with many entries changes no answer."""

import pytest

from ledger_core.log.records import ADD, Record
from ledger_core.rules.premises import LedgerPremises
from ledger_core.storage import busy
from tests.models import Company, companies


def count_up(sdk, ref, numbers):
    with sdk.transaction() as tx:
        for number in numbers:
            tx.set(Company.staff, ref, number)
    return sdk.head()


def staff(cut):
    return [item.staff for item in cut.find(Company)]


def test_each_cut_sees_its_own_entries(sdk):
    a, _ = companies(sdk, "A", "B")
    first, second = count_up(sdk, a, range(busy.BUSY)), count_up(sdk, a, [-1])
    assert staff(first) == [busy.BUSY - 1, None]
    assert list(first.frame.window.log.busy.known) == [a.address]
    assert (staff(second), second.get(a).staff, first.get(a).staff) == ([-1, None], -1, busy.BUSY - 1)
    sdk.retract(sdk.history(a)[-1], reason="wrong")
    assert (sdk.get(a).staff, second.get(a).staff) == (busy.BUSY - 1, -1)
    assert [entry.value for entry in first.history(a, Company.staff)] == list(range(busy.BUSY))


def test_what_premises_learn_does_not_reach_their_cut(memory):
    [a] = companies(memory, "A")
    cut = count_up(memory, a, range(busy.BUSY))
    premises = LedgerPremises(cut.frame)
    for tag in ("x", "y"):
        premises.learn(Record(ADD, "company:tag", a.address, value=tag))
    assert premises.states([a.address])[0].texts("company:tag", True) == {"x", "y"}
    assert not cut.get(a).tag


def test_what_a_writer_reads_is_not_remembered(sdk):
    [a] = companies(sdk, "A")
    cut = count_up(sdk, a, range(busy.BUSY))
    log = cut.frame.window.log
    with log.database.transaction(5):
        assert cut.get(a).staff == busy.BUSY - 1
    assert not log.busy.known


@pytest.mark.parametrize("engine", ["memory"])
def test_memory_is_bounded(sdk, monkeypatch):
    monkeypatch.setattr(busy, "_MOST_BYTES", 700_000)
    refs = companies(sdk, "A", "B", "C")
    for ref in refs:
        cut = count_up(sdk, ref, range(busy.BUSY))
        cut.get(ref)
    assert list(cut.frame.window.log.busy.known) == [refs[2].address, refs[1].address]
    assert staff(cut) == [busy.BUSY - 1] * 3
