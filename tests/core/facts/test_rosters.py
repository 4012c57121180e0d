"""Filters give the same entities with rosters as the plain reduction of every entity does."""

import random

import pytest

from ledger_core.facts import listing, rosters
from ledger_core.facts.listing import Filter
from ledger_core.storage import rosters as stored
from ledger_core.storage.rosters import RosterTables
from tests.models import Company

NAMES = ["Café", "=1,2", ">7", "", "x" * 64 + "a", "x" * 64 + "b"]
CODES = ["a\nb", "c,d", "é/%", "L" * 900, *map(str, range(26))]


@pytest.fixture(autouse=True)
def small_stretches(monkeypatch):
    monkeypatch.setattr(rosters, "STRETCH", 64)
    monkeypatch.setattr(rosters, "STEP", 16)
    monkeypatch.setattr(stored, "_FEWEST", 2)
    monkeypatch.setattr(stored, "_MOST", 20)


def scribble(sdk, chance):
    refs = [sdk.ref(Company, code=code) for code in CODES]
    with sdk.transaction() as tx:
        for ref in chance.sample(refs, 8):
            tx.set("name", ref, chance.choice(NAMES))
            if chance.random() < 0.4:
                tx.set("parent", ref, chance.choice(refs[:3]))
    if chance.random() < 0.5:
        sdk.retract(sdk.head().last_id, reason="wrong")
    return sdk.head()


def listed(cut, *filters):
    return [state.address for state in listing.every(cut.frame, filters[0].predicate.entity, filters)]


def check_filters(cut):
    name, parent = (cut.schema.predicate(f"company:{field}") for field in ("name", "parent"))
    everyone = list(cut.find(Company))
    for text in NAMES:
        assert listed(cut, Filter(name, "is", text)) == [c.ref.address for c in everyone if c.name == text]
        both = [c.ref.address for c in everyone if c.name == text and c.parent]
        assert listed(cut, Filter(name, "is", text), Filter(parent, "set")) == both
    for holder in {company.parent for company in everyone} - {None}:
        held = [c.ref.address for c in everyone if c.parent == holder]
        assert listed(cut, Filter(parent, "is", holder.address)) == held


@pytest.mark.parametrize("rare", [3, 1000])
def test_filters_are_right_at_every_cut_while_the_rosters_grow(sdk, monkeypatch, rare):
    monkeypatch.setattr(listing, "_RARE", rare)
    chance, cuts = random.Random(rare), []
    for _ in range(16):
        cuts.append(scribble(sdk, chance))
        rosters.extend(cuts[-1].frame, 5)
        check_filters(cuts[-1])
    for cut in cuts:
        check_filters(cut)
    tables, last = RosterTables(cuts[-1].frame.window.log.database), cuts[-1].last_id // 16 * 16
    assert tables.stretches() == [(after, min(after + 64, last)) for after in range(0, last, 64)]
    assert {value[:1] for _, value, *_ in tables.stored(tables.stretches()[1])} == {"", "=", ">"}
    assert rosters.first_wrong_stretch(cuts[-1].frame) is None


def test_a_branch_adds_its_drafts_to_what_the_rosters_list(memory):
    chance = random.Random(1)
    rosters.catch_up([scribble(memory, chance) for _ in range(12)][-1].frame, 5)
    with (branch := memory.branches.create("tidy")).transaction() as tx:
        for code in ("new", *CODES[:9]):
            tx.set("name", memory.ref(Company, code=code), NAMES[0])
    check_filters(branch.cut())


def test_a_slower_process_does_not_replace_rosters_with_shorter_ones(memory, monkeypatch):
    chance, from_the_log = random.Random(2), RosterTables.from_the_log
    early, *_, late = (scribble(memory, chance).frame for _ in range(4))

    def overtaken(tables, stretch):
        monkeypatch.setattr(RosterTables, "from_the_log", from_the_log)
        rosters.catch_up(late, 5)
        return from_the_log(tables, stretch)

    monkeypatch.setattr(rosters, "STEP", 1)
    monkeypatch.setattr(RosterTables, "from_the_log", overtaken)
    rosters.extend(early, 5)
    assert RosterTables(late.window.log.database).stretches() == [(0, late.window.commit.last_id)]


@pytest.mark.parametrize("engine", ["postgres"])
def test_rosters_move_between_engines_with_their_ledger(memory, location, tmp_path):
    chance = random.Random(3)
    rosters.catch_up([scribble(memory, chance) for _ in range(12)][-1].frame, 5)
    with memory.copy_to(location) as moved, moved.copy_to(tmp_path / "back.db") as back:
        for sdk in (moved, back):
            assert len(RosterTables(sdk.head().frame.window.log.database).stretches()) > 1
            assert rosters.first_wrong_stretch(sdk.head().frame) is None
            check_filters(sdk.head())
