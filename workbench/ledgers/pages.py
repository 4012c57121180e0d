"""What every page about a ledger starts from: who is reading, what they may do, and the cut in the time bar."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from functools import cached_property, lru_cache, wraps
from typing import Any, Concatenate, ParamSpec
from urllib.parse import urlencode, urlsplit

from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, HttpResponseNotAllowed
from django.shortcuts import redirect, render
from django.urls import get_script_prefix, reverse
from django.utils.cache import add_never_cache_headers
from django.utils.encoding import escape_uri_path
from django_htmx.http import HttpResponseClientRedirect

from ledger_core import Authorship, Cut, Entry, ErrorCode, LedgerError, SDKStore
from ledger_core.branches.branch import Branch
from ledger_core.errors import invalid_argument, shown
from ledger_core.review.listing import Listing
from ledger_core.values.spreadsheets import plain_text
from ledger_core.values.text import checked_text
from workbench.accounts.access import Permission, permissions
from workbench.accounts.models import User
from workbench.ledgers.cuts import PINNED_VIEW, CutChoice, whole_number
from workbench.ledgers.labels import Labels
from workbench.ledgers.models import Ledger, LostCommit
from workbench.ledgers.sections import SECTIONS, SETTINGS, Place, Section, place_of
from workbench.ledgers.statuses import http_status

P = ParamSpec("P")

QUERY_CHARS = 4_000
_TIME_BAR = ("at", "valid", "view", "branch")
_POSITIONS = ("after", "before")


def status_of(error: LedgerError) -> int:
    """A page's address names its entity type, so an unknown one is a page that is not there."""
    return 404 if error.code == ErrorCode.UNKNOWN_ENTITY else http_status(error)


@lru_cache(maxsize=4096)
def _path(prefix: str, view: str, args: tuple[str, ...]) -> str:
    """A table has hundreds of links, and most differ only in their query."""
    return reverse(view, args=args)


class Page:
    def __init__(self, request: HttpRequest, user: User, ledger: Ledger, granted: frozenset[Permission]) -> None:
        self.request = request
        self.user = user
        self.ledger = ledger
        self.granted = granted
        self.choice = CutChoice()
        self.pins: dict[str, str] = {}
        """What a permalink must fix besides the time bar."""
        self.lost: set[int] = set()
        """Of the claims given to `check_support`, those that lack it."""
        self._authors: dict[int, Authorship] = {}
        self._to_be_shown: list[Entry] = []

    @cached_property
    def sdk(self) -> SDKStore:
        return self.ledger.store.acting_as(self.user.actor)

    @cached_property
    def cut(self) -> Cut:
        return self.choice.resolve(self.sdk)

    @cached_property
    def past_cut(self) -> Cut | None:
        """The cut, if "as recorded at" was given. What the log holds besides facts has no other axis."""
        return self.cut if self.choice.at else None

    def recorded_by(self) -> datetime | None:
        """The moment of "as recorded at", for a list of what lies outside the log. A permalink then pins that."""
        moment = CutChoice(self.choice.at).resolve(self.sdk).valid_at
        self.pins["at"] = "" if self.choice.branch else plain_text(moment)
        return moment if self.choice.at else None

    @cached_property
    def labels(self) -> Labels:
        return Labels(self.cut)

    @cached_property
    def all_sources(self) -> Cut:
        """The page's cut without its view. Rules read every source, so this is where support is judged."""
        return replace(self.choice, view="").resolve(self.sdk) if self.choice.view else self.cut

    def check_support(self, entries: Iterable[Entry]) -> None:
        if accepted := [entry for entry in entries if entry.decision is not None]:
            self.lost.update(self.all_sources.unsupported(accepted))

    def will_show(self, entries: Iterable[Entry | None]) -> None:
        """Reads, for all of them at once, the names that they mention and whether they have support."""
        each = [entry for entry in entries if entry]
        self.labels.load_entries(each)
        self.check_support(each)
        self._to_be_shown += each

    def authorship(self, entry: Entry) -> Authorship:
        """Who made and who approved an entry of the log. It is read for all that `will_show` was given."""
        if entry.id not in self._authors:
            logged = (item for item in self._to_be_shown if not self.is_draft(item))
            self._authors |= self.sdk.authorship([entry, *logged])
            self._to_be_shown = []
        return self._authors[entry.id]

    def is_draft(self, entry: Entry) -> bool:
        return not entry.id or (bool(self.choice.branch) and entry.id > self.cut.last_id)

    def at(self, choice: CutChoice) -> "Page":
        """The same reader at another cut, to name and link entities as they were there."""
        other = Page(self.request, self.user, self.ledger, self.granted)
        other.choice = choice
        return other

    @cached_property
    def branch(self) -> Branch[Cut] | None:
        return self.sdk.branches.get(self.choice.branch) if self.choice.branch else None

    @cached_property
    def open_branches(self) -> list[str]:
        return [branch.name for branch in self.sdk.branches.all(open=True)]

    @property
    def is_past(self) -> bool:
        return bool(self.choice.at or self.choice.valid)

    @cached_property
    def can(self) -> dict[str, bool]:
        """Which buttons to show. A past cut has none that write. An open branch has only `edit`, for hand edits."""
        present = {item.value: item in self.granted and not self.is_past for item in Permission}
        if not self.choice.branch:
            return present | {"edit": present["write"]}
        return dict.fromkeys(present, False) | {"edit": present["write"] and self.choice.branch in self.open_branches}

    @property
    def lost_commit(self) -> LostCommit | None:
        """The earliest of which an administrator has still to hear."""
        lost = LostCommit.objects.filter(ledger=self.ledger.live).order_by("seq")
        return lost.first() if Permission.ADMINISTER in self.granted else None

    @cached_property
    def queue(self) -> Listing:
        return self.sdk.review.at(self.cut) if self.choice.at else self.sdk.review

    @cached_property
    def waiting(self) -> int:
        return self.queue.count(status=("pending", "awaiting"))

    @property
    def sections(self) -> list[Section]:
        return self._links(SECTIONS)

    @property
    def settings_tabs(self) -> list[Section]:
        return self._links(SETTINGS)

    def _links(self, places: tuple[Place, ...]) -> list[Section]:
        match = self.request.resolver_match
        here = match and place_of(places, match.view_name, match.namespace)
        return [
            Section(at.title, self.url(at.view), at is here, self.waiting if at.title == "Review" else 0, at.icon)
            for at in places
            if at.needs in self.granted
        ]

    @cached_property
    def named_views(self) -> dict[str, int]:
        return self.sdk.views.definitions()

    @property
    def view_options(self) -> list[tuple[str, str]]:
        """The picker's values and their words. A permalink may name a definition that is no longer in force."""
        options = {"": "All sources"} | {name: name for name in self.named_views}
        if self.choice.view not in options:
            names = (name for name, entry in self.named_views.items() if f"{PINNED_VIEW}{entry}" == self.choice.view)
            options[self.choice.view] = next(names, f"As defined by entry {self.choice.view.lstrip(PINNED_VIEW)}")
        return list(options.items())

    @property
    def permalink(self) -> str:
        """This page, pinned to its commit, its instant and its view's definition. A branch's drafts may change."""
        entry = self.named_views.get(self.choice.view)
        pinned = CutChoice.pinning(self.cut, f"{PINNED_VIEW}{entry}" if entry else self.choice.view)
        if self.choice.branch:
            pinned = replace(pinned, at="")
        return self.here(**pinned.to_query() | self.pins)

    @property
    def present(self) -> str:
        """This page at the head of the main line."""
        return self.here(**dict.fromkeys(("at", "valid", "branch", *_POSITIONS)))

    @property
    def meant_valid_at(self) -> str:
        """For "as recorded at" a time before the ledger began: this page with that time under "valid at"."""
        is_too_early = self.choice.at and whole_number(self.choice.at) is None and not self.cut.seq
        return self.here(at=None, valid=self.choice.valid or self.choice.at) if is_too_early else ""

    @property
    def carried(self) -> list[tuple[str, str]]:
        """The parameters that stay when the time bar changes. The place in a list does not."""
        kept = (item for item in self.request.GET.lists() if item[0] not in (*_TIME_BAR, *_POSITIONS))
        return [(key, text) for key, texts in kept for text in texts]

    def text(self, name: str) -> str:
        """A parameter of the query string, refused if no ledger could hold it."""
        try:
            return checked_text(self.request.GET.get(name, ""), QUERY_CHARS)
        except LedgerError as error:
            raise error.at(f"The address's parameter {name}") from None

    def number(self, name: str) -> int | None:
        """A position or an id from the form or the query string."""
        text = self.request.POST.get(name) or self.request.GET.get(name, "")
        if text and whole_number(text) is None:
            raise invalid_argument(f"The address gives {name} as {shown(text)}, not as a number.", "Check the link.")
        return int(text) if text else None

    def url(self, view: str, /, *args: object, **query: object) -> str:
        """A link that keeps the time bar. A parameter of None or "" is left out, and a list is repeated."""
        path = _path(get_script_prefix(), view, (self.ledger.name, *map(str, args)))
        return _with_query(path, self.choice.to_query() | query)

    def entry_url(self, entry_id: int, view: str = "history:entry") -> str:
        """A draft has no page of its own, and is listed on its branch's."""
        if self.choice.branch and entry_id > self.cut.last_id:
            return self.url("branches:branch", self.choice.branch, branch=None)
        return self.url(view, entry_id)

    @property
    def path(self) -> str:
        return own_path(self.request)

    def here(self, **changes: object) -> str:
        """This page's address with some parameters changed."""
        return _with_query(self.path, dict(self.request.GET.lists()) | changes)

    def render(self, template: str, context: Mapping[str, Any] | None = None, status: int = 200) -> HttpResponse:
        return render(self.request, template, {"page": self, **(context or {})}, status=status)

    def redirect(self, view: str, /, *args: object, **query: object) -> HttpResponse:
        return go_to(self.request, self.url(view, *args, **query))


def _with_query(path: str, query: Mapping[str, object]) -> str:
    pairs = [
        (key, item)
        for key, given in query.items()
        for item in (given if isinstance(given, list) else [given])
        if item not in (None, "")
    ]
    return f"{path}?{urlencode(pairs)}" if pairs else path


def own_path(request: HttpRequest) -> str:
    """Fit for a link. `request.path` is decoded, so a space or a question mark in a name would break one."""
    return escape_uri_path(request.path)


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
                if showing := request.headers.get("HX-Current-URL"):
                    back = urlsplit(showing)._replace(scheme="", netloc="").geturl()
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
        if page.request.method == "POST":
            page.choice = CutChoice(view=query.get("view", ""), branch=query.get("branch", ""))
        else:
            page.choice = CutChoice.from_query(query)
            # The address must mean the same to a reader in another zone.
            spelled = page.choice.to_query() | CutChoice.from_query(query, "from_").to_query("from_")
            if any(query.get(key) != text for key, text in spelled.items()):
                return redirect(page.here(**spelled))
            if spelled:
                _ = page.cut
        return show(page, **arguments)
    except LedgerError as error:
        return _refusal(page, error)


def _refusal(page: Page, error: LedgerError) -> HttpResponse:
    """The message inside the usual frame, with what was typed into the time bar. No data is shown in its stead."""
    typed = page.choice
    context: dict[str, object] = {"error": error, "ledger": page.ledger}
    try:
        _ = page.cut
    except LedgerError:
        page.choice, context["typed"] = CutChoice(), typed
    try:
        return page.render("errors/refused.html", context, status_of(error))
    except LedgerError:
        return render(page.request, "errors/unavailable.html", context, status=status_of(error))
