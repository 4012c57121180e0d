"""A link that uses the names from before a migration leads to the same page under today's."""

from collections.abc import Callable
from contextlib import suppress

from django.http import HttpRequest, HttpResponseBase, QueryDict

from ledger_core import LedgerError, SDKStore
from ledger_core.migration.plans import Plan
from workbench.accounts.access import permissions
from workbench.ledgers.models import Ledger
from workbench.ledgers.pages import go_to
from workbench.middleware import Respond

_FIELD_PARAMETERS = ("field", "column")
_NAMING_PARAMETERS = ("ref", "entity", "type", *_FIELD_PARAMETERS)


def forward_old_links(respond: Respond) -> Respond:
    """It looks only at a page that was refused, so a name that is in use today keeps today's meaning."""

    def middleware(request: HttpRequest) -> HttpResponseBase:
        response, match = respond(request), request.resolver_match
        if response.status_code not in (400, 404) or request.method != "GET" or not (match and request.GET):
            return response
        ledger = Ledger.find(match.kwargs.get("name", "")) if hasattr(match.func, "needs") else None
        if ledger and request.user.is_authenticated and permissions(request.user, ledger):
            with suppress(LedgerError):
                if (query := _in_todays_names(ledger.stores(), request.GET)) != request.GET:
                    return go_to(request, f"{request.path}?{query.urlencode()}")
        return response

    return middleware


def _in_todays_names(stores: list[SDKStore], query: QueryDict) -> QueryDict:
    changed = query.copy()
    owner = query.get("ref") or query.get("type") or query.get("entity") or ""
    for key in query.keys() & _NAMING_PARAMETERS:
        changed.setlist(key, [_parameter(stores, key, text, owner) for text in query.getlist(key)])
    return changed


def _parameter(stores: list[SDKStore], key: str, text: str, owner: str) -> str:
    if key not in _FIELD_PARAMETERS or ":" in text:
        return todays_name(stores, text)
    for store in reversed(stores):
        if entity := store.schema.find_entity(owner.partition("/")[0]):
            return todays_name(stores, entity.predicate(text)).partition(":")[2]
    return text


def todays_name(stores: list[SDKStore], name: str) -> str:
    """For an address, a predicate or an entity type, as the newest store that knows it meant it."""
    known = _knowing(name)
    newest = next((index for index in reversed(range(len(stores))) if known(stores[index])), len(stores))
    for old, new in zip(stores[newest:], stores[newest + 1 :], strict=False):
        name = _carried(name, old, new)
    return name


def _knowing(name: str) -> Callable[[SDKStore], bool]:
    def mentions(store: SDKStore) -> bool:
        with suppress(LedgerError):
            return bool(store.history(name) or store.head().referrers(name))
        return False

    if "/" in name:
        return mentions
    return lambda store: name in store.schema.predicates or store.schema.find_entity(name) is not None


def _carried(name: str, old: SDKStore, new: SDKStore) -> str:
    steps = new.migration.data["plan"] if new.migration else ()
    plan = Plan([step for step in steps if step["op"] != "function"], old.schema)
    if "/" in name:
        # An entry keeps its id, so it tells where even a changed identity went.
        twins = (new.entry(entry.id) for entry in old.history(name))
        return next((twin.ref.address for twin in twins if twin.ref), None) or plan.address(name)
    return plan.predicate(name) or name if ":" in name else plan.entity(old.schema.entity(name).name)
