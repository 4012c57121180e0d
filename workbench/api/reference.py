"""The description, as JSON and as a page that runs no script of its own. Neither holds anything of a ledger."""

import json
import re
from collections import defaultdict
from typing import Any, NamedTuple

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.utils.html import escape, format_html, format_html_join
from django.utils.safestring import SafeString, mark_safe
from django.views.decorators.http import require_safe

from workbench.accounts.audiences import Audience, open_to
from workbench.api.description import openapi

Node = dict[str, Any]


class Member(NamedTuple):
    name: str
    type: SafeString
    required: bool
    about: SafeString


@open_to(Audience.ANYBODY)
@require_safe
def document(request: HttpRequest) -> HttpResponse:
    return JsonResponse(openapi())


@open_to(Audience.ANYBODY)
@require_safe
def page(request: HttpRequest) -> HttpResponse:
    described, resources = openapi(), defaultdict(list)
    for path, methods in described["paths"].items():
        for method, operation in methods.items():
            resources[operation["tags"][0]].append(_route(method.upper(), path, operation))
    shapes = [_shape(name, schema) for name, schema in sorted(described["components"]["schemas"].items())]
    context = {"resources": dict(resources), "shapes": shapes}
    return render(request, "api/reference.html", context | {"origin": request.build_absolute_uri("/").rstrip("/")})


def _route(method: str, path: str, operation: Node) -> Node:
    answers = {status: answer for status, answer in operation["responses"].items() if status.startswith("2")}
    return {
        "id": operation["operationId"],
        "method": method,
        "path": path,
        "short": path.removeprefix("/api/v1").replace("/ledgers/{ledger}/", "…/"),
        "summary": operation["summary"],
        "about": _prose(operation.get("description", "")),
        "needs": operation["x-permission"],
        "parameters": [
            Member(item["name"], _type(item["schema"]), item["required"], _about(item["schema"], item["in"]))
            for item in operation["parameters"]
            if item["in"] != "path"
        ],
        "body": _content(operation.get("requestBody", {})),
        "answers": [(status, _content(answer)) for status, answer in answers.items()],
    }


def _shape(name: str, schema: Node) -> Node:
    members = [
        Member(member, _type(item), member in schema.get("required", ()), _about(item))
        for member, item in schema.get("properties", {}).items()
    ]
    about = _prose(schema.get("description", ""))
    return {"name": name, "about": about, "members": members, "type": None if members else _type(schema)}


def _content(message: Node) -> SafeString | None:
    return next((_type(form["schema"]) for form in message.get("content", {}).values()), None)


def _type(schema: Node) -> SafeString:
    if "$ref" in schema:
        return format_html('<a href="#shape-{0}">{0}</a>', schema["$ref"].rpartition("/")[2])
    if choices := schema.get("anyOf") or schema.get("oneOf") or schema.get("allOf"):
        return format_html_join(" or ", "{}", ([_type(item)] for item in choices))
    if "enum" in schema or "const" in schema:
        return format_html_join(" or ", "{}", ([json.dumps(item)] for item in schema.get("enum") or [schema["const"]]))
    if schema.get("type") == "array":
        return format_html("[{}]", _type(schema.get("items", {})))
    if isinstance(values := schema.get("additionalProperties"), dict):
        return format_html("{{name: {}}}", _type(values))
    named = {"date-time": "time", "binary": "the file's bytes", "uuid": "uuid"}
    return escape(named.get(schema.get("format", "")) or schema.get("type", "any JSON"))


def _about(schema: Node, place: str = "") -> SafeString:
    default = schema.get("default")
    notes = ["A header." * (place == "header"), schema.get("description", "")]
    notes.append(f"By default `{json.dumps(default)}`." if default not in (None, "", [], {}) else "")
    return _prose(" ".join(filter(None, notes)))


def _prose(text: str) -> SafeString:
    return mark_safe(re.sub("`([^`]+)`", r"<code>\1</code>", escape(text)))
