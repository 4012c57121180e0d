"""Checking a value against a JSON Schema. Nothing is ever fetched, and no pattern runs without end."""

import re
import time
from collections.abc import Callable, Iterator
from typing import Any

import regex
from jsonschema import Draft202012Validator, FormatChecker, ValidationError, validators
from jsonschema.exceptions import UnknownType
from referencing import Registry, Resource
from referencing.exceptions import NoSuchResource, Unresolvable
from referencing.jsonschema import DRAFT202012, specification_with

from ledger_core.documents.paths import to_pointer
from ledger_core.errors import shown

PATTERN_SECONDS = 2.0
"""For all the `pattern`s of one check, which runs while other writers wait."""
_MESSAGE_CHARS = 300


def schema_faults(schema: Any) -> Iterator[str]:
    draft, formats = _draft(schema), FormatChecker(())
    formats.checks("regex", re.error)(lambda text: not isinstance(text, str) or bool(re.compile(text)))
    for error in draft(draft.META_SCHEMA, registry=Registry(), format_checker=formats).iter_errors(schema):
        yield _spelled(error, "JSON Schema")


def violations(name: str, value: Any, named: Callable[[str], Any]) -> Iterator[str]:
    """`named` gives the schema that has an id, or None."""
    draft = _draft(named(name))
    specification = specification_with(draft.ID_OF(draft.META_SCHEMA), default=DRAFT202012)

    def contents(uri: str) -> Any:
        """At a `$schema`, jsonschema would go back to its own validator, whose patterns have no time limit."""
        if (found := named(uri)) is None:
            raise NoSuchResource(uri)
        same_draft = isinstance(found, dict) and _draft(found) is draft
        return {key: item for key, item in found.items() if key != "$schema"} if same_draft else found

    registry: Any = Registry(retrieve=lambda uri: Resource.from_contents(contents(uri), specification))  # type: ignore[call-arg]
    validator = validators.extend(draft, {"pattern": _Patterns().check})(contents(name), registry=registry)  # type: ignore[no-untyped-call]
    try:
        for error in validator.iter_errors(value):
            yield _spelled(error, name)
    except Unresolvable as error:
        yield f"{name} refers to {shown(error.ref)}, which is no schema of this ledger."
    except (AttributeError, TypeError, ValueError, UnknownType):
        yield f"{name} has a $ref to something that is not a schema."
    except RecursionError:
        yield f"{name} refers to itself without end."
    except (re.error, regex.error) as error:
        yield f"{name} has a bad pattern: {error}."
    except TimeoutError as error:
        yield f"The pattern {error} of {name} took over {PATTERN_SECONDS:g} seconds. Make it simpler."


def _draft(schema: Any) -> Any:
    declared = isinstance(schema, dict) and isinstance(schema.get("$schema"), str)
    return validators.validator_for(schema, default=Draft202012Validator) if declared else Draft202012Validator


def _spelled(error: ValidationError, name: str) -> str:
    # A message begins with the offending value, which may be long, and ends with the rule that it breaks.
    message, half = error.message, _MESSAGE_CHARS // 2
    short = message if len(message) <= _MESSAGE_CHARS else f"{message[:half]}…{message[-half:]}"
    return f"{to_pointer(['value', *error.absolute_path])}: {short} ({name})."


class _Patterns:
    def __init__(self) -> None:
        self._seconds_left = PATTERN_SECONDS

    def check(self, _validator: object, pattern: str, value: object, _schema: object) -> Iterator[ValidationError]:
        if not isinstance(value, str):
            return
        start = time.thread_time()
        try:
            found = regex.search(pattern, value, timeout=max(self._seconds_left, 1e-6))
        except TimeoutError:
            raise TimeoutError(shown(pattern)) from None
        self._seconds_left -= time.thread_time() - start
        if not found:
            yield ValidationError(f"{value!r} does not match {pattern!r}")
