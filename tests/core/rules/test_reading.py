"""How much of the ledger a question reads, counted in the rows that the database hands over."""

from itertools import permutations

import pytest

from ledger_core import SDKStore
from ledger_core.rules.program import compile_rules
from ledger_core.rules.queries import Questions
from tests.models import OWNERSHIP, Company, Holding

CROWDED = 'propose company:tag(C, "crowded") :- company:exists(C), count { company:parent(_, C) } > 5.'


def family_ledger(families):
    sdk = SDKStore.from_schema_classes([Company, Holding])
    with sdk.transaction() as tx:
        for number in range(families * 4):
            ref = sdk.ref(Company, code=str(number))
            tx.set(Company.name, ref, f"Company {number}")
            tx.set(Company.staff, ref, number)
            if number % 4:
                tx.set(Company.parent, ref, sdk.ref(Company, code=str(number - 1)))
    sdk.rules.save("ownership", OWNERSHIP)
    sdk.rules.run("ownership")
    return sdk


@pytest.fixture(scope="module")
def ledgers():
    with family_ledger(30) as small, family_ledger(300) as large:
        yield small, large


def rows_read(sdk, work):
    database, counts = sdk.head().frame.window.log.database, []
    real = database.rows

    def counting(*args, **options):
        counts.append(len(rows := real(*args, **options)))
        return rows

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(database, "rows", counting)
        assert work(sdk, *(sdk.ref(Company, code=code) for code in ("3", "0", "4")))
    return sum(counts)


QUESTIONS = {
    "proof": lambda sdk, low, top, other: sdk.head().why(OWNERSHIP, Company.ultimate_parent, low, top),
    "why not": lambda sdk, low, top, other: sdk.head().why_not(OWNERSHIP, Company.ultimate_parent, low, other),
    "why not of a count": lambda sdk, low, top, other: sdk.head().why_not(CROWDED, Company.tag, top, "crowded"),
    "accepting": lambda sdk, low, top, other: sdk.review.accept(
        sdk.rules.explain("ownership", Company.ultimate_parent, low, top).candidate
    ),
}


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_question_about_one_fact_reads_as_little_of_a_large_ledger_as_of_a_small_one(ledgers, question):
    small, large = (rows_read(sdk, QUESTIONS[question]) for sdk in ledgers)
    assert 0 < large <= small + 10 < 150


def test_a_query_reads_only_the_fields_that_its_goal_needs(ledgers):
    text = "staffed(N) :- company:staff(_, N). named(N) :- company:name(_, N). held(C) :- company:parent(C, _)."
    # A row for each of the 1,200 values, and one for the address of each entity.
    assert 2_400 <= rows_read(ledgers[1], lambda sdk, *_: sdk.head().query(text, goal="staffed")) < 2_450


def test_the_order_of_a_join_is_not_the_authors(ledgers):
    cut, orders = ledgers[1].head(), set()
    body = ["company:staff(P, N)", "company:parent(C, P)", 'company:name(C, "Company 7")', "N > 1"]
    for written in permutations(body):
        program = compile_rules(f"p(N) :- {', '.join(written)}.", cut.schema)
        ordering = Questions(program, cut.frame).evaluation(on_demand=False).planner.ordering
        orders.add(tuple(literal.text for literal in ordering(program.rules["p"][0].body, ())))
    assert orders == {(body[2], body[1], body[0], body[3])}
