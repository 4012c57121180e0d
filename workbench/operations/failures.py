"""The answer to a request that failed outside every view's own handling."""

import sys

from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string

from workbench.api.errors import error_response
from workbench.operations.outages import RETRY_AFTER_SECONDS, is_disk_full, is_outage


def server_error(request: HttpRequest) -> HttpResponse:
    """Django's handler500, which also sees what a middleware raised. It must not touch the database."""
    error = sys.exc_info()[1]
    if request.path_info.startswith("/api/") and isinstance(error, Exception):
        response = error_response(error)
    elif is_outage(error) or is_disk_full(error):
        headers = {"Retry-After": str(RETRY_AFTER_SECONDS)}
        response = HttpResponse(
            render_to_string("503.html", {"full": is_disk_full(error)}), status=503, headers=headers
        )
    else:
        response = HttpResponse(render_to_string("500.html"), status=500)
    response["Cache-Control"] = "no-store"
    return response
