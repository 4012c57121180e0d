import csv
import gc
import json

import pytest

from ledger_core import View
from tests.models import ANCESTRY, BLOCKING, OWNERSHIP, Company, companies, hold, refused


@pytest.fixture
def family(sdk):
    a, b, c, _ = refs = companies(sdk, "A", "B", "C", "D")
    sdk.set(Company.parent, a, b)
    sdk.set(Company.parent, b, c)
    return refs


def test_recursion_negation_and_counting(sdk, family):
    a, b, c, d = family
    cut = sdk.head()
    assert cut.query(ANCESTRY, goal="ancestor") == [(a, b), (a, c), (b, c)]
    assert cut.query(OWNERSHIP, goal="company:ultimate_parent") == [(a, c), (b, c)]
    counted = ANCESTRY + "subsidiaries(A, N) :- company:exists(A), N = count { ancestor(C, A) }."
    assert cut.query(counted, goal="subsidiaries") == [(a, 0), (b, 1), (c, 2), (d, 0)]


def test_a_proof_goes_down_to_claims_and_absences(sdk, family):
    a, b, c, _ = family
    proof = sdk.head().why(OWNERSHIP, "company:ultimate_parent", a, c)
    first, second = (sdk.history(ref, Company.parent)[0].id for ref in (a, b))
    assert str(proof).splitlines() == [
        f"company:ultimate_parent({a}, {c})",
        f"  ancestor({a}, {c})",
        f"    ancestor({a}, {b})",
        f"      company:parent({a}, {b})  [claim {first}]",
        f"    company:parent({b}, {c})  [claim {second}]",
        f"  not company:parent({c}, _)",
    ]


def test_a_sum_counts_equal_shares_of_different_holdings(sdk, family):
    a, b, c, _ = family
    for number, owner in enumerate((a, b)):
        sdk.add(Company.tag, owner, "blocked")
        hold(sdk, number, owner, c, "25.0")
    assert sdk.head().query(BLOCKING, goal="company:tag") == [(c, "blocked")]
    [total] = [p for p in sdk.head().why(BLOCKING, "company:tag", c, "blocked").root.premises if p.kind == "aggregate"]
    assert (total.count, total.values[0].text) == (2, "50")


def test_the_proof_is_the_shallowest_however_the_clauses_are_ordered(sdk, family):
    a, _, c, _ = family
    shortcut = sdk.set(Company.ultimate_parent, a, c)
    clause = "ancestor(C, A) :- company:ultimate_parent(C, A).\n"
    for text in (ANCESTRY + clause, clause + ANCESTRY):
        assert sdk.head().why(text, "ancestor", a, c).claims == (shortcut,)


def test_a_premise_names_every_claim_that_supplies_it(sdk, family):
    claims = tuple(sdk.add(Company.tag, family[0], "listed", meta={"source": source}) for source in "xy")
    assert sdk.head().why('p(C) :- company:tag(C, "listed").', "p", family[0]).claims == claims


def test_a_long_aggregate_lists_its_first_rows_and_counts_all(memory):
    text = "n(1). n(N + 1) :- n(N), N < 300. total(sum N { n(N) })."
    [total] = memory.head().why(text, "total", 45_150).root.premises
    assert (total.count, [row.value.text for row in total.counted]) == (300, [str(n) for n in range(1, 201)])


def test_rules_read_any_commit_instant_view_and_branch(sdk):
    a, b, c = companies(sdk, "A", "B", "C")
    sdk.set(Company.parent, a, b, meta={"source": "old", "valid_from": "2020-01-01"})
    before = sdk.head()
    sdk.set(Company.parent, a, c, meta={"source": "new", "valid_from": "2023-01-01"})
    with sdk.branches.create("plan").transaction() as tx:
        tx.set(Company.parent, c, b)
    earlier = [before, sdk.as_of(valid_at="2022-01-01"), sdk.as_of(view=View(sources=["old"]))]
    assert [cut.query(ANCESTRY, goal="ancestor") for cut in earlier] == [[(a, b)]] * 3
    assert sdk.head().query(ANCESTRY, goal="ancestor") == [(a, c)]
    branch = sdk.branches.get("plan").cut()
    assert branch.query(ANCESTRY, goal="ancestor") == [(a, b), (a, c), (c, b)]
    assert len(branch.why(ANCESTRY, "ancestor", a, b).claims) == 2


def test_text_that_looks_like_code_is_only_text(sdk, family):
    hostile = ["'); DROP TABLE entries; --", "__import__('os')", "{0.__class__} %s ? @entries (?*)", 'a"b\\c\n']
    for text in hostile:
        sdk.add(Company.tag, family[0], text)
        rule = f"p(C, T) :- company:tag(C, {json.dumps(text)}), T = {json.dumps(text)}."
        assert sdk.head().query(rule, goal="p") == [(family[0], text)]
    with refused("INVALID_RULES", "eval is not a function"):
        sdk.head().query('p(X) :- X = eval("1").', goal="p")


def test_a_question_that_does_not_fit_is_refused(memory):
    cut, [a] = memory.head(), companies(memory, "A")
    with refused("NOT_FOUND", "Did you mean ancestor"):
        cut.query(ANCESTRY, goal="ancestors")
    with refused("INVALID_ARGUMENT", "takes 2 arguments, not 1"):
        cut.why(ANCESTRY, "ancestor", a)
    with refused("INVALID_VALUE", "a reference to a Company"):
        cut.why_not(ANCESTRY, "ancestor", a, memory.ref("Holding", id=1))


def test_the_closure_of_the_ror_hierarchy(memory, shared):
    memory.update_schema(
        {
            "entities": [
                *memory.schema_json()["entities"],
                {
                    "name": "Org",
                    "identity": [{"name": "id"}],
                    "fields": [{"name": "parent", "type": "ref:Org", "cardinality": "multi"}],
                },
            ]
        }
    )
    with (shared / "data/ror/parent_edges.csv").open() as file, memory.transaction() as tx:
        for child, parent in list(csv.reader(file))[1:]:
            tx.add("org:parent", memory.ref("Org", id=child), memory.ref("Org", id=parent))
    assert len(memory.head().query(ANCESTRY.replace("company", "org"), goal="ancestor")) == 32_700
    assert gc.isenabled()
