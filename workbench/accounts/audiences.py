"""Who may open a page that is about no one ledger. The others state a permission through `ledger_page`."""

from collections.abc import Callable
from enum import StrEnum
from functools import wraps
from typing import Any

from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponseBase
from django.views.decorators.cache import never_cache

View = Callable[..., HttpResponseBase]


class Audience(StrEnum):
    ANYBODY = "anybody"
    SIGNED_IN = "signed in"
    SUPERUSERS = "superusers"


def open_to(audience: Audience) -> Callable[[View], View]:
    def decorate(show: View) -> View:
        @wraps(show)
        def view(request: HttpRequest, **arguments: Any) -> HttpResponseBase:
            if audience != Audience.ANYBODY and not request.user.is_authenticated:
                return redirect_to_login(request.get_full_path())
            if audience == Audience.SUPERUSERS and not request.user.is_superuser:
                raise PermissionDenied
            return show(request, **arguments)

        view.audience = audience  # type: ignore[attr-defined]
        return never_cache(view)

    return decorate
