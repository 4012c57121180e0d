"""What every request passes, in this order: credentials, rate, ledger, method, permission, size, parameters."""

import math
import time
from collections.abc import Callable, Mapping
from typing import Any
from urllib.parse import unquote_to_bytes

from django.conf import settings
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.utils.cache import add_never_cache_headers
from django.views.decorators.csrf import csrf_exempt

from ledger_core import ErrorCode, LedgerError
from ledger_core.errors import invalid_argument, shown, suggestion
from ledger_core.ingest.reading.limits import FILE_BYTES
from ledger_core.values.text import checked_text
from workbench.api.calls import Call
from workbench.api.credentials import Caller, identify
from workbench.api.errors import ApiCode, Refusal, error_response, forbidden, not_found
from workbench.api.rates import Allowances
from workbench.api.routing import Route, Standing
from workbench.ledgers.pages import QUERY_CHARS

View = Callable[..., HttpResponseBase]
_allowances = Allowances()


def guarded(answer: View | None, routes: Mapping[str, Route]) -> View:
    """The view of one path, given its routes by method. With none, it is the view of every unknown path."""

    def view(request: HttpRequest, **arguments: Any) -> HttpResponseBase:
        request.encoding = "utf-8"  # Or Django would read the query string in the charset of an uploaded file.
        try:
            caller = identify(request)
            request.actor = caller.user.actor  # type: ignore[attr-defined]
            _spend(caller)
            if answer is None:
                raise not_found("such route", "/api/v1/docs lists them. None ends with a slash.")
            request.admitted = _admit(request, caller, routes, arguments)  # type: ignore[attr-defined]
            response = answer(request, **arguments)
        except Exception as error:
            response = error_response(error)
        add_never_cache_headers(response)
        return response

    view.needs = {method: route.needs for method, route in routes.items()}  # type: ignore[attr-defined]
    return csrf_exempt(view)  # `identify` asks it of sessions, and a token needs none.


def _spend(caller: Caller) -> None:
    rate = settings.API_REQUESTS_PER_MINUTE
    if wait := math.ceil(_allowances.spend(caller.credential, rate, time.monotonic())):
        message, remedy = (
            f"These credentials are past {rate:,} requests a minute.",
            f"Wait {wait} s, and send it again.",
        )
        raise Refusal(429, ApiCode.RATE_LIMITED, message, remedy, {"Retry-After": str(wait)})


def _admit(request: HttpRequest, caller: Caller, routes: Mapping[str, Route], path: Mapping[str, str]) -> Call | Caller:
    call = None
    if "ledger" in path:
        if (reached := caller.reach(path["ledger"])) is None:
            raise not_found(f"ledger {shown(path['ledger'])} for these credentials", "/api/v1/ledgers lists yours.")
        call = Call(request, caller, *reached)
    if (route := routes.get(request.method or "")) is None:
        allowed = ", ".join(routes)
        message = f"This path does not take {shown(request.method)}."
        raise Refusal(405, ApiCode.METHOD_NOT_ALLOWED, message, f"Use {allowed}.", {"Allow": allowed})
    if call and route.needs not in call.granted:
        raise forbidden(f"This takes the permission {route.needs}.", "Use a token whose role has it.")
    if route.needs == Standing.SUPERUSER and not caller.administers_installation:
        raise forbidden(f"This takes a {route.needs}.", "Sign in as one. No token reaches beyond its own ledger.")
    _check_body(request, FILE_BYTES if route.takes_file else settings.DATA_UPLOAD_MAX_MEMORY_SIZE)
    _check_parameters(request, route, path)
    return call or caller


def _check_body(request: HttpRequest, limit: int) -> None:
    stated = str(request.META.get("CONTENT_LENGTH") or 0)
    if not stated.isdecimal() or len(stated) > 18 or int(stated) > limit:
        remedy = "Split it. Many rows are best loaded by an import, and a large value stored as a blob."
        raise Refusal(413, ErrorCode.LIMIT_EXCEEDED, f"The body is past the limit of {limit:,} bytes.", remedy)
    if request.content_type == "multipart/form-data":
        remedy = "Send JSON, or a file's bytes, as the whole body. With curl, use --data-binary @FILE."
        raise invalid_argument("The body is a form.", remedy)


def _check_parameters(request: HttpRequest, route: Route, path: Mapping[str, str]) -> None:
    """A misspelled as_of must not quietly give the present."""
    known = route.parameters()
    try:
        unquote_to_bytes(request.META.get("QUERY_STRING", "").encode("latin-1")).decode()
    except UnicodeError:
        raise invalid_argument(
            "The query string is not UTF-8.", "Percent-encode the UTF-8 bytes of its text."
        ) from None
    for name, texts in request.GET.lists():
        if name not in known:
            remedy = suggestion(name, known) if known else "It takes none."
            raise invalid_argument(f"This route has no parameter {shown(name)}.", remedy, name)
        if len(texts) > 1 and not known[name]:
            raise invalid_argument(f"The parameter {name} is given {len(texts)} times.", "Give it once.", name)
        if "" in texts:
            raise invalid_argument(f"The parameter {name} is empty.", "Give it a value, or leave it out.", name)
    for name, text in [*path.items(), *((name, text) for name, texts in request.GET.lists() for text in texts)]:
        try:
            checked_text(text, QUERY_CHARS * 4 if name == "cursor" else QUERY_CHARS)
        except LedgerError as error:
            raise error.at(f"The parameter {name}") from None
