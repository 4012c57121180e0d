"""From rule text to clauses."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache, lru_cache
from itertools import count
from typing import Any, NoReturn

from lark import Lark, Token, Tree, UnexpectedInput

from ledger_core import limits
from ledger_core.errors import LedgerError
from ledger_core.rules.clauses import (
    PROPOSED,
    Aggregate,
    Atom,
    Call,
    Clause,
    Comparison,
    Const,
    Expression,
    Literal,
    Place,
    RuleFault,
    Term,
    Var,
    invalid_rules,
    variables,
)
from ledger_core.rules.functions import FUNCTIONS, TODAY
from ledger_core.rules.syntax_faults import syntax_fault
from ledger_core.values.text import checked_text

_GRAMMAR = r"""
start: (use | clause | proposal)*
use: "use" (NAME | STRING) "."
clause: call [_IF body] "."
proposal: "propose" call ["confidence" NUMBER] [_IF body] "."
body: _condition ("," _condition)*
_condition: call | negation | comparison
negation: "not" call
comparison: sum COMPARATOR sum
?sum: product | sum (PLUS | MINUS) product -> operation
?product: factor | product (TIMES | DIVIDE) factor -> operation
?factor: call | aggregate | term | "(" sum ")" | MINUS factor -> negative
term: VARIABLE | NUMBER | STRING
call: NAME ("(" (sum ("," sum)*)? ")")?
!aggregate: "count" "{" body "}" | ("sum" | "min" | "max") sum "{" body "}"

_IF: ":-"
COMPARATOR: "!=" | "<=" | ">=" | "=" | "<" | ">"
PLUS: "+"
MINUS: "-"
TIMES: "*"
DIVIDE: "/"
NAME: /[^\W\d_A-Z]\w*(:[^\W\d]\w*)?/
VARIABLE: /[A-Z_]\w*/
NUMBER: /[0-9]+(\.[0-9]+)?/
STRING: /"(\\.|[^"\\\n])*"/
%ignore /[\s\ufeff]+/
%ignore /\/\/[^\n]*/
"""

Node = Tree[Token]


@dataclass(frozen=True)
class Source:
    clauses: tuple[Clause, ...]
    uses: dict[str, Place]


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", propagate_positions=True)


def parse(text: str, rule_set: str = "") -> Source:
    return _parsed(plain_lines(text), rule_set)


def plain_lines(text: str) -> str:
    """Without a byte order mark, and with the line ends of any system made one kind."""
    try:
        text = checked_text(text, limits.RULE_CHARS)
    except LedgerError as error:
        raise error.at("The rules") from None
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


@lru_cache(maxsize=32)
def _parsed(text: str, rule_set: str) -> Source:
    try:
        tree = _parser().parse(text)
    except UnexpectedInput as error:
        raise invalid_rules([syntax_fault(error, text, rule_set)]) from None
    reader = _Reader(text, rule_set)
    statements: list[Any] = tree.children
    uses = {reader.name(node.children[0]): reader.place(node) for node in statements if node.data == "use"}
    return Source(tuple(reader.clause(node) for node in statements if node.data != "use"), uses)


class _Reader:
    def __init__(self, text: str, rule_set: str) -> None:
        self._text = text
        self._rule_set = rule_set
        self._serial = count(1)

    def place(self, node: Any) -> Place:
        where = node if isinstance(node, Token) else node.meta
        return Place(self._rule_set, where.line or 1, where.column or 1)

    def _written(self, node: Node) -> str:
        return self._text[node.meta.start_pos : node.meta.end_pos]

    def _fail(self, node: Any, message: str, remedy: str) -> NoReturn:
        raise invalid_rules([RuleFault(self.place(node), message, remedy)])

    def name(self, token: Token) -> str:
        if token.type != "STRING":
            return str(token)
        try:
            return checked_text(json.loads(token, strict=False))
        except (ValueError, LedgerError):
            self._fail(token, "This text has a bad escape.", r"Use \" for a quote and \\ for a backslash.")

    def clause(self, node: Any) -> Clause:
        lifted: list[Literal] = []
        head = self._atom(node.children[0], lifted, 0)
        body = _scoped([*self._body(node.children[-1], 0), *lifted], set(variables(head)), self._serial)
        clause = Clause(head, body, self.place(node), self._written(node))
        if node.data == "clause":
            return clause
        confidence = float(node.children[1] or 1)
        if confidence > 1:
            self._fail(node.children[1], "A confidence cannot be above 1.", "Give a number from 0 to 1.")
        own = replace(head, predicate=f"{PROPOSED}{head.predicate}#{next(self._serial)}")
        return replace(clause, head=own, confidence=confidence, proposes=head.predicate)

    def _body(self, node: Any, depth: int) -> list[Literal]:
        body: list[Literal] = []
        for condition in node.children if node else ():
            body.append(self._condition(condition, body, depth))
            if len(body) > limits.RULE_CONDITIONS:
                self._fail(node, f"This body has over {limits.RULE_CONDITIONS} conditions.", "Split it into rules.")
        return body

    def _condition(self, node: Any, lifted: list[Literal], depth: int) -> Literal:
        place, text = self.place(node), self._written(node)
        if node.data == "comparison":
            left, operator, right = node.children
            if (
                operator == "="
                and right.data == "aggregate"
                and left.data in ("term", "call")
                and len(left.children) == 1
            ):
                result = self._expression(left, lifted, depth)
                if isinstance(result, Var):
                    return replace(self._aggregate(right, result, depth), text=text)
            sides = [self._expression(side, lifted, depth) for side in (left, right)]
            return Comparison(str(operator), sides[0], sides[1], place, text)
        negated = node.data == "negation"
        call = node.children[0] if negated else node
        if (function := FUNCTIONS.get(call.children[0])) and function.result == "bool":
            test = self._expression(call, lifted, depth)
            return Comparison("=", test, Const(not negated, "bool", place), place, text)
        return replace(self._atom(call, lifted, depth), negated=negated, text=text)

    def _atom(self, node: Any, lifted: list[Literal], depth: int) -> Atom:
        name, *arguments = node.children
        args = tuple(self._term(argument, lifted, depth) for argument in arguments)
        return Atom(str(name), args, self.place(node), self._written(node))

    def _term(self, node: Node, lifted: list[Literal], depth: int) -> Term:
        value = self._expression(node, lifted, depth)
        if not isinstance(value, Call):
            return value
        stand_in = self._fresh("", node)
        lifted.append(Comparison("=", stand_in, value, self.place(node), self._written(node)))
        return stand_in

    def _fresh(self, written: str, node: Any) -> Var:
        return Var(f"{written}'{next(self._serial)}", self.place(node))

    def _expression(self, node: Any, lifted: list[Literal], depth: int) -> Expression:
        if depth > limits.RULE_NESTING:
            self._fail(node, f"This is nested over {limits.RULE_NESTING} deep.", "Name a part with a variable.")
        place = self.place(node)
        if node.data == "term":
            return self._plain(node.children[0])
        if node.data == "aggregate":
            lifted.append(aggregate := self._aggregate(node, self._fresh("", node), depth))
            return aggregate.result
        name = next(str(child) for child in node.children if isinstance(child, Token))
        args = tuple(self._expression(c, lifted, depth + 1) for c in node.children if isinstance(c, Tree))
        if node.data == "negative":
            if isinstance(args[0], Const) and args[0].type in ("int", "decimal"):
                return Const(FUNCTIONS["-"].apply(0, args[0].value), args[0].type, place)
            return Call("-", (Const(0, "int", place), *args), place)
        if not args and name in ("true", "false", "today"):
            return Const(TODAY, "date", place) if name == "today" else Const(name == "true", "bool", place)
        if not args and name[0].isupper():  # The grammar knows only the capitals of ASCII.
            return Var(name, place)
        return Call(name, args, place)

    def _plain(self, token: Token) -> Term:
        place = self.place(token)
        if token.type == "VARIABLE":
            return self._fresh("_", token) if token == "_" else Var(str(token), place)
        if token.type == "STRING":
            return Const(self.name(token), "string", place)
        if len(token) > limits.DECIMAL_DIGITS:
            self._fail(token, f"This number has over {limits.DECIMAL_DIGITS} digits.", "Shorten it.")
        if token[0] == "0" and token[1:2].isdigit():
            self._fail(token, f"The number {token} starts with a zero.", "Put a date or a code in quotes.")
        return Const(Decimal(token), "decimal", place) if "." in token else Const(int(token), "int", place)

    def _aggregate(self, node: Any, result: Var, depth: int) -> Aggregate:
        *summed, inside = (child for child in node.children if isinstance(child, Tree))
        if depth > limits.RULE_NESTING:
            self._fail(node, f"This is nested over {limits.RULE_NESTING} deep.", "Give a part a rule of its own.")
        body = self._body(inside, depth + 1)
        value = self._expression(summed[0], body, depth + 1) if summed else None
        return Aggregate(str(node.children[0]), result, value, tuple(body), (), self.place(node), self._written(node))


def _scoped(body: list[Literal], outside: set[Var], serial: Iterator[int]) -> tuple[Literal, ...]:
    """Finds each aggregate's outer variables, and gives its local ones names of their own."""
    visible = outside | set(variables(*body))
    scoped = []
    for literal in body:
        if isinstance(literal, Aggregate):
            own = set(variables(literal.value, *literal.body)) - visible
            inner = _renamed(literal, {var.name: f"{var.name}'{next(serial)}" for var in sorted(own, key=str)})
            inside = _scoped(list(inner.body), visible | set(variables(inner.value)), serial)
            outer = dict.fromkeys(var for var in variables(inner.value, *inside) if var in visible)
            literal = replace(inner, body=inside, outer=tuple(outer))
        scoped.append(literal)
    return tuple(scoped)


def _renamed(item: Any, names: dict[str, str]) -> Any:
    if isinstance(item, Var):
        return replace(item, name=names.get(item.name, item.name))
    if isinstance(item, tuple):
        return tuple(_renamed(each, names) for each in item)
    parts = [part for part in ("args", "left", "right", "result", "body") if hasattr(item, part)]
    parts += ["value"] if isinstance(item, Aggregate) else []
    return replace(item, **{part: _renamed(getattr(item, part), names) for part in parts}) if parts else item
