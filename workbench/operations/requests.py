"""Each request gets an id, a line in the log, and a place in the metrics."""

import logging
import re
import time
import uuid

from django.http import HttpRequest, HttpResponseBase

from workbench.middleware import Respond
from workbench.operations import metrics
from workbench.operations.logs import request_id
from workbench.operations.outages import RETRY_AFTER_SECONDS

_PLAIN_ID = re.compile(r"[A-Za-z0-9._-]{8,64}")
_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE")
logger = logging.getLogger(__name__)


def observe_requests(respond: Respond) -> Respond:
    def middleware(request: HttpRequest) -> HttpResponseBase:
        from_proxy = request.headers.get("X-Request-ID", "")
        # It is not reset afterwards, since Django logs a failed response outside every middleware.
        request_id.set(from_proxy if _PLAIN_ID.fullmatch(from_proxy) else uuid.uuid4().hex)
        start = time.perf_counter()
        response = respond(request)
        response["X-Request-ID"] = request_id.get()
        if response.status_code == 503:
            response.setdefault("Retry-After", str(RETRY_AFTER_SECONDS))
        _record(request, response.status_code, time.perf_counter() - start)
        return response

    return middleware


def _record(request: HttpRequest, status: int, seconds: float) -> None:
    """By the name of the route: a path may hold a one-time link, and a query string somebody's data."""
    match, method = request.resolver_match, request.method if request.method in _METHODS else "other"
    route = match.view_name if match else "other"
    metrics.REQUESTS.labels(route, method, status).inc()
    metrics.DURATIONS.labels(route).observe(seconds)
    # `request.user` would ask the database, which may be away.
    actor = getattr(request, "actor", None) or getattr(getattr(request, "_cached_user", None), "actor", None)
    fields = {"method": method, "route": route, "status": status, "milliseconds": round(seconds * 1000)}
    who = {"ledger": match and (match.kwargs.get("name") or match.kwargs.get("ledger")), "actor": actor and actor.id}
    logger.info("A request was answered", extra=fields | who)
