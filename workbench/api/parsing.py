"""Reading a request's JSON, and refusing whatever could be read in two ways."""

import json
from collections import Counter
from typing import Any, NoReturn

from django.http import HttpRequest
from ninja.parser import Parser

from ledger_core.errors import invalid_argument, shown
from workbench.api.numbers import Fraction


def _members(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(members := dict(pairs)) < len(pairs):
        [(name, _)] = Counter(name for name, _ in pairs).most_common(1)
        raise invalid_argument(f"An object in the body has the member {shown(name)} twice.", "Give it once.", name)
    return members


def _constant(name: str) -> NoReturn:
    raise invalid_argument(f"The body holds {name}, which is not JSON.", "Give a finite number.", name)


class ExactParser(Parser):
    def parse_body(self, request: HttpRequest) -> Any:
        try:
            return json.loads(request.body, parse_float=Fraction, parse_constant=_constant, object_pairs_hook=_members)
        except json.JSONDecodeError as error:
            fault, remedy = f"is not JSON at line {error.lineno}, column {error.colno}: {error.msg}", "Correct it."
        except UnicodeError:
            fault, remedy = "is not UTF-8 text", "Send it as UTF-8."
        except RecursionError:
            fault, remedy = "is nested too deeply", "Flatten it."
        except ValueError:
            fault, remedy = "holds a number with thousands of digits", "Send it as text."
        raise invalid_argument(f"The body {fault}.", remedy)
