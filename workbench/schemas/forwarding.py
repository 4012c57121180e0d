"""A link that uses the names from before a migration leads to the same page under today's."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from django.http import HttpRequest, HttpResponseBase, QueryDict
from django.utils.deprecation import MiddlewareMixin

from ledger_core import LedgerError, SDKStore
from ledger_core.migration.plans import DROP_ABANDONED, Plan
from ledger_core.schema.model import EXISTS
from workbench.accounts.access import permissions
from workbench.ledgers.models import Ledger
from workbench.ledgers.pages import go_to, own_path

_FIELD_PARAMETERS = ("field", "column")
_NAMING_PARAMETER = re.compile("ref|entity|type[0-9]?|tag[0-9]|field|column")


class ForwardOldLinks(MiddlewareMixin):
    """A name that is in use today keeps today's meaning."""

    def process_view(
        self, request: HttpRequest, view: object, _: object, arguments: Mapping[str, Any]
    ) -> HttpResponseBase | None:
        if (
            request.method != "GET"
            or not (hasattr(view, "needs") and "name" in arguments)
            or not any(map(_NAMING_PARAMETER.fullmatch, request.GET))
        ):
            return None
        ledger = Ledger.find(arguments["name"])
        with suppress(LedgerError):
            if ledger and ledger.generation > 1 and request.user.is_authenticated and permissions(request.user, ledger):
                query = in_todays_names(ledger, request.GET)
                if query != request.GET:
                    return go_to(request, f"{own_path(request)}?{query.urlencode()}")
        return None


def in_todays_names(ledger: Ledger, query: QueryDict) -> QueryDict:
    changed = query.copy()
    owner = query.get("ref") or query.get("type") or query.get("entity") or ""
    for key in filter(_NAMING_PARAMETER.fullmatch, query):
        changed.setlist(key, [_parameter(ledger, key, text, owner) for text in query.getlist(key)])
    return changed


def _parameter(ledger: Ledger, key: str, text: str, owner: str) -> str:
    if key not in _FIELD_PARAMETERS or ":" in text:
        return todays_name(ledger.stores(), text)
    renames = ledger.renames()
    found = renames.entity(owner.partition("/")[0]) if owner else next(iter(ledger.store.schema.entities), None)
    return renames.former_fields(found).get(text, text) if found else text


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
    entity, _, field = name.partition(":")
    if field == EXISTS:
        return lambda store: store.schema.find_entity(entity) is not None
    return lambda store: name in store.schema.predicates or (not field and store.schema.find_entity(name) is not None)


def _carried(name: str, old: SDKStore, new: SDKStore) -> str:
    steps = new.migration.data["plan"] if new.migration else ()
    plan = Plan([step for step in steps if step["op"] not in ("function", DROP_ABANDONED)], old.schema)
    if "/" in name:
        # An entry keeps its id, so it tells where even a changed identity went.
        twins = (new.entry(entry.id) for entry in old.history(name))
        return next((twin.ref.address for twin in twins if twin.ref), None) or plan.address(name)
    return plan.predicate(name) or name if ":" in name else plan.entity(old.schema.entity(name).name)
