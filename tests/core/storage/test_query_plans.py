"""Each read is run while its SQL is recorded, and the engine is then asked how it ran that SQL."""

import re
from functools import partial

import pytest

from ledger_core import Event, Query
from ledger_core.facts import listing, rosters
from ledger_core.facts.listing import Filter
from tests.models import Company

WHOLE_LOG = re.compile(
    r"SCAN (entries|entities|terms|e|d|n)$|SCAN (entries|e|d) USING|Seq Scan on (entries|entities|terms)", re.M
)


@pytest.fixture
def traced(sdk, monkeypatch):
    with sdk.transaction() as tx:
        for number in range(1_500):
            company = sdk.ref(Company, code=f"C{number}")
            tx.set(Company.name, company, f"Name {number}", meta={"valid_from": f"{500 + number:04}-01-01"})
            tx.set(Company.parent, company, sdk.ref(Company, code=f"C{number // 3}"))
        tx.append([Event("seen", ["kyc"], {"by": "ada"})])
    sdk.set(Company.staff, sdk.ref(Company, code="C7"), 5)
    database, rows = sdk._ledger.database, sdk._ledger.database.rows

    def trace(read):
        """The plans of a read's statements, and how many rows they gave."""
        statements, counts = [], []

        def recording(sql, parameters=()):
            statements.append((sql, parameters))
            counts.append(len(found := rows(sql, parameters)))
            return found

        with monkeypatch.context() as patch:
            patch.setattr(database, "rows", recording)
            assert read()
        return "\n".join(database.plan(*statement) for statement in statements), sum(counts), statements

    return trace


@pytest.mark.parametrize("analysed", [False, True])
def test_each_look_up_uses_its_index_and_reads_little(sdk, traced, analysed):
    if analysed:
        sdk._ledger.database.rows("ANALYZE @entries")
    cut, seventh = sdk.head(), sdk.ref(Company, code="C7")
    reads = [
        ("entries_by_entity", lambda: cut.get(seventh)),
        ("entries_by_entity", lambda: cut.history(seventh, Company.name)),
        ("entries_by_type", lambda: cut.having(Company.staff)),
        ("entries_by_value", lambda: cut.find(Company, name="Name 7")),
        ("entries_by_value", lambda: cut.find_one(Company, name="Name 7")),
        ("entries_by_target", lambda: cut.referrers(seventh)),
        ("entries_by_target", lambda: cut.referrers(seventh, Company.parent)),
        ("entries_by_entity", lambda: sdk.as_of(cut.seq - 1).diff(cut)),
        ("entries_by_valid_from", lambda: sdk.as_of(valid_at="1000-06-01").diff(sdk.as_of(valid_at="1002-06-01"))),
        ("entries_by_type", lambda: sdk.events.read(Query(types=["seen"]))),
        ("terms_pkey|PRIMARY KEY \\(term", lambda: sdk.events.read(Query(tags=["kyc"], data={"by": "ada"}))),
        ("entries_by_entity", lambda: sdk.events.read(Query(tags=[seventh]))),
        ("entries_by_value", lambda: sdk.events.read(Query(types=[Company.name], data={"value": "Name 7"}))),
    ]
    for index, read in reads:
        plans, rows, _ = traced(read)
        assert re.search(index, plans) and not WHOLE_LOG.search(plans), plans
        assert rows < 40


@pytest.mark.parametrize("analysed", [False, True])
def test_rosters_are_made_from_their_stretch_and_spare_a_filter_its_entries(sdk, traced, monkeypatch, analysed):
    with sdk.transaction() as tx:
        for number in range(300):
            tx.set(Company.staff, company := sdk.ref(Company, code=f"C{number}"), 9)
            tx.set(Company.parent, company, top := sdk.ref(Company, code="TOP"))
    frame, staff = sdk.head().frame, sdk.schema.predicate("company:staff")
    if analysed:
        frame.window.log.database.rows("ANALYZE @entries")
    monkeypatch.setattr(rosters, "STEP", 4)
    *_, statements = traced(lambda: rosters.extend(frame, 5))
    plans = "\n".join(frame.window.log.database.plan(*each) for each in statements if "GROUP BY" in each[0])
    assert len(re.findall("entries_pkey|INTEGER PRIMARY KEY", plans)) == 2, plans
    parent = sdk.schema.predicate("company:parent")
    for test in (Filter(staff, "is", "9"), Filter(staff, "set"), Filter(parent, "is", top.address)):
        plans, rows, _ = traced(partial(listing.page, frame, staff.entity, [test], "", 3))
        assert re.search("rosters_pkey|autoindex_rosters", plans) and not WHOLE_LOG.search(plans), plans
        assert 4 < rows < 40


def test_matching_events_reads_no_payload(sdk, traced):
    query = Query(types=["seen"], tags=["kyc"], data={"by": "ada"})
    *_, statements = traced(lambda: sdk.events.explain(query))
    *_, checks = traced(lambda: sdk.transaction(fail_if=query, after=sdk.head().last_id).commit())
    assert not [sql for sql, _ in statements + checks if re.search(r"\bvalue\b", sql)]
