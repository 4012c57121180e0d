"""The API as a whole: its resources, and its description in OpenAPI."""

import json
import re
from functools import cache
from importlib import import_module
from typing import Any, NoReturn

from django.http import Http404, HttpRequest
from ninja import NinjaAPI
from ninja.errors import HttpError, ValidationError

from workbench.api.errors import Error
from workbench.api.parsing import ExactParser
from workbench.api.routing import Routes

_MODULES = (
    "ledgers schema views transactions entities differences log documents blobs branches imports rule_sets questions"
    " runs candidates decisions support packages audit migrations jobs"
)
RESOURCES: list[Routes] = [import_module(f"workbench.api.resources.{name}").routes for name in _MODULES.split()]

api = NinjaAPI(
    title="Ledger Workbench",
    version="1",
    description="Read and write append-only ledgers, review what their rules propose, and build audit packages.",
    urls_namespace="api",
    parser=ExactParser(),
    openapi_url=None,
    docs_url=None,
)


def _leave_to_the_gate(request: HttpRequest, error: Any) -> NoReturn:
    raise error


for _kind in (Http404, HttpError, ValidationError):
    api.add_exception_handler(_kind, _leave_to_the_gate)
for _resource in RESOURCES:
    api.add_router("", _resource.router)


def _without_null(schema: dict[str, Any]) -> None:
    """An optional parameter is left out. No address or header can say null."""
    if len(choices := [item for item in schema.get("anyOf", ()) if item != {"type": "null"}]) == 1:
        del schema["anyOf"]
        schema |= choices[0]


@cache
def openapi() -> dict[str, Any]:
    text = json.dumps(api.get_openapi_schema(path_prefix="/api/v1/"))
    document: dict[str, Any] = json.loads(re.sub(r"\b(Page|PageAtCut)_(\w+)_\b", r"\2\1", text))
    for operation in (operation for methods in document["paths"].values() for operation in methods.values()):
        for parameter in operation["parameters"]:
            _without_null(parameter["schema"])
    error = Error.model_json_schema(ref_template="#/components/schemas/{model}", mode="serialization")
    components = document["components"]
    components["schemas"] |= error.pop("$defs") | {"Error": error}
    content = {"application/json": {"schema": {"$ref": "#/components/schemas/Error"}}}
    components["responses"] = {"Error": {"description": "An error. `code` says which.", "content": content}}
    # django-ninja also lists each group of query parameters, though it spells them out in the routes.
    used = set(re.findall(r"#/components/schemas/(\w+)", json.dumps(document)))
    components["schemas"] = {name: shape for name, shape in components["schemas"].items() if name in used}
    components["securitySchemes"] = {
        "token": {"type": "http", "scheme": "bearer"},
        "session": {"type": "apiKey", "in": "cookie", "name": "sessionid"},
    }
    return document | {"security": [{"token": []}, {"session": []}]}
