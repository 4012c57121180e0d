import csv
from decimal import Decimal

import pytest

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


def test_why_not_names_the_claim_that_was_retracted(sdk, family):
    a, b, _, _ = family
    claim = sdk.history(a, Company.parent)[0].id
    sdk.retract(claim, reason="wrong")
    attempt = sdk.head().why_not(ANCESTRY, "ancestor", a, b)[0]
    assert (attempt.failed, [(lost.id, lost.fate) for lost in attempt.lost]) == (
        "company:parent(C, P)",
        [(claim, "retracted")],
    )


def test_arithmetic_is_exact(memory):
    assert memory.head().query("n(0.1 + 0.2, 1 / 3 * 3, -2 * 4).", goal="n") == [(Decimal("0.3"), 1, -8)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("p(C) :- company:nme(C, _).", "Line 1, column 9: .* Did you mean company:name"),
        ("p(C) :- company:name(C).", "takes 2 arguments, not 1"),
        ("p(C) :-\n company:name(C, 3).", "Line 2, column 18: Argument 2 of company:name is text"),
        ("p(C, X) :- company:exists(C).", "Nothing gives X a value"),
        ("p(C) :- company:exists(C), not p(C).", "depends on itself through this not"),
        ("p(C) :- company:exists(C)", "full stop"),
    ],
)
def test_faults_name_their_place_and_remedy(memory, text, message):
    with refused("INVALID_RULES", message):
        memory.head().query(text, goal="p")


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
