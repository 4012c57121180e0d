"""The helper process that applies JSON Schemas: one request on each line of its input, and one answer for each.

A schema can make validation run without end in several ways, and only ending a process stops them all. This runs as a
script that imports nothing of the project. Since the process is its own, it may also adapt jsonschema in place.
"""

import json
import re
import signal
import sys
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from importlib import import_module
from itertools import chain, islice
from types import SimpleNamespace
from typing import Any

import jsonschema
from jsonschema import FormatChecker, ValidationError, validators
from jsonschema.exceptions import UnknownType
from referencing import Registry, Resource
from referencing.exceptions import NoSuchResource, Unresolvable
from referencing.jsonschema import DRAFT202012, specification_with
from regress import Regex, RegressError

_DRAFTS: tuple[Any, ...] = (
    jsonschema.Draft3Validator,
    jsonschema.Draft4Validator,
    jsonschema.Draft6Validator,
    jsonschema.Draft7Validator,
    jsonschema.Draft201909Validator,
    jsonschema.Draft202012Validator,
)
_MESSAGE_CHARS = 300
_ESCAPE = re.compile(r"\\(.)")
_LETTERS_OF_ANY_MODE = "bBcdDfknrsStuvwWx"


class UnknownDraft(Exception):
    pass


@lru_cache(maxsize=1_000)
def _compiled(pattern: str) -> Regex:
    """ECMA-262 in its Unicode mode. Its older mode takes needless escapes, such as `\\-`, which many schemas have."""
    try:
        return Regex(pattern, "u")
    except RegressError:
        if any(mark.isalpha() and mark not in _LETTERS_OF_ANY_MODE for mark in _ESCAPE.findall(pattern)):
            raise
        return Regex(pattern)


def _multiple_of(validator: Any, step: float, value: Any, _schema: object) -> Iterator[ValidationError]:
    """By the numbers' decimal digits: as doubles, 19.99 is no multiple of 0.01."""
    if validator.is_type(value, "number") and Fraction(repr(value)) % Fraction(repr(step)):
        yield ValidationError(f"{value!r} is not a multiple of {step!r}")


def _unique_items(validator: Any, wanted: bool, value: Any, _schema: object) -> Iterator[ValidationError]:
    """In linear time. The values come in canonical form, so equal ones have equal text."""
    if wanted and validator.is_type(value, "array") and len(set(map(json.dumps, value))) < len(value):
        yield ValidationError(f"{value!r} has non-unique elements")


def _validator_for(
    schema: Any, default: Any = jsonschema.Draft202012Validator, known: Any = validators.validator_for
) -> Any:
    if not isinstance(schema, dict) or not isinstance(schema.get("$schema"), str):
        return default
    if (draft := known(schema, default=None)) is None:
        raise UnknownDraft(schema["$schema"])
    return draft


def _adapt_jsonschema() -> None:
    patterns = SimpleNamespace(search=lambda pattern, text: _compiled(pattern).find(text) is not None)
    for module in ("_keywords", "_legacy_keywords", "_utils"):
        vars(import_module(f"jsonschema.{module}"))["re"] = patterns
    vars(validators)["validator_for"] = _validator_for
    ours = {"multipleOf": _multiple_of, "divisibleBy": _multiple_of, "uniqueItems": _unique_items}
    for draft in _DRAFTS:
        draft.VALIDATORS.update({keyword: check for keyword, check in ours.items() if keyword in draft.VALIDATORS})


def _schema_faults(schema: Any) -> Iterator[str]:
    formats = FormatChecker(())
    formats.checks("regex", RegressError)(lambda text: not isinstance(text, str) or bool(_compiled(text)))
    try:
        draft = _validator_for(schema)
    except UnknownDraft as error:
        yield f"/value/$schema: {_unknown(error)}"
        return
    for fault in draft(draft.META_SCHEMA, registry=Registry(), format_checker=formats).iter_errors(schema):
        yield _spelled(fault, "JSON Schema")


def _violations(name: str, value: Any, schemas: dict[str, Any]) -> Iterator[str]:
    try:
        draft = _validator_for(schemas[name])
        specification = specification_with(draft.ID_OF(draft.META_SCHEMA), default=DRAFT202012)

        def retrieve(uri: str) -> Resource[Any]:
            if schemas.get(uri) is None:
                raise NoSuchResource(uri)
            return Resource.from_contents(schemas[uri], specification)

        registry: Any = Registry(retrieve=retrieve)  # type: ignore[call-arg]
        for fault in draft(schemas[name], registry=registry).iter_errors(value):
            yield _spelled(fault, name)
    except Unresolvable as error:
        yield f'{name} refers to "{error.ref[:_MESSAGE_CHARS]}", which is no schema of this ledger.'
    except (AttributeError, TypeError, ValueError, UnknownType):
        yield f"{name} has a $ref to something that is not a schema."
    except RecursionError:
        yield f"{name} refers to itself without end."
    except RegressError as error:
        yield f"{name} has a bad pattern: {error}."
    except UnknownDraft as error:
        yield f"{name}: {_unknown(error)}"


def _unknown(draft: UnknownDraft) -> str:
    return f'"{str(draft)[:_MESSAGE_CHARS]}" is no known draft of JSON Schema. Leave $schema out for draft 2020-12.'


def _spelled(error: ValidationError, name: str) -> str:
    # A message begins with the offending value, which may be long, and ends with the rule that it breaks.
    message, half = error.message, _MESSAGE_CHARS // 2
    short = message if len(message) <= _MESSAGE_CHARS else f"{message[:half]}…{message[-half:]}"
    pointer = "".join("/" + str(step).replace("~", "~0").replace("/", "~1") for step in error.absolute_path)
    return f"/value{pointer}: {short} ({name})."


def serve() -> None:
    _adapt_jsonschema()
    for line in sys.stdin:
        request = json.loads(line)
        value = request["value"]
        signal.setitimer(signal.ITIMER_PROF, request["seconds"])  # Its signal ends the process.
        own = _schema_faults(value) if request["is_schema"] else ()
        bound = (fault for name in request["bound"] for fault in _violations(name, value, request["schemas"]))
        faults = list(islice(chain(own, bound), request["most"]))
        signal.setitimer(signal.ITIMER_PROF, 0)
        print(json.dumps(faults), flush=True)


if __name__ == "__main__":
    serve()
