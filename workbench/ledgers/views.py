"""The pages that come before any one ledger."""

from typing import cast

from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from ledger_core import LedgerError
from workbench.accounts.access import visible_ledgers
from workbench.accounts.models import User
from workbench.ledgers.models import Ledger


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
            Ledger.check_free(name := request.POST.get("name", "").strip())
            return redirect("ledgers:overview", Ledger.found(name, user.actor).name)
        except LedgerError as refusal:
            error = refusal
    context = {"ledgers": visible_ledgers(user), "error": error}
    return render(request, "ledgers/list.html", context, status=400 if error else 200)
