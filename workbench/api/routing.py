"""Declaring routes. Each states what it takes to use it, and its function's annotations describe it."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from functools import wraps
from typing import Any, TypeVar, get_args

from django.http import HttpRequest, HttpResponse, StreamingHttpResponse
from django.http.response import HttpResponseBase
from ninja import Router
from ninja.operation import Operation

from workbench.accounts.access import Permission
from workbench.api.shapes import Shown

F = TypeVar("F", bound=Callable[..., Any])
_BYTES = {"*/*": {"schema": {"type": "string", "format": "binary"}}}
_FAILURES = {kind: {"$ref": "#/components/responses/Error"} for kind in ("4XX", "5XX")}
_LEDGER = inspect.Parameter("ledger", inspect.Parameter.KEYWORD_ONLY, annotation=str)


class Standing(StrEnum):
    """What a route that is about no one ledger takes."""

    CALLER = "any credentials"
    SUPERUSER = "signed-in administrator of the installation"


Needs = Permission | Standing


@dataclass(frozen=True, slots=True)
class Route:
    method: str
    needs: Needs
    takes_file: bool
    operation: Operation

    def parameters(self) -> dict[str, bool]:
        """The names of its query parameters, and whether each may be repeated."""
        models: list[Any] = [model for model in self.operation.models if model.__ninja_param_source__ == "query"]
        return {name: name in m.__ninja_collection_fields__ for m in models for name in m.__ninja_flatten_map__}


class Accepted(Shown):
    """An answer that, to a POST, means 202: the work is still to be done."""

    def location(self) -> str:
        raise NotImplementedError


class Routes:
    """Of one resource. With a `Permission`, the path lies under its ledger and the function takes a `Call`."""

    def __init__(self, title: str) -> None:
        self.router = Router(tags=[title])
        self.named: dict[str, Route] = {}

    def _add(
        self, method: str, path: str, needs: Needs, status: int = 200, takes_file: bool = False
    ) -> Callable[[F], F]:
        def register(function: F) -> F:
            within = isinstance(needs, Permission)
            answers, extra = _answers(function, method, status)
            if takes_file:
                extra["requestBody"] = {"required": True, "content": _BYTES}
            summary, _, description = inspect.cleandoc(function.__doc__ or "").partition("\n")
            view = _view(function, answers, within)
            self.router.add_api_operation(
                f"/ledgers/{{ledger}}{path}" if within else path,
                [method],
                view,
                response=answers,
                operation_id=function.__name__,
                url_name=function.__name__,
                summary=summary.rstrip("."),
                description=description.strip(),
                by_alias=True,
                openapi_extra=extra | {"x-permission": needs.value},
            )
            self.named[function.__name__] = Route(method, needs, takes_file, view._ninja_operation)
            return function

        return register

    def get(self, path: str, needs: Needs) -> Callable[[F], F]:
        return self._add("GET", path, needs)

    def post(self, path: str, needs: Needs, *, status: int = 200, takes_file: bool = False) -> Callable[[F], F]:
        return self._add("POST", path, needs, status, takes_file)

    def put(self, path: str, needs: Needs) -> Callable[[F], F]:
        return self._add("PUT", path, needs)

    def patch(self, path: str, needs: Needs) -> Callable[[F], F]:
        return self._add("PATCH", path, needs)

    def delete(self, path: str, needs: Needs) -> Callable[[F], F]:
        return self._add("DELETE", path, needs)


def _answers(function: Callable[..., Any], method: str, status: int) -> tuple[dict[int, Any], dict[str, Any]]:
    """The shape for each status, and what django-ninja cannot describe by itself."""
    returned = inspect.signature(function).return_annotation
    if returned is None:
        return {204: None}, {"responses": dict(_FAILURES)}
    if returned is StreamingHttpResponse:
        return {200: None}, {"responses": {200: {"content": _BYTES}, **_FAILURES}}
    shapes = get_args(returned) or [returned]
    answers = {202 if method == "POST" and issubclass(shape, Accepted) else status: shape for shape in shapes}
    return answers, {"responses": dict(_FAILURES)}


def _view(function: Callable[..., Any], answers: dict[int, Any], within: bool) -> Any:
    @wraps(function)
    def view(request: Any, **arguments: Any) -> HttpResponseBase:
        arguments.pop("ledger", None)
        answer = function(request.admitted, **arguments)
        if answer is None or isinstance(answer, HttpResponseBase):
            return answer or HttpResponse(status=204)
        status = next(status for status, shape in answers.items() if isinstance(answer, shape))
        headers = {"Location": answer.location()} if status == 202 else {}
        return HttpResponse(answer.model_dump_json(by_alias=True), "application/json", status, headers=headers)

    first, *others = inspect.signature(function).parameters.values()
    named = [*[_LEDGER] * within, *(item.replace(kind=item.KEYWORD_ONLY) for item in others)]
    view.__signature__ = inspect.Signature([first.replace(name="request", annotation=HttpRequest), *named])  # type: ignore[attr-defined]
    view.__doc__ = None
    return view
