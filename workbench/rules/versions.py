"""A rule set's versions: comparing them, and retiring them."""

from django.contrib import messages
from django.http import HttpResponse

from ledger_core import LedgerError
from workbench.accounts.access import Permission
from workbench.ledgers.pages import Page, ledger_page, status_of
from workbench.rules.differences import differences
from workbench.rules.opening import open_rule_set


@ledger_page(get=Permission.READ, post=Permission.WRITE)
def versions(page: Page, rule_set: str) -> HttpResponse:
    opened = open_rule_set(page, rule_set)
    rules, form, error = opened.rules, page.request.POST, None
    shown = rules.get(rule_set, page.number("version"))
    if page.request.method == "POST":
        try:
            reason = form.get("reason", "").strip()
            page.sdk.rules.retire(rule_set, None if "all" in form else shown.version, reason=reason)
        except LedgerError as refusal:
            error = refusal
        else:
            which = "Every version" if "all" in form else f"Version {shown.version}"
            messages.success(page.request, f"{which} is retired.")
            return page.redirect("rules:versions", rule_set, version=shown.version)
    every, chosen = rules.versions(rule_set), page.number("against")
    against = shown.version - 1 if chosen is None else chosen
    others = [item for item in every if not item.retired and item.version != shown.version]
    context = opened.context | {
        "versions": every[::-1],
        "shown": shown,
        "against": against,
        "lines": differences(rules.get(rule_set, against).text if against else shown.text, shown.text),
        "retirement": rules.retirement(rule_set, shown.version),
        "fallback": others[-1] if others else None,
        "dependents": rules.dependents(rule_set),
        "error": error,
        "reason": form.get("reason", ""),
    }
    return page.render("rules/versions.html", context, status_of(error) if error else 200)
