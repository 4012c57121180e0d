from typing import cast
from uuid import UUID

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST, require_safe

from workbench.accounts import roles
from workbench.accounts.access import may_deactivate
from workbench.accounts.audiences import Audience, open_to
from workbench.accounts.models import SignInLink, User
from workbench.accounts.recovery import let_back_in
from workbench.accounts.secrets_shown_once import new_secret, secret_of_form


def _listing(request: HttpRequest, **more: object) -> HttpResponse:
    everybody = User.objects.order_by("-is_active", "username").prefetch_related("membership_set__ledger")
    return render(request, "accounts/people.html", {"people": everybody, "once": new_secret(), **more})


@open_to(Audience.SUPERUSERS)
@require_safe
def people(request: HttpRequest) -> HttpResponse:
    return _listing(request)


@open_to(Audience.SUPERUSERS)
@require_POST
def deactivate(request: HttpRequest, user_id: UUID) -> HttpResponse:
    user, other = cast(User, request.user), get_object_or_404(User, permanent_id=user_id)
    if not may_deactivate(user, other):
        raise PermissionDenied
    roles.deactivate(other, user.actor)
    messages.success(request, f"{other.username} is deactivated and can no longer sign in.")
    return redirect("accounts:people")


@open_to(Audience.SUPERUSERS)
@require_POST
def recover(request: HttpRequest, user_id: UUID) -> HttpResponse:
    other = get_object_or_404(User, permanent_id=user_id)
    token, is_repeated = secret_of_form(request)
    if is_repeated and not SignInLink.holder(token):
        messages.info(request, "That form's link has been used or has lapsed.")
        return redirect("accounts:people")
    return _listing(request, link=request.build_absolute_uri(let_back_in(other, token)), addressee=other)
