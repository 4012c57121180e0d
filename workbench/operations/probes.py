"""What machines ask a web process. They come by its own address and without TLS, so this precedes all else."""

from django.conf import settings
from django.db import Error
from django.http import HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.utils.crypto import constant_time_compare
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from workbench.ledgers.models import Ledger
from workbench.middleware import Respond
from workbench.operations.metrics import REGISTRY


def _live(request: HttpRequest) -> HttpResponse:
    return JsonResponse({"live": True})


def _ready(request: HttpRequest) -> HttpResponse:
    """Only the database counts: without the broker or a worker, pages still work and jobs wait."""
    try:
        Ledger.objects.exists()
    except Error:
        return JsonResponse({"ready": False, "reason": "The database does not answer."}, status=503)
    return JsonResponse({"ready": True})


def _metrics(request: HttpRequest) -> HttpResponse:
    if not settings.METRICS_TOKEN:
        return JsonResponse({"reason": "Metrics are off. Set WORKBENCH_METRICS_TOKEN."}, status=404)
    if not constant_time_compare(request.headers.get("Authorization", ""), f"Bearer {settings.METRICS_TOKEN}"):
        reason = "Send WORKBENCH_METRICS_TOKEN as a bearer token."
        return JsonResponse({"reason": reason}, status=401, headers={"WWW-Authenticate": "Bearer"})
    return HttpResponse(generate_latest(REGISTRY), content_type=CONTENT_TYPE_LATEST)


_PROBES = {"/health/live": _live, "/health/ready": _ready, "/metrics": _metrics}


def answer_probes(respond: Respond) -> Respond:
    def middleware(request: HttpRequest) -> HttpResponseBase:
        if (probe := _PROBES.get(request.path.removesuffix("/"))) is None:
            return respond(request)
        response = probe(request)
        response["Cache-Control"] = "no-store"
        return response

    return middleware
