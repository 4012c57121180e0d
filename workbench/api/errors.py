"""The one shape of every error, and the status of each code."""

import json
import logging
from collections.abc import Mapping
from enum import StrEnum
from typing import Any

from django.conf import settings
from django.core.exceptions import PermissionDenied, TooManyFieldsSent
from django.http import Http404, HttpResponse
from ninja.errors import HttpError, ValidationError

from ledger_core import ErrorCode, LedgerError
from ledger_core.errors import over_limit, shown
from ledger_core.values.exports import LARGEST_SAFE_INTEGER
from workbench.api.shapes import Shown
from workbench.ledgers.statuses import http_status
from workbench.operations.outages import is_disk_full, is_outage

_DETAILS = 100
_VALUE_CHARS = 2_000
_PAST_A_LIMIT = ("too_long", "string_too_long", "less_than_equal")
_PLAINER = {
    "missing": "It is missing.",
    "extra_forbidden": "There is no such member.",
    **dict.fromkeys(["model_type", "model_attributes_type", "dict_type"], "It should be an object."),
}
logger = logging.getLogger(__name__)


class ApiCode(StrEnum):
    """The codes that only the API has."""

    UNAUTHENTICATED = "UNAUTHENTICATED"
    FORBIDDEN = "FORBIDDEN"
    METHOD_NOT_ALLOWED = "METHOD_NOT_ALLOWED"
    RATE_LIMITED = "RATE_LIMITED"
    INTERNAL_ERROR = "INTERNAL_ERROR"


class ErrorDetail(Shown):
    place: str | None = None
    """Where in the request it is, if the message does not say."""
    message: str


class Error(Shown):
    code: str
    """Stable. Branch on this, never on the message."""
    message: str
    remedy: str
    value: str | int | None = None
    """What was refused or what stood in the way, if that is a short text or a whole number."""
    expected: str | None = None
    details: list[ErrorDetail] = []
    """One for each fault, where several were found."""


class Refusal(Exception):
    """An error of the API's own."""

    def __init__(self, status: int, code: str, message: str, remedy: str, headers: Mapping[str, str] = {}) -> None:
        self.status, self.headers = status, headers
        self.error = Error(code=code, message=message, remedy=remedy)


def forbidden(message: str, remedy: str) -> Refusal:
    return Refusal(403, ApiCode.FORBIDDEN, message, remedy)


def not_found(what: str, remedy: str, value: str | None = None) -> LedgerError:
    return LedgerError(ErrorCode.NOT_FOUND, f"There is no {what}.", value=value, remedy=remedy)


def error_response(error: Exception) -> HttpResponse:
    if isinstance(error, HttpError) and isinstance(error.__cause__, Exception):
        error = error.__cause__  # django-ninja wraps what the parser raises.
    if isinstance(error, Refusal):
        return _response(error.status, error.error, error.headers)
    if isinstance(error, ValidationError):
        return _response(400, _malformed(error.errors))
    if isinstance(error, PermissionDenied):
        return error_response(forbidden("Your role does not allow this.", "Ask an administrator of the ledger."))
    if isinstance(error, Http404):
        error = not_found("such thing in this ledger", "Check its id.")
    if isinstance(error, TooManyFieldsSent):
        error = over_limit("The address", settings.DATA_UPLOAD_MAX_NUMBER_FIELDS, "parameters", "Send fewer.")
    if is_disk_full(error):
        message = "The server's disk is full. Nothing was written."
        error = LedgerError(ErrorCode.STORAGE_FULL, message, remedy="Free some disk space and try again.")
    if isinstance(error, LedgerError):
        if (status := http_status(error)) == 500:
            logger.error("A request to the API failed", exc_info=error)
        return _response(status, described(error))
    if is_outage(error):
        message, remedy = "The database or the file store cannot be reached.", "Try again in a few seconds."
        return _response(503, Error(code=ErrorCode.SERVER_UNREACHABLE, message=message, remedy=remedy))
    logger.error("A request to the API failed", exc_info=error)
    remedy = "The server's log has the details, under this answer's X-Request-ID."
    return _response(500, Error(code=ApiCode.INTERNAL_ERROR, message="The server failed.", remedy=remedy))


def described(error: LedgerError) -> Error:
    value = error.value
    plain = (isinstance(value, str) and len(value) <= _VALUE_CHARS) or (
        type(value) is int and abs(value) <= LARGEST_SAFE_INTEGER
    )
    return Error(
        code=error.code,
        message=_encodable(error.message),
        remedy=_encodable(error.remedy),
        value=None if not plain else value if type(value) is int else _encodable(str(value)),
        expected=error.expected and _encodable(error.expected),
        details=[ErrorDetail(message=_encodable(str(detail))) for detail in error.details[:_DETAILS]],
    )


def _encodable(text: str) -> str:
    """A message may quote a lone surrogate."""
    return text.encode(errors="backslashreplace").decode()


def _malformed(faults: list[dict[str, Any]]) -> Error:
    details = [ErrorDetail(place=_place(fault["loc"]), message=_said(fault)) for fault in faults[:_DETAILS]]
    message, remedy = f"{details[0].place}: {details[0].message}", "Correct it. /api/v1/docs describes every request."
    code = ErrorCode.LIMIT_EXCEEDED if faults[0]["type"] in _PAST_A_LIMIT else ErrorCode.INVALID_ARGUMENT
    return Error(code=code, message=message, remedy=remedy, details=details)


def _said(fault: Mapping[str, Any]) -> str:
    return _PLAINER.get(fault["type"]) or _encodable(fault["msg"][:500].removeprefix("Value error, ").rstrip(".") + ".")


def _place(steps: tuple[str | int, ...]) -> str:
    # A body's second step is the name of the function's parameter, which no client knows.
    steps = (steps[2:] or steps[:1]) if steps[0] == "body" else steps
    parts = (f"[{step}]" if isinstance(step, int) else f".{shown(step)[1:-1]}" for step in steps)
    return "".join(parts)[1:]


def _response(status: int, error: Error, headers: Mapping[str, str] = {}) -> HttpResponse:
    text = json.dumps(error.model_dump(), ensure_ascii=False)
    return HttpResponse(text, content_type="application/json", status=status, headers=dict(headers))
