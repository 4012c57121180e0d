"""Migration plans as the workbench takes them: JSON, never code."""

import json
from collections.abc import Sequence

from ledger_core.errors import invalid_argument
from ledger_core.migration.plans import Plan
from ledger_core.schema.edits import Step
from ledger_core.schema.model import Schema
from ledger_core.values.json import canonical_json
from ledger_core.values.json_text import distinct_members

_EXAMPLE = '[{"op": "rename_field", "field": "company:name", "to": "legal_name"}]'


def parse_plan(text: str) -> list[Step]:
    """A fraction stays the text that was written, so that none is rounded."""
    try:
        steps = json.loads(text, parse_float=str, parse_constant=str, object_pairs_hook=distinct_members)
    except json.JSONDecodeError as error:
        message = f"Line {error.lineno}, column {error.colno}: the plan is not JSON ({error.msg})."
        raise invalid_argument(message, f"Write it like {_EXAMPLE}.") from None
    except (RecursionError, ValueError):
        raise invalid_argument("The plan is nested too deeply, or has too long a number.", "Correct it.") from None
    if not isinstance(steps, list):
        raise invalid_argument("The plan is not a list of steps.", f"Write it like {_EXAMPLE}.")
    return steps


def plan_text(steps: Sequence[Step], schema: Schema) -> str:
    """Its one spelling, once it is known to fit the schema."""
    plan = Plan(steps, schema)
    if not plan.steps:
        raise invalid_argument("The plan has no steps.", f"Write it like {_EXAMPLE}.")
    return canonical_json(plan.to_json())
