"""Requests made from our own description, valid and not, get no server error and only answers that it describes.

API_EXAMPLES=200 tries that many for each route.
"""

import os
from collections import Counter

import hypothesis
import schemathesis
from django.core.wsgi import get_wsgi_application
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from workbench.api.description import RESOURCES
from workbench.api.shapes import Given, Shown

EXAMPLES = int(os.environ.get("API_EXAMPLES", "3"))
CHECKS = [not_a_server_error, status_code_conformance, content_type_conformance, response_schema_conformance]


def things_that_exist(api, chain):
    """By the name of the parameter or member that takes one. Without them, few requests would get past a 404."""
    run = api.finish("/runs", {"rule_set": "ownership"})
    first, second, _ = api.every("/candidates")
    accepted = api.post(f"/candidates/{first['id']}/accept", {})
    uploads = [api.post("/uploads", b"code\nZ\n", name="z.csv", status=201)["id"] for _ in "12"]
    imported = api.finish("/imports", {"upload": uploads[0], "entity": "Company"})
    package = api.finish("/packages", {})["id"]
    api.ask("PUT", "/document", {"envelope": {"value": {}}}, id="urn:a")
    api.post("/branches", {"name": "fix"}, status=201)
    known = {"address": "company/code=A", "type": "Company", "entity": "company/code=A", "field": "company:name"}
    known |= {"rule_set": "ownership", "goal": "ancestor", "run": run["id"], "candidate": second["id"]}
    known |= {"decision": accepted["decision"], "claim": chain[0], "entry": chain[0], "seq": 3, "id": "urn:a"}
    known |= {"upload": uploads[1], "import_id": imported["id"], "hash": imported["blob"], "branch": "fix"}
    return known | {"package": package, "job": package}


def with_known(value, known):
    if isinstance(value, list):
        return [with_known(item, known) for item in value]
    return (
        {key: known.get(key) or with_known(item, known) for key, item in value.items()}
        if type(value) is dict
        else value
    )


def test_no_two_shapes_share_a_name():
    """The description would keep only one of them."""

    def descendants(kind):
        return {found for child in kind.__subclasses__() for found in (child, *descendants(child))}

    names = Counter(shape.__name__ for shape in descendants(Given) | descendants(Shown))
    assert [name for name, count in names.items() if count > 1] == []


def test_generated_requests_find_no_server_error(api, chain, settings):
    settings.API_REQUESTS_PER_MINUTE = 10**8
    known, tried, answered = things_that_exist(api, chain), set(), set()
    schema = schemathesis.openapi.from_wsgi("/api/v1/openapi.json", get_wsgi_application())
    schema.validate()
    for operation in (found.ok() for found in schema.get_all_operations()):
        modes = [operation.as_strategy(generation_mode=mode) for mode in GenerationMode]

        @hypothesis.settings(max_examples=EXAMPLES, phases=[hypothesis.Phase.generate])
        @hypothesis.given(st.one_of(modes), st.booleans())
        def attempt(case, as_generated):
            if not as_generated:
                case.path_parameters, case.query, case.body = with_known(
                    [case.path_parameters, case.query, case.body], known
                )
            if "{ledger}" in case.path:
                case.path_parameters["ledger"] = "co"
            response = case.call(headers={"Authorization": f"Bearer {api.token}"})
            case.validate_response(response, checks=CHECKS)
            tried.add(name := case.operation.definition.raw["operationId"])
            answered.update([name] * (response.status_code < 300))

        attempt()
    assert tried == {name for resource in RESOURCES for name in resource.named}
    assert len(answered) > len(tried) / 2, tried - answered
