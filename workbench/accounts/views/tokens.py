from uuid import UUID

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404

from workbench.accounts.access import Permission, roles_within
from workbench.accounts.forms import TokenForm
from workbench.accounts.models import ApiToken, digest_of
from workbench.accounts.secrets_shown_once import secret_of_form
from workbench.accounts.tokens import issue_token, revoke_token
from workbench.ledgers.pages import Page, ledger_page


def _visible(page: Page) -> QuerySet[ApiToken]:
    every = ApiToken.objects.filter(ledger=page.ledger).select_related("owner").order_by("-created")
    return every if Permission.ADMINISTER in page.granted else every.filter(owner=page.user)


@ledger_page(get=Permission.READ, post=Permission.READ)
def tokens(page: Page) -> HttpResponse:
    """Posting makes one. It is in that answer alone: a redirect would have to keep it in the session."""
    roles, secret = roles_within(page.granted), None
    form = TokenForm(page.request.POST if page.request.method == "POST" else None, roles)
    if form.is_valid():
        terms = {name: form.cleaned_data[name] for name in ("name", "role", "lifetime")}
        secret = issue_token(page.user, page.ledger, **terms, secret=secret_of_form(page.request)[0])
        if ApiToken.objects.get(digest=digest_of(secret)).state != "active":
            messages.info(page.request, "That form's token has been revoked or has expired.")
            return page.redirect("tokens:list")
        form = TokenForm(None, roles)
    context = {"form": form, "secret": secret, "tokens": _visible(page)}
    return page.render("accounts/tokens.html", context, status=400 if form.errors else 200)


@ledger_page(post=Permission.READ)
def revoke(page: Page, token_id: UUID) -> HttpResponse:
    revoke_token(get_object_or_404(_visible(page), pk=token_id))
    messages.success(page.request, "The token is revoked.")
    return page.redirect("tokens:list")
