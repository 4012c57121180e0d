import pytest

from ledger_core import limits
from tests.models import ANCESTRY, companies, refused

# A caret stands before the place of the fault.
FAULTS = [
    ("p(C) :- ^company:nme(C, _).", "company:nme is not a field or a rule.", "Did you mean company:name?"),
    ("p(C) :- ^company:NAME(C, _).", "is not a field or a rule.", "Did you mean company:name?"),
    ("large(1).\np(N) :- ^lrage(N).", "lrage is not a field or a rule.", "Did you mean large?"),
    ("p(N) :- N = count { ^compny:exists(C) }.", "is not a field or a rule.", "Did you mean company:exists?"),
    ('p(X) :- X = ^lowr("A").', "lowr is not a function.", "Did you mean lower?"),
    ("p(C) :- company:tag(C, ^listed).", "listed is not a function.", 'Put text in quotes ("listed")'),
    ("p(N) :- company:name(_, N), ^lower(N).", "lower is a function, not a condition.", "X = lower("),
    ('propose ^company:tags(C, "x") :- company:exists(C).', "cannot be proposed.", "Did you mean company:tag?"),
    ('propose ^company:code(C, "x") :- company:exists(C).', "part of what an entity is", "Propose a field"),
    ('^company:tag(C, "x") :- company:exists(C).', "A rule cannot define the field", "Put propose before it."),
    ("^count(1).", "count is a word of the language.", "another name"),
    ('^contains("a", "b").', "contains is a function.", "another name"),
    # Arity
    ("p(C) :- ^company:name(C).", "company:name takes 2 arguments, not 1.", "Use _"),
    ("p(C) :- ^company:exists(C, _).", "takes 1 argument, not 2.", "Use _"),
    ("p(1).\n^p(1, 2).", "p takes 1 argument, not 2.", "Use _"),
    ('p(X) :- X = ^lower("A", "B").', "lower has the wrong number of arguments.", "Write lower(string)."),
    # Types
    ("p(C) :-\n company:name(C, ^3).", "Argument 2 of company:name is text, but 3 is a number.", "in quotes"),
    ('p(C) :- company:staff(C, N), N > ^"5".', 'is a number, but "5" is text.', "without quotes"),
    ("p(C) :- company:staff(C, N), N < ^today.", "is a number, but today is a date.", "days_between"),
    ('p(1) :- today > ^"2024-13-01".', 'is a date, but "2024-13-01" is text.', 'like "2024-06-30"'),
    ("p(H) :- holding:owner(H, C), holding:asset(^C, _).", "is a Holding, but C is a Company.", "Read its key"),
    ("p(C) :- company:parent(C, P), ^C < P.", "< cannot compare a Company.", "Use = or !=."),
    ("p(S) :- S = ^sum N { company:name(_, N) }.", "sum cannot take text.", "Use a number."),
    ("propose company:staff(C, ^N) :- company:name(C, N).", "is a number, but N is text.", "of that type"),
    ('p(1).\np(^"a").', 'Argument 1 of p is a number, but "a" is text.', "without quotes"),
    # Bindings
    ("p(C, ^X) :- company:exists(C).", "Nothing gives X a value.", "positive condition"),
    ("p(C) :- company:exists(C), not company:tag(C, ^T).", "Nothing gives T a value.", "write _ inside a not"),
    ("p(C) :- company:exists(C), ^N > 3.", "Nothing gives N a value.", "positive condition"),
    ("p(^P, N) :- N = count { company:parent(_, P) }.", "Nothing gives P a value.", "outside any not and braces"),
    # Cycles
    ("p(C) :- company:exists(C), not ^p(C).", "p depends on itself through this not of p.", "outside the recursion"),
    ("p(1) :- not ^q(1).\nq(N) :- p(N).", "p depends on itself through this not of q.", "outside the recursion"),
    ("p(N) :- N = count { ^q(_) }.\nq(N) :- p(N).", "through this count of q.", "outside the recursion"),
    # Syntax
    ("p(C) :-\n  company:exists(C)^\n\n", "The text ends in the middle of a clause.", "full stop"),
    ("p(C) :- company:exists(C)\n^q(C) :- p(C).", '"q" cannot stand here.', "a full stop"),
    ("p(C) :- company:exists(C), ^.", '"." cannot stand here.', "Write a condition."),
    ("^Large(C) :- company:exists(C).", '"Large" cannot stand here.', "lower case"),
    ("p(C) :- Company^:exists(C).", '":" cannot stand here.', "type:field"),
    ("p(C) :- company:tag(C, ^“x”).", '"“" cannot stand here.', "straight quotes"),
    ('p(C) :- company:tag(C, ^"x).', "This quote is never closed.", "on one line"),
    (r'p(^"C:\path").', "This text has a bad escape.", "for a backslash"),
    (r'p(^"\u0000").', "This text has a bad escape.", "for a backslash"),
    ("p(1) :- 1 =^= 1.", '"=" cannot stand here.', "Compare with = or !=."),
    ("p(1) :- 1 <^> 2.", '">" cannot stand here.', "Write != "),
    ("p(1) :- 1 = 1^; 2 = 2.", '";" cannot stand here.', "one clause for each alternative"),
    ("p(1) :- 1 = 1 ^and 2 = 2.", '"and" cannot stand here.', "Put a comma"),
    ("p(N) :- company:staff(_, N), not ^N > 3.", '"N" cannot stand here.', "Turn a comparison round"),
    ("^% a comment", '"%" cannot stand here.', "A comment starts with //."),
    ("p(2024-^06-30).", "The number 06 starts with a zero.", "in quotes"),
    ('p("🙂", ^$).', '"$" cannot stand here.', "Remove it"),
    ('propose company:tag(C, "x") confidence ^90 :- company:exists(C).', "cannot be above 1.", "from 0 to 1"),
    ("^use missing.", 'There is no rule set "missing".', "There are none yet."),
]


@pytest.mark.parametrize(("marked", "message", "remedy"), FAULTS, ids=range(len(FAULTS)))
def test_a_fault_has_a_line_a_column_and_a_remedy(memory, marked, message, remedy):
    before = marked.partition("^")[0].split("\n")
    [fault] = memory.rules.check("x", marked.replace("^", ""))
    assert (fault.line, fault.column) == (len(before), len(before[-1]) + 1)
    assert message in fault.message and remedy in fault.remedy


def test_all_faults_are_told_in_order_and_nothing_is_saved(memory):
    with refused("INVALID_RULES", "Line 1, column 9 of x: .*\n- Line 2, column 9 of x: ") as caught:
        memory.rules.save("x", "p(C) :- compny:exists(C).\nq(C) :- company:name(C).")
    assert (len(caught.value.details), memory.rules.all()) == (2, [])


@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_text_as_editors_save_it_reads_like_a_clean_one(memory, line_end):
    saved = "\ufeff// Größe\n" + ANCESTRY.replace(" :- ", "\u00a0:-\t")
    assert memory.rules.check("x", saved.replace("\n", line_end)) == []
    [fault] = memory.rules.check("x", (saved + "p(X).").replace("\n", line_end))
    assert (fault.line, fault.column) == (5, 3)


def test_names_may_begin_with_a_word_of_the_language_and_use_any_alphabet(memory):
    [a] = companies(memory, "A")
    text = "summary(É) :- company:exists(É). used(Я) :- summary(Я). notable(C) :- used(C). größe(C, Ä) :- notable(C), "
    assert memory.head().query(text + "Ä = count { used(_) }.", goal="größe") == [(a, 1)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"p({'-' * 100}1).", "nested over 30 deep"),
        (f"p({'9' * 201}).", "over 200 digits"),
        ("p(1) :- " + ", ".join(["1 = 1"] * 101) + ".", "over 100 conditions"),
        ("r0(1). " + "".join(f"r{n + 1}(X) :- r{n}(X). " for n in range(40)), "over 40 layers"),
        ("".join(f"r{n}(1). " for n in range(1001)), "over 1,000 named rules"),
    ],
    ids=["nesting", "digits", "conditions", "layers", "names"],
)
def test_a_text_past_a_limit_is_refused(memory, text, message):
    [fault] = memory.rules.check("x", text)
    assert message in fault.message


def test_checking_stops_after_many_faults_and_does_not_start_on_too_long_a_text(memory):
    assert len(memory.rules.check("x", "p(X) :- q(X).\n" * 300)) == limits.RULE_FAULTS
    with refused("LIMIT_EXCEEDED", "The rules: .*500,000"):
        memory.rules.check("x", " " * 500_001)


def test_types_travel_round_a_long_cycle(memory):
    cycle = "".join(f"r{n}(X) :- r{(n + 1) % 300}(X).\n" for n in range(300))
    [fault] = memory.rules.check("x", cycle + "r299(1).\np(X) :- r0(X), Y = lower(X).")
    assert "X is a number" in fault.message


def test_a_fraction_cannot_be_proposed_for_a_whole_number(memory):
    [fault] = memory.rules.check("x", "propose company:staff(C, 1.5) :- company:exists(C).")
    assert "1.5" in fault.message
