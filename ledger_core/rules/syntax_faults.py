"""What to tell an author whose text does not parse."""

import re
from collections.abc import Set

from lark import UnexpectedInput, UnexpectedToken

from ledger_core.errors import shown
from ledger_core.rules.clauses import Place, RuleFault

_QUOTES = 'Text goes between straight quotes (") on one line.'
_HABITS = (
    (r"(?<=[=!])=", "Compare with = or !=."),
    (r"(?<=<)>", "Write != for values that differ."),
    (r"(?<==)[<>]", "Write <= or >=."),
    (r"(?<=<)-|(?<=:)=|←", "Write :- between a head and its conditions."),
    (r"[\"'“”„‘’«»`]", _QUOTES),
    (r"(?<=\d)%", "Write a share as a number, such as 0.9."),
    (r"[%#]|/\*", "A comment starts with //."),
    (r"[;|]|or\b|OR\b", "Write one clause for each alternative."),
    (r"&|and\b|AND\b", "Put a comma between conditions."),
    (r"!(?!=)|\\\+|~", "Write not before a field or a rule."),
    (r":(?!-)", "A field is written type:field, in lower case and without spaces."),
    (r"\.\d", "Write a digit before the decimal point."),
)
"""What other languages and word processors lead people to write, matched where the parser stopped."""

_WORDS = {
    "NAME": "a name",
    "NUMBER": "a number",
    "STRING": "text in quotes",
    "COMPARATOR": "a comparison",
    "COMMA": "a comma",
    "DOT": "a full stop",
    "LPAR": '"("',
    "RPAR": '")"',
    "LBRACE": '"{"',
    "RBRACE": '"}"',
    "_IF": '":-"',
}


def syntax_fault(error: UnexpectedInput, text: str, rule_set: str) -> RuleFault:
    token = error.token if isinstance(error, UnexpectedToken) else None
    if token is not None and token.type == "$END":
        place = Place(rule_set, token.end_line or 1, token.end_column or 1)
        return RuleFault(place, "The text ends in the middle of a clause.", "End each clause with a full stop.")
    place, at = Place(rule_set, error.line, error.column), error.pos_in_stream or 0
    habit = next((remedy for pattern, remedy in _HABITS if re.compile(pattern).match(text, at)), None)
    if isinstance(error, UnexpectedToken):
        remedy = habit or _expectation(error.accepts or error.expected, text[:at].rstrip())
        return RuleFault(place, f"{shown(str(error.token))} cannot stand here.", remedy)
    if text[at] == '"':
        return RuleFault(place, "This quote is never closed.", _QUOTES)
    return RuleFault(place, f"{shown(text[at])} cannot stand here.", habit or "Remove it, or put it in quotes.")


def _expectation(accepted: Set[str], before: str) -> str:
    if "PROPOSE" in accepted:
        return "Begin a clause with propose, or with a rule's name in lower case."
    if "NOT" in accepted:
        return "Write a condition."
    if "VARIABLE" in accepted:
        return "Write a variable, a value or a function."
    if accepted == {"NAME"} and before.endswith("not"):
        return "Put a field or a rule after not. Turn a comparison round instead."
    return f"Write {' or '.join(words for name, words in _WORDS.items() if name in accepted)}."
