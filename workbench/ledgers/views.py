from typing import cast

from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from ledger_core import LedgerError
from workbench.accounts.access import Permission, visible_ledgers
from workbench.accounts.models import User
from workbench.demo import tour
from workbench.ledgers.models import Ledger
from workbench.ledgers.pages import Page, ledger_page


@login_required
def home(request: HttpRequest) -> HttpResponse:
    some = list(visible_ledgers(cast(User, request.user))[:2])
    return redirect("ledgers:overview", some[0].name) if len(some) == 1 else redirect("ledgers")


@login_required
def ledgers(request: HttpRequest) -> HttpResponse:
    user, error = cast(User, request.user), None
    if request.method == "POST":
        if not user.is_superuser:
            raise PermissionDenied
        try:
            return redirect("ledgers:overview", Ledger.found(request.POST.get("name", "").strip(), user.actor).name)
        except LedgerError as refusal:
            error = refusal
    context = {"ledgers": visible_ledgers(user), "error": error}
    return render(request, "ledgers/list.html", context, status=400 if error else 200)


@ledger_page(get=Permission.READ)
def overview(page: Page) -> HttpResponse:
    cut = page.cut
    deliveries = [report for report in page.sdk.imports.all() if report.seq <= cut.seq]
    latest = {(report.source, report.entity): report for report in sorted(deliveries, key=lambda r: r.valid_from)}
    context = {
        "types": [(entity, sum(1 for _ in cut.frame.existing(entity))) for entity in cut.schema.entities],
        "unsupported": len(cut.unsupported()),
        "sources": [latest[key] for key in sorted(latest)],
        "suggestions": tour.suggestions(page),
    }
    return page.render("ledgers/overview.html", context)
