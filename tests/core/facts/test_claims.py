from datetime import UTC, datetime

import pytest

from ledger_core import View
from ledger_core.values import times
from tests.models import Company, refused


@pytest.fixture
def acme(sdk):
    return sdk.ref(Company, code="A1")


def test_a_snapshot_shows_current_values(sdk, acme):
    assert sdk.get(acme) is None
    sdk.set(Company.name, acme, "Acme")
    sdk.set("company:name", acme, "Acme plc")
    sdk.add(Company.tag, acme, "listed")
    sdk.add(Company.tag, acme, "listed")
    sdk.set(Company.parent, acme, sdk.ref(Company, code="P"))
    company = sdk.get(Company, code="A1")
    assert (company.code, company.name, company.staff, company.tag) == ("A1", "Acme plc", None, frozenset({"listed"}))
    assert company.parent == sdk.ref("Company", code="P")
    assert sdk.get(company.parent) is None


def test_retracting_brings_back_the_value_before_and_removing_does_not(sdk, acme):
    sdk.create(acme)
    sdk.set(Company.name, acme, "First")
    second = sdk.set(Company.name, acme, "Second")
    assert sdk.retract(second, reason="wrong company") > second
    assert sdk.retract(second, reason="again") is None
    assert sdk.get(acme).name == "First"
    sdk.set(Company.name, acme, "Third")
    removal = sdk.remove(Company.name, acme)
    assert sdk.get(acme).name is None
    sdk.retract(removal, reason="it never ended")
    assert sdk.get(acme).name == "Third"


def test_an_ending_of_its_own_source_leaves_the_others(sdk, acme):
    sdk.set(Company.name, acme, "Registry", meta={"source": "registry"})
    sdk.set(Company.name, acme, "Vendor", meta={"source": "vendor"})
    sdk.delete(acme, own_source=True, meta={"source": "vendor"})
    assert sdk.get(acme).name == "Registry"
    sdk.delete(acme, meta={"source": "vendor"})
    assert sdk.get(acme) is None


def test_a_retraction_cannot_be_retracted_but_its_claim_can_be_reinstated(sdk, acme):
    first = sdk.set(Company.name, acme, "First", meta={"source": "registry"})
    sdk.set(Company.name, acme, "Second")
    retraction = sdk.retract(first, reason="wrong")
    with refused("INVALID_ARGUMENT", f"reinstate claim {first}"):
        sdk.retract(retraction, reason="oops")
    again = sdk.entry(sdk.reinstate(first, reason="right after all"))
    assert (again.replaces, again.source, again.valid_from) == (first, "registry", sdk.entry(first).time)
    assert sdk.get(acme).name == "Second"


def test_march_alone_is_set_to_another_value(sdk, acme):
    sdk.set(Company.name, acme, "A", meta={"valid_from": "2024-01-01", "valid_to": "2025-01-01"})
    earlier = sdk.head().seq
    sdk.set(Company.name, acme, "B", meta={"valid_from": "2024-03-01", "valid_to": "2024-04-01"})
    days = ["2024-02-29", "2024-03-01", "2024-03-31", "2024-04-01"]
    assert [sdk.as_of(valid_at=day).get(acme).name for day in days] == ["A", "B", "B", "A"]
    assert sdk.as_of(seq=earlier, valid_at="2024-03-15").get(acme).name == "A"
    assert sdk.as_of(valid_at="2023-12-31").get(acme) is None


def test_recorded_time_never_falls(sdk, acme, monkeypatch):
    sdk.set(Company.name, acme, "Before")
    before = sdk.head().time
    monkeypatch.setattr(times, "now", lambda: 1_000_000)
    sdk.set(Company.name, acme, "After")
    assert (sdk.head().time, sdk.get(acme).name) == (before, "After")


def test_a_cut_by_time_shows_what_was_recorded_by_then(sdk, acme):
    sdk.set(Company.name, acme, "Old")
    moment = datetime.now(UTC)
    sdk.set(Company.name, acme, "New", meta={"valid_from": "2000-01-01"})
    assert sdk.as_of(time=moment).get(acme).name == "Old"
    assert sdk.as_of(time="2001-01-01").get(acme) is None
    with refused("INVALID_VALUE", "offset"):
        sdk.as_of(time="2024-01-01T10:00:00")


def test_a_cut_does_not_change(sdk, acme):
    claim = sdk.set(Company.name, acme, "Acme")
    cut = sdk.head()
    sdk.retract(claim, reason="wrong")
    assert (cut.get(acme).name, sdk.get(acme)) == ("Acme", None)


def test_history_names_who_did_what(sdk, acme):
    claim = sdk.set(Company.name, acme, "Acme", meta={"source": "registry", "ticket": 7})
    sdk.add(Company.tag, acme, "listed")
    sdk.acting_as("bob").retract(claim, reason="wrong company")
    assert [(e.kind, e.actor.name) for e in sdk.history(acme)] == [("set", "ada"), ("add", "ada"), ("retract", "bob")]
    written, retraction = sdk.history(acme, Company.name)
    assert (written.value, written.meta) == ("Acme", {"source": "registry", "ticket": 7})
    assert (retraction.retracts, retraction.reason) == (claim, "wrong company")


def test_a_diff_tells_a_change_from_a_correction(sdk):
    kept, renamed, mistyped, gone, new = (sdk.ref(Company, code=code) for code in "ABCDE")
    claims = {ref: sdk.set(Company.name, ref, "Old") for ref in (kept, renamed, mistyped, gone)}
    before = sdk.head()
    sdk.set(Company.name, kept, "Old")
    sdk.set(Company.name, renamed, "New")
    sdk.correct(claims[mistyped], "Right", reason="typo")
    sdk.delete(gone)
    sdk.set(Company.name, new, "Born")
    changes = [(c.ref, c.change, c.fields[0].old, c.fields[0].new, c.correction) for c in before.diff(sdk.head())]
    assert changes == [
        (renamed, "changed", "Old", "New", False),
        (mistyped, "changed", "Old", "Right", True),
        (gone, "removed", "Old", None, False),
        (new, "added", None, "Born", False),
    ]


def test_a_view_leaves_out_other_sources(sdk, acme):
    sdk.set(Company.name, acme, "Registry", meta={"source": "registry"})
    sdk.set(Company.name, acme, "Vendor", meta={"source": "vendor"})
    assert sdk.as_of(view=View(sources=["registry"])).get(acme).name == "Registry"
    assert [entry.source for entry in sdk.get(acme).disagreements()["name"]] == ["registry", "vendor"]


def test_a_first_guess_at_the_library_is_told_the_right_call(sdk, acme):
    sdk.set(Company.name, acme, "Acme")
    with pytest.raises(AttributeError, match=r"Company\(code='A1'\) is a reference.*cut\.get"):
        _ = acme.name
    with refused("INVALID_ARGUMENT", "valid_at=.*time="):
        sdk.as_of("2024-06-30")
    with refused("INVALID_ARGUMENT", "1 is not a cut.*as_of"):
        sdk.head().diff(1)


@pytest.mark.parametrize("ended", [False, True])
def test_a_change_names_the_commit_that_brought_it_in_either_direction(sdk, acme, ended):
    sdk.set(Company.name, acme, "First", meta={"valid_from": "2024-01-01"})
    sdk.create(acme, meta={"valid_from": "2024-01-01"})
    june = {"valid_from": "2024-06-01"}
    cause = sdk.remove(Company.name, acme, meta=june) if ended else sdk.set(Company.name, acme, "Last", meta=june)
    sdk.set(Company.name, acme, "Between", meta={"valid_from": "2024-03-01"})
    early, late = sdk.as_of(valid_at="2024-02-01"), sdk.as_of(valid_at="2024-07-01")
    named = [change.fields[0].seq for change in (*early.diff(late), *late.diff(early))]
    assert named == [sdk.entry(cause).seq] * 2


def test_a_time_finds_its_last_commit_among_many_with_a_clock_that_often_stands_still(sdk, monkeypatch):
    start, acme = times.now() + times.DAY, sdk.ref(Company, code="A")
    recorded = {seq: start + 10 * (0 if 60 < seq < 135 else seq // 3) for seq in range(2, 200)}
    for seq, instant in recorded.items():
        monkeypatch.setattr(times, "now", lambda instant=instant: instant)
        sdk.set(Company.staff, acme, seq)
    stamped = {seq: sdk.as_of(seq).time for seq in range(1, 200)}
    for moment in map(times.to_datetime, range(start - 5, start + 680, 5)):
        assert sdk.as_of(time=moment).seq == max(seq for seq, time in stamped.items() if time <= moment)
