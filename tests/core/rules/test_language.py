from datetime import UTC, date, datetime
from decimal import Decimal
from fractions import Fraction
from uuid import UUID

import pytest

from ledger_core import Entity, Field, Identity, Keyword, SDKStore, limits
from tests.models import Company, companies, refused


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("0.1 + 0.2", Decimal("0.3")),
        ("1 / 3 * 3", 1),
        ("7 / 2", Decimal("3.5")),
        ("2 + 3 * -4 - (1 - 2)", -9),
        ("9007199254740993 * 9007199254740993", 9007199254740993**2),
        ("0.1234567890123456789012345678901234567890 * 10", Decimal("1.23456789012345678901234567890123456789")),
        ("abs(-2.50)", Decimal("2.5")),
        ("round(2.5, 0)", 3),
        ("round(-2.5, 0)", -3),
        ("round(2 / 3, 2)", Decimal("0.67")),
        ("round(1250, -2)", 1300),
        ('lower("ÄB")', "äb"),
        ('upper("äb")', "ÄB"),
        ('length("a🙂")', 2),
        ('concat("a", "-", "b")', "a-b"),
        ('contains("Acme Ltd", "me L")', True),
        ('contains("Acme", "%")', False),
        ('starts_with("Acme", "ac")', False),
        ('ends_with("Acme", "me")', True),
        ('year("2024-02-29")', 2024),
        ('month("2024-02-29") * 100 + day("2024-02-29")', 229),
        ('days_between("2024-02-28", "2024-03-01")', 2),
        ('days_between("2024-03-01", "2023-03-01")', -366),
        ('date("2024-02-29")', date(2024, 2, 29)),
    ],
)
def test_arithmetic_is_exact_and_functions_give_their_values(memory, expression, value):
    assert memory.head().query(f"p({expression}).", goal="p") == [(value,)]


def test_mutual_recursion_over_inline_facts(memory):
    text = "even(0). odd(N + 1) :- even(N), N < 6. even(N + 1) :- odd(N)."
    assert [memory.head().query(text, goal=goal) for goal in ("even", "odd")] == [
        [(0,), (2,), (4,), (6,)],
        [(1,), (3,), (5,)],
    ]


def test_over_nothing_count_and_sum_are_zero_and_min_and_max_fail(memory):
    def folded(operator):
        return memory.head().query(f"p(X) :- X = {operator} {{ company:staff(_, N) }}.", goal="p")

    operators = ["count", "sum N", "min N", "max N"]
    assert list(map(folded, operators)) == [[(0,)], [(0,)], [], []]
    for ref, staff in zip(companies(memory, "A", "B", "C"), (5, 5, -1), strict=True):
        memory.set(Company.staff, ref, staff)
    assert list(map(folded, operators)) == [[(3,)], [(9,)], [(-1,)], [(5,)]]


def test_today_is_the_valid_instant_of_the_cut(memory):
    text = 'p(today, days_between("2020-01-01", today)) :- today >= "2020-01-01", "2021-01-01" > today.'
    assert memory.as_of(valid_at="2020-01-31").query(text, goal="p") == [(date(2020, 1, 31), 30)]
    assert memory.as_of(valid_at="2020-01-02T00:30+01:00").query(text, goal="p") == [(date(2020, 1, 1), 0)]


def test_division_by_zero_names_the_rule_and_the_binding_unless_it_is_guarded(memory):
    a, b = companies(memory, "A", "B")
    memory.set(Company.staff, a, 4)
    memory.set(Company.staff, b, 0)
    with refused("RULE_FAILED", 'column 37, in the rule share: division by zero .*C = "company/code=B", N = 0. Add a'):
        memory.head().query("share(C, S) :- company:staff(C, N), S = 1 / N.", goal="share")
    for guard in ("N != 0", 'company:name(C, "A Ltd")', 'not company:code(C, "B")'):
        text = f"share(C, S) :- S = 1 / N, company:staff(C, N), {guard}."
        assert memory.head().query(text, goal="share") == [(a, Decimal("0.25"))]


@pytest.mark.parametrize(("expression", "cause"), [('date("soon")', "not a date"), ("round(1, 0.5)", "not whole")])
def test_a_function_without_a_value_says_so(memory, expression, cause):
    with refused("RULE_FAILED", cause):
        memory.head().query(f"p({expression}).", goal="p")


def test_a_quotient_without_a_decimal_form_is_asked_about_as_a_fraction(memory):
    cut = memory.head()
    assert cut.query("p(1 / 3).", goal="p") == [(Decimal("0." + "3" * 34),)]
    assert str(cut.why("p(1 / 3).", "p", Fraction(1, 3)).root.conclusion) == "p(1/3)"


def test_a_number_is_never_rounded_to_fit_a_field(memory):
    [a] = companies(memory, "A")
    memory.rules.save("half", "propose company:staff(C, 5 / 2) :- company:exists(C).")
    for asking in (memory.rules.run, memory.rules.evaluate, lambda name: memory.rules.query(name, Company.staff)):
        with refused("RULE_FAILED", 'the value for company/code=A cannot be stored. "2.5" .* Use round'):
            asking("half")
    assert memory.head().query("propose company:staff(C, 6 / 2) :- company:exists(C).", Company.staff) == [(a, 3)]


VALUES = {
    "text": "Zoë",
    "whole": 2**63 - 1,
    "ratio": 0.1,
    "amount": Decimal("0.17"),
    "flag": False,
    "day": date(2024, 2, 29),
    "moment": datetime(2024, 1, 1, 23, 30, tzinfo=UTC),
    "code": UUID(int=3),
    "word": "listed",
    "small": b"\x00\xff",
    "large": b"x" * (limits.INLINE_BYTES + 1),
    "data": {"a": [1]},
}


class Thing(Entity):
    id: int = Identity(primary_key=True)
    text: str = Field()
    whole: int = Field()
    ratio: float = Field()
    amount: Decimal = Field()
    flag: bool = Field()
    day: date = Field()
    moment: datetime = Field()
    code: UUID = Field()
    word: Keyword = Field()
    small: bytes = Field()
    large: bytes = Field()
    data: dict = Field()


@pytest.fixture
def things(location):
    with SDKStore.from_schema_classes([Thing], ledger_path=location) as sdk:
        with sdk.transaction() as tx:
            tx.create(sdk.ref(Thing, id=2))
            for name, value in VALUES.items():
                tx.set(f"thing:{name}", sdk.ref(Thing, id=1), value)
        yield sdk


def test_every_type_is_read_proved_proposed_and_accepted(things):
    copy = things.ref(Thing, id=2)
    things.rules.save("copy", "".join(f"propose thing:{n}(T, V) :- thing:{n}(_, V), thing:id(T, 2).\n" for n in VALUES))
    for name, value in VALUES.items():
        assert things.rules.query("copy", f"thing:{name}") == [(copy, value)]
        assert things.rules.explain("copy", f"thing:{name}", copy, value).proof is not None
    things.rules.run("copy")
    assert {item.predicate[6:]: item.value for item in things.review.pending()} == VALUES
    things.review.decide(list(things.review.pending()), "accept")
    assert {name: getattr(things.get(copy), name) for name in VALUES} == VALUES
    assert things.rules.evaluate("copy") == []


def test_constants_are_read_as_the_type_that_is_expected(things):
    text = """p(T) :- thing:amount(T, 0.170), thing:ratio(T, 0.1), thing:flag(T, false), thing:word(T, "listed"),
        thing:day(T, "2024-02-29"), thing:moment(T, "2024-01-02T00:30:00+01:00"), thing:moment(T, M),
        date(M) = "2024-01-01", thing:code(T, "00000000-0000-0000-0000-000000000003"), T = "thing/id=1"."""
    assert things.head().query(text, goal="p") == [(things.ref(Thing, id=1),)]
