"""What every page about a ledger starts from: who is reading, what they may do, and the cut in the time bar."""

from collections.abc import Callable, Mapping
from functools import cached_property, wraps
from typing import Any, Concatenate, ParamSpec
from urllib.parse import urlencode

from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, HttpResponseNotAllowed
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.cache import add_never_cache_headers
from django_htmx.http import HttpResponseClientRedirect

from ledger_core import Cut, ErrorCode, LedgerError, SDKStore
from ledger_core.errors import invalid_argument, shown
from workbench.accounts.access import Permission, permissions
from workbench.accounts.models import User
from workbench.ledgers.cuts import CutChoice
from workbench.ledgers.labels import Labels
from workbench.ledgers.models import Ledger
from workbench.ledgers.sections import SECTIONS, Section

P = ParamSpec("P")

_STATUS = {
    **dict.fromkeys([ErrorCode.NOT_FOUND, ErrorCode.UNKNOWN_ENTITY], 404),
    **dict.fromkeys([ErrorCode.CONDITION_FAILED, ErrorCode.STALE_CANDIDATE, ErrorCode.ALREADY_DECIDED], 409),
    **dict.fromkeys([ErrorCode.LEDGER_BUSY, ErrorCode.SERVER_UNREACHABLE, ErrorCode.STORAGE_FULL], 503),
    ErrorCode.APPROVAL_BARRED: 403,
}


def status_of(error: LedgerError) -> int:
    return _STATUS.get(error.code, 400)


class Page:
    def __init__(self, request: HttpRequest, user: User, ledger: Ledger, granted: frozenset[Permission]) -> None:
        self.request = request
        self.user = user
        self.ledger = ledger
        self.granted = granted
        self.choice = CutChoice()

    @cached_property
    def sdk(self) -> SDKStore:
        return self.ledger.store.acting_as(self.user.actor)

    @cached_property
    def cut(self) -> Cut:
        return self.choice.resolve(self.sdk)

    @cached_property
    def labels(self) -> Labels:
        return Labels(self.cut)

    @property
    def is_past(self) -> bool:
        return bool(self.choice.at or self.choice.valid)

    @property
    def can(self) -> dict[str, bool]:
        """Which buttons to show. A past cut has none that write."""
        return {item.value: item in self.granted and not self.is_past for item in Permission}

    @cached_property
    def waiting(self) -> int:
        return self.sdk.review.count(status=("pending", "awaiting"))

    @property
    def sections(self) -> list[Section]:
        match = self.request.resolver_match
        here = {match.view_name, match.namespace} if match else set()
        return [
            Section(title, self.url(view), bool(here & {view, *others}), self.waiting if title == "Review" else 0)
            for title, view, others in SECTIONS
        ]

    def number(self, name: str) -> int | None:
        """A position or an id from the form or the query string."""
        text = self.request.POST.get(name) or self.request.GET.get(name, "")
        if text and not (text.isascii() and text.isdigit() and len(text) < 19):
            raise invalid_argument(f"The address gives {name} as {shown(text)}, not as a number.", "Check the link.")
        return int(text) if text else None

    def url(self, view: str, /, *args: object, **query: object) -> str:
        """A link that keeps the time bar. A parameter of None or "" is left out."""
        given = {key: item for key, item in (self.choice.to_query() | query).items() if item not in (None, "")}
        return reverse(view, args=[self.ledger.name, *args]) + (f"?{urlencode(given)}" if given else "")

    def render(self, template: str, context: Mapping[str, Any] | None = None, status: int = 200) -> HttpResponse:
        return render(self.request, template, {"page": self, **(context or {})}, status=status)

    def redirect(self, view: str, /, *args: object, **query: object) -> HttpResponse:
        return go_to(self.request, self.url(view, *args, **query))


def go_to(request: HttpRequest, url: str) -> HttpResponse:
    """Leaves the page, also from a request for a fragment."""
    return HttpResponseClientRedirect(url) if request.headers.get("HX-Request") else redirect(url)


def ledger_page(
    *, get: Permission | None = None, post: Permission | None = None
) -> Callable[[Callable[Concatenate[Page, P], HttpResponseBase]], Callable[..., HttpResponseBase]]:
    """Makes a view of a function that takes a `Page`. A method with no permission stated is not allowed."""
    needs = {method: need for method, need in (("GET", get), ("HEAD", get), ("POST", post)) if need}

    def decorate(show: Callable[..., HttpResponseBase]) -> Callable[..., HttpResponseBase]:
        @wraps(show)
        def view(request: HttpRequest, name: str, **arguments: Any) -> HttpResponseBase:
            if not request.user.is_authenticated:
                back = request.get_full_path() if get else reverse("ledgers:overview", args=[name])
                return go_to(request, redirect_to_login(back).url)
            user, ledger = request.user, Ledger.find(name)
            if ledger is None or not (granted := permissions(user, ledger)):
                raise Http404
            if request.method not in needs:
                return HttpResponseNotAllowed(needs)
            if needs[request.method] not in granted:
                raise PermissionDenied
            response = _respond(Page(request, user, ledger, granted), show, arguments)
            add_never_cache_headers(response)
            return response

        view.needs = needs  # type: ignore[attr-defined]
        return view

    return decorate


def _respond(page: Page, show: Callable[..., HttpResponseBase], arguments: Mapping[str, Any]) -> HttpResponseBase:
    query = page.request.GET
    try:
        if page.request.method != "POST":
            page.choice = CutChoice.from_query(query)
            # The address must mean the same to a reader in another zone.
            if any(query.get(key) != text for key, text in page.choice.to_query().items()):
                return redirect(f"{page.request.path}?{urlencode(query.dict() | page.choice.to_query())}")
        return show(page, **arguments)
    except LedgerError as error:
        context = {"error": error, "ledger": page.ledger}
        return render(page.request, "errors/refused.html", context, status=status_of(error))
